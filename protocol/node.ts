// One member's whole protocol, with no I/O and no clock. Events and the time go in; outputs come out.
// Costly steps wait for a timer event that is due at once, so that whatever was sent before them is on
// its way, and both partners compute side by side.

import type { Random } from './crypto/random.js';
import type { Suite } from './crypto/suite.js';
import type { Emit, Event, Output } from './events.js';
import { Capsules } from './gossip/capsules.js';
import { Keyring, type Membership } from './gossip/keys.js';
import { isLinkKind, type Message } from './gossip/messages.js';
import { type Readings, Round } from './gossip/round.js';
import { Thresholds } from './gossip/thresholds.js';
import { type Link, Links } from './link/links.js';
import { Transfers } from './link/transfers.js';
import { digestOf } from './roster/members.js';

export interface NodeOptions {
  membership: Membership;
  suite: Suite;
  random: Random;
  /** Called once, at the start of each round in which this node contributes. */
  read(round: number): Readings;
  /** This node's own, by rule. */
  thresholds?: Record<string, number> | undefined;
  /** Rounds start on `advance` or a neighbour's word, and never on this node's timer. */
  isDriven?: boolean | undefined;
}

const NEVER = Number.POSITIVE_INFINITY;

/** Round 0 is for meeting the neighbours and learning their round. It is this long, or one period if less. */
const WARM_UP = 5000;

/**
 * A tick is the wait before a message is sent again: 20 ms at least, and 50 ms in a period of 10 s.
 * Beyond that it grows more slowly than the period, so that a longer period also buys more tries.
 */
const tickOf = (period: number): number => Math.max(Math.min(period / 200, Math.sqrt(period) / 2), 20);

export class Node {
  private outputs: Output[] = [];
  private readonly emit: Emit = (output) => this.outputs.push(output);
  private readonly links: Links;
  private readonly transfers: Transfers;
  private readonly thresholds: Thresholds;
  private keyring: Keyring;
  private capsules: Capsules;
  /** For the next round. */
  private upcoming: Keyring | undefined;
  /** Absent in round 0. */
  private round: Round | undefined;
  private endsAt: number;
  private tickAt = NEVER;
  private hasHeard = false;
  private wasReady = false;

  constructor(
    private readonly options: NodeOptions,
    private readonly bornAt: number,
  ) {
    this.keyring = new Keyring(options.membership, options.suite);
    this.capsules = new Capsules(this.keyring, options.random);
    this.links = new Links(this.keyring, options.random, this.emit);
    this.transfers = new Transfers(this.links, options.random);
    this.thresholds = new Thresholds(options.thresholds);
    this.endsAt = bornAt + Math.min(WARM_UP, this.period);
    this.emit({ type: 'roster', roster: this.keyring.roster });
  }

  /** When the next timer event is due, which may be in the past. Any event can change it. */
  get wakeAt(): number {
    return this.chore() ? this.bornAt : Math.min(this.tickAt, this.round?.deadline ?? NEVER, this.endsAt);
  }

  /** `now` is in milliseconds, on a monotonic clock. */
  handle(event: Event, now: number): Output[] {
    // First, so that a node that was frozen publishes nothing that has gone stale meanwhile.
    this.keepTime(now);
    if (event.type === 'message') this.onMessage(event.from, event.bytes, now);
    else if (event.type === 'presence') this.onPresence(event.member, event.isOnline);
    else if (event.type === 'membership') this.onMembership(event.membership, event.suite);
    else if (event.type === 'timer') this.onTimer(now);
    else if (event.round > this.links.round) this.enter(event.round, now);
    this.round?.review();

    const needsTicks = this.round?.needsTicks || this.links.needsTicks || this.transfers.needsTicks;
    this.tickAt = needsTicks ? Math.min(this.tickAt, now + tickOf(this.period)) : NEVER;
    if (!this.wasReady && this.isReady) {
      this.wasReady = true;
      this.emit({ type: 'ready' });
    }
    const { outputs } = this;
    this.outputs = [];
    return outputs;
  }

  private get period(): number {
    return this.keyring.roster.period;
  }

  private get isReady(): boolean {
    const { links, keyring } = this;
    const [helper] = links.all;
    return (
      (helper === undefined || this.transfers.toAsk(helper) !== undefined) &&
      links.all.every((link) => links.isUp(link) && keyring.hasRow(link.index)) &&
      keyring.roster.members.every(({ name }) => links.online.has(name))
    );
  }

  /** The next piece of work that needs no message. Quiet times go to preparing for the next round. */
  private chore(): ((now: number) => void) | undefined {
    const { round, links, transfers, capsules } = this;
    if (round?.hasWork) return (now) => round.work(now);
    if (round && !round.isQuiet) return undefined;
    // While neighbours are still appearing, the first to come would be everyone's choice.
    const isTimeToChoose = round || links.all.every(({ name }) => links.online.has(name));
    const helper = round ? links.all.find((link) => links.isUp(link)) : links.all[0];
    if (isTimeToChoose && helper && links.isUp(helper) && !transfers.hasBegun(helper)) {
      return () => transfers.begin(helper);
    }
    return capsules.isStocked ? undefined : () => capsules.stockOne();
  }

  private keepTime(now: number): void {
    if (this.round && now >= this.round.deadline) this.round.closeGossip();
    if (now < this.endsAt) return;
    if (!this.options.isDriven) this.enter(this.links.round + 1, now);
    else {
      this.round?.end(now);
      this.endsAt = NEVER;
    }
  }

  private onTimer(now: number): void {
    const chore = this.chore();
    if (chore) chore(now);
    else if (now >= this.tickAt) {
      this.tickAt = NEVER;
      this.round?.tick();
      this.transfers.tick();
      this.links.tick();
    }
  }

  private enter(number: number, now: number, onlyRelays: boolean = false): void {
    this.round?.end(now);
    this.links.round = number;
    if (this.upcoming) this.adopt(this.upcoming);
    const { keyring, capsules, links, transfers, emit } = this;
    const context = { round: number, keyring, capsules, links, transfers, random: this.options.random, emit };
    emit({ type: 'round', round: number });
    this.round = new Round(context, onlyRelays ? undefined : this.options.read(number), this.thresholds, now);
    this.endsAt = now + this.period;
  }

  private adopt(keyring: Keyring): void {
    this.upcoming = undefined;
    this.keyring = keyring;
    this.capsules = new Capsules(keyring, this.options.random);
    this.thresholds.keepOnly(keyring.roster);
    this.emit({ type: 'roster', roster: keyring.roster });
    this.links.adopt(keyring);
    this.links.callStrangers();
  }

  private onMembership(membership: Membership, suite: Suite): void {
    const digest = digestOf(membership.roster);
    if (digest === this.keyring.digest) {
      this.upcoming = undefined;
      this.keyring.addRows(membership.rows);
    } else if (digest === this.upcoming?.digest) this.upcoming.addRows(membership.rows);
    else if (this.round) this.upcoming = new Keyring(membership, suite);
    else this.adopt(new Keyring(membership, suite));
  }

  private onPresence(member: string, isOnline: boolean): void {
    const { links } = this;
    if (isOnline) links.online.add(member);
    else links.online.delete(member);
    this.round?.onPresence();
    const link = links.named(member);
    if (link && isOnline && !links.isUp(link)) links.call(link);
  }

  private onMessage(from: string, bytes: Buffer, now: number): void {
    try {
      const received = this.links.receive(from, bytes);
      if (!received) return;
      const { link, envelope, hasRestarted } = received;
      if (hasRestarted) {
        this.transfers.forget(link);
        this.round?.forget(link);
      }
      if (envelope.round > this.links.round)
        this.enter(envelope.round, now, this.mayBeIn(envelope.round, now));
      this.hasHeard = true;
      if (!this.links.all.includes(link)) return;

      const isCurrent = envelope.round === this.links.round && envelope.digest === this.keyring.digest;
      if (isCurrent || isLinkKind(envelope.kind)) this.deliver(link, envelope.read(this.keyring.roster), now);
      else {
        this.links.greet(link);
        this.links.drop(from, 'stale', 'the message belongs to an earlier round or another roster');
      }
    } catch (error) {
      this.links.dropFor(error, from, 'malformed');
    }
  }

  /** Whether an earlier life of this node may have put its reading into that round. */
  private mayBeIn(round: number, now: number): boolean {
    const sawItBegin = this.hasHeard && round === this.links.round + 1;
    return !sawItBegin && now - this.bornAt < 2 * this.period;
  }

  private deliver(link: Link, message: Message, now: number): void {
    if (message.kind === 'offer') this.transfers.onOffer(link, message);
    else if (message.kind === 'choice') this.transfers.onChoice(link, message);
    else if (message.kind !== 'hello') this.round?.receive(link, message, now);
  }
}
