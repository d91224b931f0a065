// A link is the sealed, replay-proof line to one neighbour. Each side gives it a random id at start,
// and believes the other's id only once that side has echoed a fresh challenge. A message counts only if
// it names both ids, so nothing recorded in an earlier life of either node has any effect.

import { Refusal } from '../../input/refusal.js';
import { at } from '../crypto/bytes.js';
import type { Random } from '../crypto/random.js';
import { boxOf, seal, UnknownVersion, unseal, WIRE_VERSION } from '../crypto/seal.js';
import type { DropCause, Emit } from '../events.js';
import type { Membership } from '../roster/membership.js';
import type { Id, LinkMessage, Message } from './messages.js';
import { ID_BYTES } from './messages.js';
import type { Envelope, Wire } from './wire.js';

const NO_ID = '00'.repeat(ID_BYTES);

/** A neighbour that leaves so many ticks in a row unanswered is silent, until it is heard again. */
const SILENT_TICKS = 10;

/** A silent neighbour is called once in so many ticks. */
const CALL_EVERY = 4;

export interface Link {
  readonly name: string;
  /** The neighbour's place in the roster in force. */
  index: number;
  /** Both public keys: a link lasts as long as they do. */
  readonly boxKeys: string;
  readonly sendKey: Buffer;
  readonly receiveKey: Buffer;
  readonly ownId: Id;
  peerId: Id;
  /** Replaced whenever `peerId` is. */
  challenge: Id;
  /** The neighbour's latest round, and its roster in that round. */
  round: number;
  digest: string;
  /** Whether a tick has asked something of it, and how many have in vain. */
  isAwaited: boolean;
  unanswered: number;
  /** Whether it has been called since the last tick. */
  wasCalled: boolean;
}

export interface Received {
  link: Link;
  envelope: Envelope;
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
  /** Members with an `online` status, neighbours or not. */
  readonly online = new Set<string>();
  /** In the roster's order, starting after this node, so that members spread their favours evenly. */
  all: Link[] = [];

  private footing!: Footing;

  constructor(
    private readonly random: Random,
    private readonly emit: Emit,
  ) {}

  newId(): Id {
    return this.random(ID_BYTES).toString('hex');
  }

  /** Comes before anything else. */
  adopt(footing: Footing): void {
    this.footing = footing;
    const { name: own, boxSecret, roster } = footing.membership;
    const self = roster.members.findIndex(({ name }) => name === own);
    const box = boxOf(boxSecret);
    const place = (index: number): number => (index > self ? index : index + roster.members.length);
    this.all = at(roster.members, self)
      .neighbours.toSorted((a, b) => place(a) - place(b))
      .flatMap((index) => {
        const { name, boxKey } = at(roster.members, index);
        const boxKeys = `${box.boxKey} ${boxKey}`;
        const kept = this.named(name);
        if (kept?.boxKeys === boxKeys) return Object.assign(kept, { index });
        const keyFor = (from: string, to: string): Buffer =>
          box.keyFor(boxKey, { purpose: 'pair', network: roster.network, from, to });
        try {
          return this.create({
            name,
            index,
            boxKeys,
            sendKey: keyFor(own, name),
            receiveKey: keyFor(name, own),
          });
        } catch (error) {
          this.dropFor(error, name, 'malformed');
          return [];
        }
      });
  }

  private create(fixed: Pick<Link, 'name' | 'index' | 'boxKeys' | 'sendKey' | 'receiveKey'>): Link {
    const ids = { ownId: this.newId(), peerId: NO_ID, challenge: this.newId() };
    return { ...fixed, ...ids, round: -1, digest: '', isAwaited: false, unanswered: 0, wasCalled: false };
  }

  named(name: string): Link | undefined {
    return this.all.find((link) => link.name === name);
  }

  isUp(link: Link): boolean {
    return link.peerId !== NO_ID && link.unanswered < SILENT_TICKS && this.online.has(link.name);
  }

  /** A neighbour in an earlier round may yet come to this node's roster. */
  agrees(link: Link): boolean {
    return link.round < this.round || link.digest === this.footing.digest;
  }

  isUsable(link: Link): boolean {
    return this.isUp(link) && this.agrees(link);
  }

  /** Returns the sealed bytes, for a repeat to send again. */
  send(link: Link, message: M | LinkMessage): Buffer {
    const header = { from: link.ownId, to: link.peerId, round: this.round, digest: this.footing.digest };
    const bytes = seal(
      link.sendKey,
      this.footing.wire.encode(header, message, this.footing.membership.roster),
      this.random,
    );
    this.emit({ type: 'send', to: link.name, bytes });
    return bytes;
  }

  /** For a neighbour that asks again. */
  repeat(link: Link, bytes: Buffer): void {
    this.emit({ type: 'send', to: link.name, bytes });
  }

  /** For a neighbour that has not answered. */
  retry(link: Link, ...sealed: Buffer[]): void {
    link.isAwaited = true;
    this.emit({ type: 'count', what: 'retry' });
    for (const bytes of sealed) this.repeat(link, bytes);
  }

  /** Says that this node is alive, and in which round. */
  greet(link: Link, turn: LinkMessage<'hello'>['turn'] = 'end', echo: Id = NO_ID): void {
    this.send(link, { kind: 'hello', turn, challenge: link.challenge, echo });
  }

  call(link: Link): void {
    if (!link.wasCalled) this.greet(link, 'call');
    link.wasCalled = true;
  }

  /** So that all who wait find out together who is silent, and not one after another. */
  callUnheard(): void {
    for (const link of this.all) {
      if (!this.isUp(link) || link.round >= this.round) continue;
      link.isAwaited = true;
      this.call(link);
    }
  }

  callStrangers(): void {
    for (const link of this.all) if (link.peerId === NO_ID && this.online.has(link.name)) this.call(link);
  }

  get needsTicks(): boolean {
    return this.all.some((link) => link.wasCalled || (this.online.has(link.name) && !this.isUp(link)));
  }

  /** Comes last in a tick. */
  tick(): void {
    for (const link of this.all) {
      if (this.online.has(link.name) && !this.isUp(link)) {
        link.isAwaited = true;
        if (link.unanswered < SILENT_TICKS || link.unanswered % CALL_EVERY === 0) this.call(link);
      }
      if (link.isAwaited) link.unanswered++;
      link.isAwaited = false;
      link.wasCalled = false;
    }
  }

  drop(from: string, cause: DropCause, detail: string): undefined {
    this.emit({ type: 'dropped', from, cause, detail });
  }

  /** Anything but a Refusal is a defect, and is thrown on. */
  dropFor(error: unknown, from: string, cause: DropCause): undefined {
    if (!(error instanceof Refusal)) throw error;
    if (!(error instanceof UnknownVersion)) return this.drop(from, cause, error.message);
    const older = error.version < WIRE_VERSION ? from : this.footing.membership.name;
    return this.drop(from, 'version', `${error.message}: upgrade ${older}`);
  }

  /** Undefined unless the message is authentic and from the neighbour's present life. */
  receive(from: string, bytes: Buffer): Received | undefined {
    const link = this.named(from);
    if (!link) return this.drop(from, 'stranger', 'the sender is no neighbour in the roster');
    let plain: Buffer;
    try {
      plain = unseal(link.receiveKey, bytes);
    } catch (error) {
      return this.dropFor(error, from, 'unauthentic');
    }
    const envelope = this.footing.wire.decode(plain, this.footing.membership.roster);
    const knownId = link.peerId;
    if (envelope.kind === 'hello') this.onHello(link, envelope);
    const hasRestarted = link.peerId !== knownId;

    if (!hasRestarted && (envelope.from !== link.peerId || envelope.to !== link.ownId)) {
      if (envelope.kind === 'hello') return undefined;
      this.call(link);
      return this.drop(from, 'stale', 'the message belongs to an earlier start of one side');
    }
    link.unanswered = 0;
    if (hasRestarted || envelope.round >= link.round) {
      link.round = envelope.round;
      link.digest = envelope.digest;
    }
    return { link, envelope, hasRestarted };
  }

  private onHello(link: Link, envelope: Envelope): void {
    const { turn, challenge, echo } = envelope.read(this.footing.membership.roster) as LinkMessage<'hello'>;
    if (echo === link.challenge && envelope.from !== link.peerId) {
      link.peerId = envelope.from;
      link.challenge = this.newId();
    }
    if (turn === 'call') this.greet(link, 'reply', challenge);
    else if (envelope.from !== link.peerId) this.call(link);
    else if (turn === 'reply' && envelope.to !== link.ownId) this.greet(link, 'end', challenge);
  }
}
