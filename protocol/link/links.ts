// A link is the sealed, replay-proof line to one neighbour. These are a node's links, and who answers on them.
//
// Each side gives a link a random id at start, and believes the other's id only once that side has echoed a
// fresh challenge. A message counts only if it names both ids, so nothing recorded in an earlier life of
// either node has any effect.

import { Refusal } from '../../input/refusal.js';
import { at } from '../crypto/bytes.js';
import type { Random } from '../crypto/random.js';
import type { Box } from '../crypto/seal.js';
import { boxOf, UnknownVersion } from '../crypto/seal.js';
import type { DropCause, Emit } from '../events.js';
import { NEWEST_FORMAT } from '../roster/limits.js';
import type { Membership } from '../roster/membership.js';
import type { Header, Id, LinkMessage, Message } from './messages.js';
import { ID_BYTES, NO_ID } from './messages.js';
import { type LinkKeys, OtherKey, sealFor, unsealFrom } from './sealing.js';
import { Sessions } from './sessions.js';
import { Timing, tickOf, type Wait } from './timing.js';
import type { Envelope, Wire } from './wire.js';

export interface Link extends LinkKeys {
  readonly name: string;
  /** The neighbour's place in the roster in force. */
  index: number;
  /** The wire version and both public keys: a link lasts as long as they do. */
  readonly basis: string;
  readonly ownId: Id;
  peerId: Id;
  /** A hello has come under another id, and no echo yet to show whether that is a new life. */
  mayHaveRestarted: boolean;
  /** The neighbour's latest round, and its roster in that round. */
  round: number;
  digest: string;
  readonly timing: Timing;
}

export interface Received {
  link: Link;
  envelope: Envelope;
  plain: Buffer;
  /** Whatever was going on with this neighbour is void. */
  hasRestarted: boolean;
}

/** What the links need of the protocol in force. */
export interface Footing {
  readonly membership: Membership;
  readonly digest: string;
  readonly wire: Wire;
}

/** `M` is what the protocol in force sends. */
export class Links<M extends Message = Message> {
  round = 0;
  /** The node's time, as of the event in hand. */
  now = 0;
  /** Members with an `online` status, neighbours or not. */
  readonly online = new Set<string>();
  /** Members that would be online, had they accepted the terms. */
  readonly abstaining = new Set<string>();
  /** Neighbours come in the roster's order, starting after this node, so that members spread their favours evenly. */
  all: Link[] = [];

  private footing!: Footing;
  private box!: Box;
  /** Undefined for a member whose key is of no use. */
  private byName = new Map<string, Link | undefined>();
  /** The places of those that this node may have a link with. */
  private places = new Map<string, number>();
  /** By sealed message. */
  private readonly waits = new WeakMap<Buffer, Wait>();

  constructor(
    private readonly random: Random,
    private readonly emit: Emit,
  ) {}

  get period(): number {
    return this.footing.membership.roster.period;
  }

  /** Of the links that are up, and a tick at least. */
  get longestTimeout(): number {
    return Math.max(
      tickOf(this.period),
      ...this.all.map((link) => (this.isUp(link) ? link.timing.timeout : 0)),
    );
  }

  newId(): Id {
    return this.random(ID_BYTES).toString('hex');
  }

  /** Comes before anything else. */
  adopt(footing: Footing): void {
    this.footing = footing;
    const { name: own, boxSecret, roster } = footing.membership;
    const { members } = roster;
    const self = members.findIndex(({ name }) => name === own);
    const place = (index: number): number => (index > self ? index : index + members.length);
    const neighbours = at(members, self).neighbours.toSorted((a, b) => place(a) - place(b));
    const peers = roster.committee ? [...members.keys()].filter((index) => index !== self) : neighbours;
    const before = this.byName;
    this.box = boxOf(boxSecret);
    this.places = new Map(peers.map((index) => [at(members, index).name, index]));
    this.byName = new Map();
    this.all = [];
    for (const [name, index] of this.places) {
      const kept = before.get(name);
      if (kept?.basis === this.basisOf(index)) this.add(name, Object.assign(kept, { index }));
      else if (neighbours.includes(index)) this.create(index);
    }
  }

  private basisOf(index: number): string {
    const { format, members } = this.footing.membership.roster;
    return `${format} ${this.box.boxKey} ${at(members, index).boxKey}`;
  }

  private add(name: string, link: Link | undefined): Link | undefined {
    this.byName.set(name, link);
    if (link) this.all.push(link);
    return link;
  }

  private create(index: number): Link | undefined {
    const { name: own, roster } = this.footing.membership;
    const { format: version, network } = roster;
    const { name, boxKey } = at(roster.members, index);
    const keyFor = (from: string, to: string): Buffer =>
      this.box.keyFor(boxKey, { purpose: 'pair', version, network, from, to });
    try {
      const keys = { version, sendKey: keyFor(own, name), receiveKey: keyFor(name, own) };
      const sessions =
        version === 1 ? undefined : new Sessions({ ...keys, network, own, peer: name }, this.random);
      const ids = { ownId: this.newId(), peerId: NO_ID, mayHaveRestarted: false };
      const heard = { round: -1, digest: '', timing: new Timing(this) };
      return this.add(name, { name, index, basis: this.basisOf(index), ...keys, sessions, ...ids, ...heard });
    } catch (error) {
      this.dropFor(error, name, 'malformed');
      return this.add(name, undefined);
    }
  }

  named(name: string): Link | undefined {
    return this.byName.get(name);
  }

  hasTried(name: string): boolean {
    return this.byName.has(name);
  }

  /** Beyond its neighbours, a node makes a link only when it needs one, or is called. */
  reach(name: string): Link | undefined {
    const index = this.places.get(name);
    if (index === undefined || this.hasTried(name)) return this.named(name);
    const link = this.create(index);
    if (link && this.online.has(name)) this.call(link);
    return link;
  }

  isSilent(link: Link): boolean {
    return link.timing.isSilent;
  }

  isUp(link: Link): boolean {
    return link.peerId !== NO_ID && !this.isSilent(link) && this.online.has(link.name);
  }

  /** A neighbour in an earlier round may yet come to this node's roster. */
  agrees(link: Link): boolean {
    return link.round < this.round || link.digest === this.footing.digest;
  }

  isUsable(link: Link): boolean {
    return this.isUp(link) && this.agrees(link);
  }

  /** For a message that may never need to go. */
  seal(link: Link, message: M | LinkMessage): Buffer {
    const header = { from: link.ownId, to: link.peerId, round: this.round, digest: this.footing.digest };
    const plain = this.footing.wire.encode(header, message, this.footing.membership.roster);
    const bytes = sealFor(link, plain, message.kind === 'hello', this.random);
    this.waits.set(bytes, this.newWait());
    return bytes;
  }

  /** Returns the sealed bytes, for a repeat to send again. */
  send(link: Link, message: M | LinkMessage): Buffer {
    const bytes = this.seal(link, message);
    this.repeat(link, bytes);
    return bytes;
  }

  /** For a neighbour that asks again. */
  repeat(link: Link, bytes: Buffer): void {
    this.emit({ type: 'send', to: link.name, bytes });
  }

  newWait(): Wait {
    return { at: this.now, tries: 0 };
  }

  /** For each tick in which an answer is missing that should take so many round trips. True when it is time to ask again. */
  isOverdue(link: Link, wait: Wait, roundTrips: number = 1): boolean {
    if (!link.timing.isOverdue(wait, roundTrips)) return false;
    if (link.timing.takeProbe()) this.call(link);
    return true;
  }

  /** For each tick in which these are unanswered. They go again, as the same bytes, once the last is overdue. */
  retry(link: Link, ...sealed: Buffer[]): boolean {
    const wait = this.waits.get(at(sealed, sealed.length - 1));
    if (wait && !this.isOverdue(link, wait)) return false;
    this.emit({ type: 'count', what: 'retry' });
    for (const bytes of sealed) this.repeat(link, bytes);
    return true;
  }

  /** Says that this node is alive, and in which round. */
  greet(link: Link, turn: LinkMessage<'hello'>['turn'] = 'end', echo: Id = NO_ID): void {
    const challenge = this.newId();
    if (turn !== 'end') link.timing.onChallenge(challenge);
    this.send(link, { kind: 'hello', turn, challenge, echo, half: link.sessions?.half });
  }

  greetAll(): void {
    for (const link of this.all) if (this.isUp(link)) this.greet(link);
  }

  call(link: Link): void {
    if (link.timing.takeCall()) this.greet(link, 'call');
  }

  /** So that all who wait find out together who is silent, and not one after another. */
  callUnheard(): void {
    for (const link of this.all) {
      if (!this.isUp(link) || link.round >= this.round) continue;
      link.timing.await();
      this.call(link);
    }
  }

  enter(round: number): void {
    this.round = round;
    for (const link of this.all) {
      if (!link.timing.isDoubtful || !this.isUp(link)) continue;
      link.timing.isDoubtful = false;
      this.call(link);
    }
  }

  callStrangers(): void {
    for (const link of this.all) if (link.peerId === NO_ID && this.online.has(link.name)) this.call(link);
  }

  private needsCall(link: Link): boolean {
    return (
      this.online.has(link.name) &&
      (!this.isUp(link) || link.mayHaveRestarted || link.sessions?.isConfirmed === false)
    );
  }

  get needsTicks(): boolean {
    return this.all.some((link) => this.needsCall(link));
  }

  /** Comes last in a tick. */
  tick(): void {
    for (const link of this.all) {
      if (this.needsCall(link)) {
        link.timing.await();
        this.call(link);
      }
      link.timing.endTick();
    }
  }

  drop(from: string, cause: DropCause, detail: string): undefined {
    this.emit({ type: 'dropped', from, cause, detail });
  }

  /** Anything but a Refusal is a defect, and is thrown on. */
  dropFor(error: unknown, from: string, cause: DropCause): undefined {
    if (!(error instanceof Refusal)) throw error;
    if (!(error instanceof UnknownVersion)) return this.drop(from, cause, error.message);
    if (error.version >= 1 && error.version <= NEWEST_FORMAT) {
      return this.drop(from, 'stale', 'the message belongs to a roster of another format');
    }
    const older = error.version < 1 ? from : this.footing.membership.name;
    return this.drop(from, 'version', `${error.message}: upgrade ${older}`);
  }

  /** Undefined unless the message is authentic and from the neighbour's present life. */
  receive(from: string, bytes: Buffer): Received | undefined {
    const index = this.places.get(from);
    const link = index === undefined || this.hasTried(from) ? this.named(from) : this.create(index);
    if (!link) return this.drop(from, 'stranger', 'the sender is no neighbour in the roster');
    let opened: ReturnType<typeof unsealFrom>;
    try {
      opened = unsealFrom(link, bytes);
    } catch (error) {
      if (error instanceof OtherKey) this.call(link);
      return this.dropFor(error, from, error instanceof OtherKey ? 'stale' : 'unauthentic');
    }
    const { roster } = this.footing.membership;
    const envelope = this.footing.wire.decode(opened.plain, roster);
    if (opened.mustBeHello && envelope.kind !== 'hello')
      throw new Refusal('only a hello may use the long-term key');
    const knownId = link.peerId;
    if (envelope.kind === 'hello')
      this.onHello(link, envelope, envelope.read(roster) as LinkMessage<'hello'>);
    const hasRestarted = link.peerId !== knownId;

    if (!hasRestarted && (envelope.from !== link.peerId || envelope.to !== link.ownId)) {
      if (envelope.kind === 'hello') return undefined;
      this.call(link);
      return this.drop(from, 'stale', 'the message belongs to an earlier start of one side');
    }
    link.timing.onHeard();
    // A neighbour can take a leap back, to this node's round.
    if (hasRestarted || envelope.round >= Math.min(link.round, this.round)) {
      link.round = envelope.round;
      link.digest = envelope.digest;
    }
    return { link, envelope, plain: opened.plain, hasRestarted };
  }

  private onHello(
    link: Link,
    { from, to }: Header,
    { turn, challenge, echo, half }: LinkMessage<'hello'>,
  ): void {
    const isFresh = link.timing.onEcho(echo);
    const isNewLife = isFresh && from !== link.peerId;
    link.mayHaveRestarted = !isFresh && (link.mayHaveRestarted || from !== link.peerId);
    if (half && from !== NO_ID && (isNewLife || from === link.peerId)) {
      link.sessions?.take(half, isNewLife);
      if (to === link.ownId) link.sessions?.confirm(half);
    }
    if (isNewLife) {
      link.peerId = from;
      link.timing.voidChallenges();
    }
    if (turn === 'call') this.greet(link, 'reply', challenge);
    else if (from !== link.peerId) this.call(link);
    else if (turn === 'reply' && to !== link.ownId) this.greet(link, 'end', challenge);
  }
}
