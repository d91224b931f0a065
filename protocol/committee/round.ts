// One round at one member. It follows the latest sitting that it has been called to, and calls one itself
// when that has ended without a result and nobody ahead of it in line is ready.

import { Refusal } from '../../input/refusal.js';
import { at, bitAt } from '../crypto/bytes.js';
import type { Link } from '../link/links.js';
import { NO_ID } from '../link/messages.js';
import type { Round } from '../protocol.js';
import type { Readings } from '../roster/channel.js';
import { Attendance } from './attendance.js';
import { callAfter } from './call.js';
import { Chair } from './chair.js';
import type { Context } from './context.js';
import type { Call, Message, Result } from './messages.js';
import { SPARE_SEATS } from './plan.js';
import { publish } from './records.js';

/** Each sitting can give a bit about another set of members, so a reading goes into no more than these. */
const MOST_SITTINGS = 3;

/** A chair that hears of a later sitting gives that one's call so many ticks to arrive. */
const YIELD_TICKS = 3;

/** However many members wait, about so many poll in one tick. */
const POLLS_A_TICK = 16;

export class CommitteeRound implements Round {
  /** It has just called a sitting, and answers its own call once the others' are on their way. */
  hasWork = false;
  private attendance: Attendance | undefined;
  private chair: Chair | undefined;
  private readonly unfit = new Set<number>();
  /** The calls that it has answered, in order. It answers none afresh, or its seat would have two sets of triples. */
  private readonly joined: Call[] = [];
  private contributions = 0;
  /** The highest that it has heard of. */
  private rank = 0;
  /** One with no bit in it ends the wait, but this node still joins another chair's try. */
  private published: { result: Result; hasBits: boolean } | undefined;
  private hasEnded = false;
  private quietTicks = 0;
  private ticksToYield = 0;

  /** Without `readings`, the node neither contributes nor sits. */
  constructor(
    private readonly context: Context,
    private readonly readings: Readings | undefined,
    private readonly startedAt: number,
  ) {
    if (!readings) context.peers.absent.add(context.peers.self);
  }

  get deadline(): number {
    return this.chair?.deadline ?? Number.POSITIVE_INFINITY;
  }

  onDeadline(): void {
    this.chair?.closeList();
  }

  get isQuiet(): boolean {
    return !this.isWaiting || !this.readings;
  }

  private get isWaiting(): boolean {
    return !this.published && !this.hasEnded;
  }

  work(): void {}

  onPresence(): void {}

  get needsTicks(): boolean {
    return this.isWaiting || this.attendance?.seat?.needsTicks === true;
  }

  tick(): void {
    const { plan, peers } = this.context;
    this.chair?.tick();
    this.attendance?.seat?.tick();
    this.ticksToYield--;
    const leader = this.isWaiting ? this.leader : undefined;
    if (leader === undefined || leader === peers.self) return;
    // Those who might have to take the chair keep a closer watch.
    const isNear = this.ready(plan.seats + SPARE_SEATS).includes(peers.self);
    const every = isNear ? 1 : Math.ceil(plan.roster.members.length / POLLS_A_TICK);
    if (this.quietTicks++ === 0 || this.quietTicks % every !== 0) return;
    const followed = this.followed;
    const link = peers.linkTo(leader);
    if (!link) return;
    link.isAwaited = true;
    peers.send(leader, { kind: 'poll', sitting: followed?.sitting.sitting ?? NO_ID, rank: this.rank });
  }

  forget(link: Link): void {
    this.chair?.forget(link.index);
    this.context.columns.delete(link.index);
    if (this.attendance?.chair === link.index) this.attendance.isAdjourned = true;
  }

  receive(link: Link, message: Message, now: number): void {
    while (this.hasWork) this.review(now);
    if (!this.hasEnded) this.take(link.index, message, now);
  }

  review(now: number): void {
    const { peers } = this.context;
    this.hasWork = false;
    while (!this.hasEnded) {
      const hadChair = this.chair !== undefined;
      if (this.isWaiting && !hadChair && this.ticksToYield <= 0 && this.leader === peers.self) this.call(now);
      this.chair?.review();
      if (!hadChair && this.chair) {
        this.hasWork = true;
        return;
      }
      this.attendance?.review();
      const outcome = this.chair?.outcome;
      const own = peers.inbox.shift();
      if (outcome === 'failed') this.leaveChair();
      else if (outcome) this.conclude(outcome, now);
      else if (own) this.take(peers.self, own, now);
      else return;
    }
  }

  end(now: number): void {
    if (this.isWaiting) publish(this.context, undefined, now - this.startedAt);
    this.hasEnded = true;
    this.chair = undefined;
    this.attendance = undefined;
  }

  /** The first so many in line. */
  private ready(count: number): number[] {
    return this.context.peers.first(this.context.plan.line.order, count);
  }

  /** Another's sitting, while it may still give a result. */
  private get followed(): Attendance | undefined {
    const { attendance } = this;
    const { peers } = this.context;
    return attendance &&
      !attendance.isAdjourned &&
      attendance.chair !== peers.self &&
      peers.isReady(attendance.chair)
      ? attendance
      : undefined;
  }

  /** Whose turn it is. */
  private get leader(): number | undefined {
    return this.chair ? this.context.peers.self : (this.followed?.chair ?? this.ready(1)[0]);
  }

  private call(now: number): void {
    const { context, unfit } = this;
    if (!this.mayContribute()) return;
    const call = { sitting: context.links.newId(), ...callAfter(context, this.rank, unfit) };
    this.rank = call.rank;
    this.chair = new Chair(context, call, unfit, now);
    this.attendance = undefined;
  }

  private mayContribute(): boolean {
    const { peers } = this.context;
    if (this.contributions >= MOST_SITTINGS) peers.absent.add(peers.self);
    return !peers.absent.has(peers.self);
  }

  private leaveChair(): void {
    if (this.chair) this.attendance = undefined;
    this.chair = undefined;
    this.context.peers.inbox.length = 0;
  }

  private take(from: number, message: Message, now: number): void {
    const { attendance, chair, published } = this;
    const { peers, columns } = this.context;
    const { kind } = message;
    if (kind === 'absent') peers.absent.add(from);
    else if (kind === 'result') {
      if (message.rank >= (this.joined.at(-1)?.rank ?? 0)) this.conclude(message, now);
    } else if (
      published &&
      (kind === 'poll' || (published.hasBits && (kind === 'call' || kind === 'list' || kind === 'opened')))
    ) {
      const rank = Math.max(this.rank, 'rank' in message ? message.rank : 0);
      peers.send(from, { ...published.result, kind: 'result', rank });
    } else if (kind === 'call') this.onCall(from, message);
    else if (kind === 'poll') this.onPoll(from, message);
    else if (kind === 'adjourned') this.onAdjourned(from, message);
    else if (kind === 'columns') columns.set(from, message);
    else if (kind === 'list' || kind === 'opened' || kind === 'corrections' || kind === 'no-base') {
      if (attendance?.seat && message.sitting === attendance.sitting.sitting) {
        this.quietTicks = 0;
        attendance.seat.receive(from, message);
      } else if (kind === 'list' || kind === 'opened') this.sayAdjourned(from, message.sitting);
    } else if (message.sitting === chair?.call.sitting) chair.receive(from, message);
  }

  private sayAdjourned(to: number, sitting: string): void {
    this.context.peers.send(to, { kind: 'adjourned', sitting, rank: this.rank });
  }

  private onCall(from: number, { kind: _, ...call }: Message<'call'>): void {
    const { peers } = this.context;
    if (at(call.seats, 0) !== from) throw new Refusal('only its chair calls a sitting');
    const isPast = this.joined.some(({ sitting, rank }) => sitting === call.sitting || rank >= call.rank);
    if (call.sitting === this.attendance?.sitting.sitting) this.attendance.answerAgain();
    else if (isPast && !peers.absent.has(peers.self)) this.sayAdjourned(from, call.sitting);
    else {
      this.rank = Math.max(this.rank, call.rank);
      this.quietTicks = 0;
      if (from !== peers.self) this.leaveChair();
      if (this.readings && this.mayContribute()) {
        this.joined.push(call);
        this.attendance = new Attendance(this.context, call, this.readings, this.chair);
        if (this.attendance.contributes) this.contributions++;
      } else peers.send(from, { kind: 'absent' });
    }
  }

  private onPoll(from: number, { sitting, rank }: Message<'poll'>): void {
    const { peers } = this.context;
    this.rank = Math.max(this.rank, rank);
    if (peers.absent.has(peers.self)) peers.send(from, { kind: 'absent' });
    else if (sitting !== NO_ID && sitting !== this.chair?.call.sitting) this.sayAdjourned(from, sitting);
    else peers.answerAgain(from, undefined);
  }

  private onAdjourned(from: number, { sitting, rank }: Message<'adjourned'>): void {
    const { attendance } = this;
    this.rank = Math.max(this.rank, rank);
    if (sitting === this.chair?.call.sitting) {
      this.leaveChair();
      this.ticksToYield = YIELD_TICKS;
    } else if (sitting === attendance?.sitting.sitting && from === attendance.chair)
      attendance.isAdjourned = true;
  }

  /**
   * A chair passes on its own result, or one that a member had from an earlier sitting. Those whom it has not
   * heard must poll for it: one that is frozen would else find old results waiting, and publish them as new.
   */
  private conclude(result: Result, now: number): void {
    const { chair, context } = this;
    const { plan, peers } = context;
    if (chair) {
      for (const member of plan.line.order) {
        if (member !== peers.self && (bitAt(result.heard, member) || chair.maskedOf(member)))
          peers.send(member, { kind: 'result', ...result, rank: chair.call.rank });
      }
    }
    this.leaveChair();
    this.attendance = undefined;
    this.published ??= { result, hasBits: publish(context, result, now - this.startedAt) };
  }
}
