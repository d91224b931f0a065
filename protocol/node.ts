// One member's whole protocol, with no I/O and no clock. Events and the time go in; outputs come out.
// Costly steps wait for a timer event that is due at once, so that whatever was sent before them is on
// its way, and both partners compute side by side.

import type { Random } from './crypto/random.js';
import type { Suite } from './crypto/suite.js';
import type { Emit, Event, Output, Remembered } from './events.js';
import { Hysteresis } from './hysteresis.js';
import { Links } from './link/links.js';
import type { LinkMessage } from './link/messages.js';
import { Renewals } from './link/renewals.js';
import { Transfers } from './link/transfers.js';
import { isLinkKind } from './link/wire.js';
import type { Parts, Protocol, Round } from './protocol.js';
import { protocolFor } from './protocols.js';
import type { Readings } from './roster/channel.js';
import { outOfRange } from './roster/channel.js';
import { digestOf } from './roster/members.js';
import type { Membership } from './roster/membership.js';
import type { Roster } from './roster/roster.js';

export interface NodeOptions {
  membership: Membership;
  /** Gossip needs one. */
  suite: Suite | undefined;
  random: Random;
  /** Called once, at the start of each round in which this node contributes. */
  read(round: number): Readings;
  /** This node's own, by rule. */
  thresholds?: Record<string, number> | undefined;
  /** From the last `flip` of an earlier life. */
  remembered?: Remembered | undefined;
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
  private readonly renewals: Renewals;
  private readonly parts: Parts;
  private protocol: Protocol;
  /** For the next round. */
  private upcoming: Protocol | undefined;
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
    const { membership, suite, random, thresholds = {}, remembered = [] } = options;
    const { emit } = this;
    const links = new Links(random, emit);
    const transfers = new Transfers(links, random);
    this.links = links;
    this.transfers = transfers;
    this.renewals = new Renewals(links, transfers, random);
    this.parts = { links, transfers, hysteresis: new Hysteresis(remembered, emit), thresholds, random, emit };
    this.protocol = protocolFor(this.parts, membership, suite);
    this.adopt(this.protocol);
    this.endsAt = bornAt + Math.min(WARM_UP, this.period);
  }

  /** When the next timer event is due, which may be in the past. Any event can change it. */
  get wakeAt(): number {
    return this.chore()
      ? this.bornAt
      : Math.min(this.tickAt, this.round?.deadline ?? NEVER, this.endsAt, this.renewAt);
  }

  /** `now` is in milliseconds, on a monotonic clock. */
  handle(event: Event, now: number): Output[] {
    // First, so that a node that was frozen publishes nothing that has gone stale meanwhile.
    this.keepTime(now);
    if (event.type === 'message') this.onMessage(event.from, event.bytes, now);
    else if (event.type === 'presence') this.onPresence(event);
    else if (event.type === 'membership') this.onMembership(event.membership, event.suite);
    else if (event.type === 'timer') this.onTimer(now);
    else if (event.round > this.links.round) this.enter(event.round, now);
    this.round?.review(now);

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

  private get roster(): Roster {
    return this.protocol.membership.roster;
  }

  private get period(): number {
    return this.roster.period;
  }

  private get renewAt(): number {
    return this.roster.format === 1 ? NEVER : this.renewals.dueAt;
  }

  private get isReady(): boolean {
    return this.roster.members.every(({ name }) => this.links.online.has(name)) && this.protocol.isReady;
  }

  /** The next piece of work that needs no message. Quiet times go to preparing for the next round. */
  private chore(): ((now: number) => void) | undefined {
    const { round } = this;
    if (round?.hasWork) return (now) => round.work(now);
    return round && !round.isQuiet ? undefined : this.protocol.chore();
  }

  private keepTime(now: number): void {
    if (this.round && now >= this.round.deadline) this.round.onDeadline(now);
    if (now < this.endsAt) return;
    if (!this.options.isDriven) this.enter(this.links.round + 1, now);
    else {
      this.round?.end(now);
      this.endsAt = NEVER;
    }
  }

  private onTimer(now: number): void {
    if (now >= this.renewAt) this.renewals.renew(now);
    const chore = this.chore();
    if (chore) chore(now);
    else if (now >= this.tickAt) {
      this.tickAt = NEVER;
      this.round?.tick();
      this.transfers.tick();
      this.links.tick();
    }
  }

  private enter(number: number, now: number, isLatecomer: boolean = false): void {
    this.round?.end(now);
    this.links.round = number;
    if (this.upcoming) this.adopt(this.upcoming);
    this.emit({ type: 'round', round: number });
    const readings = isLatecomer ? undefined : this.options.read(number);
    for (const { name } of outOfRange(this.roster.channels, readings ?? {}))
      this.emit({ type: 'clamped', channel: name });
    this.round = this.protocol.begin(number, readings, now);
    this.endsAt = now + this.period;
  }

  private adopt(protocol: Protocol): void {
    this.upcoming = undefined;
    this.protocol = protocol;
    this.parts.hysteresis.keepOnly(this.roster);
    this.emit({ type: 'roster', roster: this.roster });
    this.links.adopt(protocol);
    this.links.callStrangers();
  }

  private onMembership(membership: Membership, suite: Suite | undefined): void {
    const digest = digestOf(membership.roster);
    // The digest omits the mode, so a dealer could list the members' own keys, and its keys would stay in use.
    const isSame = (protocol: Protocol): boolean =>
      protocol.digest === digest && protocol.membership.roster.mode === membership.roster.mode;
    if (isSame(this.protocol)) {
      this.upcoming = undefined;
      this.protocol.addRows(membership.rows);
    } else if (this.upcoming && isSame(this.upcoming)) this.upcoming.addRows(membership.rows);
    else if (this.round) this.upcoming = protocolFor(this.parts, membership, suite);
    else this.adopt(protocolFor(this.parts, membership, suite));
  }

  private onPresence({ member, isOnline, abstains }: Extract<Event, { type: 'presence' }>): void {
    const { links } = this;
    links.abstaining[abstains ? 'add' : 'delete'](member);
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
      const { link, plain, hasRestarted } = received;
      let { envelope } = received;
      if (hasRestarted) {
        this.transfers.forget(link);
        this.round?.forget(link);
      }
      if (envelope.round > this.links.round) {
        this.enter(envelope.round, now, this.mayBeIn(envelope.round, now));
        // The new round may have brought another protocol, with other kinds of message.
        envelope = this.protocol.wire.decode(plain, this.roster);
      }
      this.hasHeard = true;
      if (!this.links.all.includes(link)) return;

      const isCurrent = envelope.round === this.links.round && envelope.digest === this.protocol.digest;
      if (isLinkKind(envelope.kind)) this.transfers.receive(link, envelope.read(this.roster) as LinkMessage);
      else if (isCurrent) this.round?.receive(link, envelope.read(this.roster), now);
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
}
