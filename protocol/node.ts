// One member's whole protocol, with no I/O and no clock. Events and the time go in; outputs come out.
// Costly steps wait for a timer event that is due at once, so that whatever was sent before them is on
// its way, and both partners compute side by side.

import type { Random } from './crypto/random.js';
import type { Suite } from './crypto/suite.js';
import type { Emit, Event, Output, Remembered } from './events.js';
import { Following } from './following.js';
import { Horizon } from './horizon.js';
import { Hysteresis } from './hysteresis.js';
import { type Link, Links } from './link/links.js';
import type { LinkMessage } from './link/messages.js';
import { Renewals } from './link/renewals.js';
import { tickOf } from './link/timing.js';
import { Transfers } from './link/transfers.js';
import { isLinkKind } from './link/wire.js';
import { Pace } from './pace.js';
import type { Parts, Protocol, Round } from './protocol.js';
import { protocolFor } from './protocols.js';
import type { Readings } from './roster/channel.js';
import { outOfRange } from './roster/channel.js';
import { digestOf } from './roster/members.js';
import type { Membership } from './roster/membership.js';
import type { Roster } from './roster/roster.js';
import { fedBy } from './roster/rules.js';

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
  /** That of an earlier node of the same agent. */
  pace?: Pace | undefined;
  /** Rounds start on `advance` or a neighbour's word, at any pace, and never on this node's timer. */
  isDriven?: boolean | undefined;
}

const NEVER = Number.POSITIVE_INFINITY;

/** Round 0 is for meeting the neighbours and learning their round. It is this long, or one period if less. */
const WARM_UP = 5000;

const CATCH_UP_TICKS = 5;

/** A trial takes so many timeouts, but leaves time to get on a chair's list, however slow one link claims to be. */
const TRIAL = { timeouts: 2, periods: 1 / 8 };

interface Entrance {
  /** The member on whose word the node enters. */
  by?: string;
  isLatecomer?: boolean;
  /** See `Move`. */
  isSwap?: boolean;
}

export class Node {
  private outputs: Output[] = [];
  private readonly emit: Emit = (output) => this.outputs.push(output);
  private readonly links: Links;
  private readonly transfers: Transfers;
  private readonly renewals: Renewals;
  private readonly following: Following;
  private readonly horizon: Horizon;
  private readonly parts: Parts;
  private protocol: Protocol;
  /** For the next round. */
  private upcoming: Protocol | undefined;
  /** Absent in round 0. */
  private round: Round | undefined;
  private endsAt: number;
  /** After a leap, the round waits until then for the links to say where they are. */
  private heldUntil = NEVER;
  private tickAt = NEVER;
  private hasHeard = false;
  /** Until then, a node that was frozen is reading old messages, and spends no reading on the rounds that they name. */
  private catchesUpUntil = Number.NEGATIVE_INFINITY;
  private wasReady = false;

  constructor(
    private readonly options: NodeOptions,
    private readonly bornAt: number,
  ) {
    const { membership, suite, random, thresholds = {}, remembered = [], pace = new Pace() } = options;
    const { emit } = this;
    const links = new Links(random, emit);
    const transfers = new Transfers(links, random);
    links.now = bornAt;
    this.links = links;
    this.following = new Following(pace);
    this.horizon = new Horizon(links);
    this.transfers = transfers;
    this.renewals = new Renewals(links, transfers, random);
    this.parts = { links, transfers, hysteresis: new Hysteresis(remembered, emit), thresholds, random, emit };
    this.protocol = protocolFor(this.parts, membership, suite);
    this.adopt(this.protocol);
    this.endsAt = bornAt + Math.min(WARM_UP, this.period);
  }

  /** When the next timer event is due, which may be in the past. Any event can change it. */
  get wakeAt(): number {
    if (this.isHeld) return Math.min(this.heldUntil, this.turnAt);
    return this.chore()
      ? this.bornAt
      : Math.min(this.tickAt, this.round?.deadline ?? NEVER, this.turnAt, this.renewAt);
  }

  /** `now` is in milliseconds, on a monotonic clock. */
  handle(event: Event, now: number): Output[] {
    this.links.now = now;
    // First, so that a node that was frozen publishes nothing that has gone stale meanwhile.
    this.keepTime(now);
    if (event.type === 'message') this.onMessage(event.from, event.bytes, now);
    else if (event.type === 'presence') this.onPresence(event);
    else if (event.type === 'membership') this.onMembership(event.membership, event.suite);
    else if (event.type === 'timer') this.onTimer(now);
    else if (event.round > this.links.round) this.enter(event.round, now);
    if (!this.isHeld) this.round?.review(now);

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

  private get isHeld(): boolean {
    return this.heldUntil !== NEVER;
  }

  private get roster(): Roster {
    return this.protocol.membership.roster;
  }

  private get period(): number {
    return this.roster.period;
  }

  /** A roster that is about to come has been accepted too. */
  private get shortestPeriod(): number {
    return Math.min(this.period, this.upcoming?.membership.roster.period ?? NEVER);
  }

  /** When the node leaves its round by itself. */
  private get turnAt(): number {
    if (this.options.isDriven) return this.endsAt;
    const { following } = this;
    return Math.max(
      Math.min(this.endsAt, following.named?.at ?? NEVER),
      following.allowedAt(this.shortestPeriod),
    );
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
    if (now >= this.heldUntil && now < this.turnAt) this.endTrial(now);
    if (this.round && now >= this.round.deadline) this.round.onDeadline(now);
    if (now < this.turnAt) return;
    if (now - this.turnAt > this.period) this.catchesUpUntil = now + tickOf(this.period) * CATCH_UP_TICKS;
    const { named } = this.following;
    const isLatecomer = now < this.catchesUpUntil;
    if (named)
      this.enter(named.round, now, {
        by: named.by,
        isLatecomer: isLatecomer || this.mayBeIn(named.round, now),
      });
    else if (!this.options.isDriven) this.enter(this.links.round + 1, now, { isLatecomer });
    else {
      this.round?.end(now);
      this.endsAt = NEVER;
    }
  }

  private onTimer(now: number): void {
    if (this.isHeld) return;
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

  private enter(
    number: number,
    now: number,
    { by, isLatecomer = false, isSwap = false }: Entrance = {},
  ): void {
    const { links, following } = this;
    const isDropped = isSwap && !this.round?.hasPublished;
    const step = { from: links.round, to: number, by, isLatecomer, isSwap, isDropped };
    if (!isDropped) this.round?.end(now);
    links.enter(number);
    if (this.upcoming) this.adopt(this.upcoming);
    const isOnTrial = following.onEnter(step, now, this.period);
    this.emit({ type: 'round', round: number, ...(isDropped && { replaces: true }) });
    const { roster, name } = this.protocol.membership;
    const readings = following.isFed ? fedBy(name, roster, this.options.read(number)) : undefined;
    for (const channel of outOfRange(roster.channels, readings ?? {}))
      this.emit({ type: 'clamped', channel: channel.name });
    this.round = this.protocol.begin(number, readings, now);
    this.endsAt = now + this.period;
    const trial = Math.min(TRIAL.timeouts * links.longestTimeout, TRIAL.periods * this.period);
    this.heldUntil = isOnTrial ? now + trial : NEVER;
    if (isOnTrial) links.greetAll();
  }

  private endTrial(now: number): void {
    this.heldUntil = NEVER;
    const ruling = this.following.judge(this.links.round);
    if (!ruling) return;
    this.emit({ type: 'hurried', by: ruling.by });
    this.enter(ruling.round, now, { isSwap: true });
  }

  /** For the round that a message names. True if the node has left its own. */
  private heed(link: Link, named: number, now: number): boolean {
    const { following, links } = this;
    const by = link.name;
    const round = this.horizon.within(named, this.protocol.membership);
    following.onHeard(by, named);
    if (round <= links.round) return false;
    const isCatchingUp = !this.options.isDriven && now < this.catchesUpUntil;
    const isLatecomer = isCatchingUp || this.mayBeIn(round, now);
    const isFree = this.options.isDriven || isCatchingUp || (isLatecomer && !following.isFed);
    const move = isFree ? 'follow' : following.onLater(by, round, this.round, now, this.shortestPeriod);
    if (move !== 'wait')
      this.enter(round, now, { ...(!this.options.isDriven && { by }), isLatecomer, isSwap: move === 'swap' });
    else if (following.shouldTell(by)) {
      this.emit({ type: 'hurried', by });
      links.greet(link);
    }
    return move !== 'wait';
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
      // The sensors may have made ready for the roster that is withdrawn.
      if (this.upcoming) this.emit({ type: 'roster', roster: this.roster });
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
    if (!link || !isOnline || links.isUp(link)) return;
    link.timing.allowCall();
    links.call(link);
  }

  private onMessage(from: string, bytes: Buffer, now: number): void {
    try {
      const { roster } = this;
      const received = this.links.receive(from, bytes);
      if (!received) return;
      const { link, plain, hasRestarted } = received;
      let { envelope } = received;
      if (hasRestarted) {
        this.transfers.forget(link);
        this.round?.forget(link);
      }
      // A new round may bring another protocol, with other kinds of message.
      if (this.heed(link, envelope.round, now)) envelope = this.protocol.wire.decode(plain, roster);
      this.hasHeard = true;
      if (!this.links.all.includes(link)) return;

      const isCurrent = envelope.round === this.links.round && envelope.digest === this.protocol.digest;
      if (isLinkKind(envelope.kind)) this.transfers.receive(link, envelope.read(this.roster) as LinkMessage);
      else if (isCurrent && !this.isHeld) this.round?.receive(link, envelope.read(this.roster), now);
      else if (!isCurrent) {
        this.links.greet(link);
        this.links.drop(from, 'stale', 'the message belongs to another round or roster');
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
