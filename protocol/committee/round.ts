// One round at one member. It follows the latest sitting that it has been called to, and calls one itself
// when that has ended without a result and nobody ahead of it in line is ready.

import { Refusal } from '../../input/refusal.js';
import { at, bitAt } from '../crypto/bytes.js';
import type { Link } from '../link/links.js';
import { NO_ID } from '../link/messages.js';
import { tickOf, type Wait } from '../link/timing.js';
import type { Round } from '../protocol.js';
import type { Readings } from '../roster/channel.js';
import { Attendance } from './attendance.js';
import { callAfter } from './call.js';
import { Chair, type ToChair } from './chair.js';
import type { Context } from './context.js';
import type { Call, Message, Result } from './messages.js';
import { SPARE_SEATS } from './plan.js';
import { publish } from './records.js';
import type { ToSeat } from './seat.js';

/** Each sitting can give a bit about another set of members, so a reading goes into no more than these. */
const MOST_SITTINGS = 3;

/** A chair that hears of a later sitting gives that one's call so many ticks to arrive, or a timeout if that is longer. */
const YIELD_TICKS = 3;

/** However many members wait, about so many poll in one tick. */
const POLLS_A_TICK = 16;

export class CommitteeRound implements Round {
  /** It has just called a sitting, and answers its own call once the others' are on their way. */
  hasWork = false;
  isSpent = false;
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
  /** Since the last sign that the round is getting on. */
  private wait: Wait;
  private ticksToYield = 0;

  /** Without `readings`, the node neither contributes nor sits. */
  constructor(
    private readonly context: Context,
    private readonly readings: Readings | undefined,
    private readonly startedAt: number,
  ) {
    if (!readings) context.peers.absent.add(context.peers.self);
    this.wait = context.links.newWait();
  }

  get hasPublished(): boolean {
    return !this.isWaiting;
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
    const { plan, peers, links } = this.context;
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
    if (!link || !links.isOverdue(link, this.wait, this.roundTripsToWait)) return;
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
    this.isSpent ||= this.chair?.hasCompany === true;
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
      else if (outcome) this.conclude(outcome, peers.self, now);
      else if (own) this.take(peers.self, own, now);
      else return;
    }
  }

  end(now: number): void {
    if (this.isWaiting) publish(this.context, undefined, this.readings, now - this.startedAt);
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

  /** A seat hears of each layer. Any other member hears nothing from its contribution to the result. */
  private get roundTripsToWait(): number {
    const { plan } = this.context;
    const { followed } = this;
    if (!followed || followed.seat) return 1;
    const { seats } = followed.sitting;
    const { length } = plan.circuit(seats.length).stages;
    return 1 + (plan.openersOf(seats).length > 1 ? length / 2 : length);
  }

  private onProgress(): void {
    this.quietTicks = 0;
    this.wait = this.context.links.newWait();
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

  /** Who may send each kind, and in which state it counts. A chair and a seat check the rest for themselves. */
  private take(from: number, message: Message, now: number): void {
    const { peers, columns } = this.context;
    const isDecided = this.published?.hasBits === true;
    switch (message.kind) {
      // From any member, in any state.
      case 'absent':
        peers.absent.add(from);
        return;
      case 'columns':
        columns.set(from, message);
        return;
      case 'nonce':
        this.noteNonce(from, message.nonce);
        this.chair?.onNonce(from, message.nonce);
        return;
      case 'adjourned':
        this.onAdjourned(from, message);
        return;
      case 'poll':
        if (this.published) this.passOn(from, message.rank);
        else this.onPoll(from, message);
        return;

      // From any member, unless this one has joined a later sitting. Nothing shows that it is true.
      case 'result':
        if (message.rank >= (this.joined.at(-1)?.rank ?? 0)) this.conclude(message, from, now);
        return;

      // From a member that would chair. Once the round is decided, it gets that result instead.
      case 'summon':
        if (isDecided) this.passOn(from);
        else this.onSummons(from);
        return;
      case 'call':
        if (isDecided) this.passOn(from, message.rank);
        else this.onCall(from, message);
        return;

      // For a seat, from its chair.
      case 'list':
      case 'opened':
        if (isDecided) this.passOn(from);
        else if (!this.toSeat(from, message)) this.sayAdjourned(from, message.sitting);
        return;

      // For a seat, from another.
      case 'corrections':
      case 'no-base':
        this.toSeat(from, message);
        return;

      // For whoever opens, from a seat.
      case 'share':
        if (this.chair) this.toChair(from, message);
        else this.toSeat(from, message);
        return;

      // For the chair.
      case 'contribute':
        if (message.nonce) this.noteNonce(from, message.nonce);
        this.toChair(from, message);
        return;
      case 'pass':
      case 'outdated':
      case 'object':
      case 'unreachable':
        this.toChair(from, message);
    }
  }

  private toChair(from: number, message: ToChair): void {
    if (message.sitting === this.chair?.call.sitting) this.chair.receive(from, message);
  }

  /** False unless it sits in that sitting. */
  private toSeat(from: number, message: ToSeat): boolean {
    const { attendance } = this;
    if (!attendance?.seat || message.sitting !== attendance.sitting.sitting) return false;
    attendance.seat.receive(from, message);
    this.onProgress();
    return true;
  }

  private passOn(to: number, rank: number = 0): void {
    const { published } = this;
    if (published)
      this.context.peers.send(to, { ...published.result, kind: 'result', rank: Math.max(this.rank, rank) });
  }

  private noteNonce(from: number, nonce: Buffer): void {
    const { peers, links, nonces } = this.context;
    const link = links.named(peers.nameOf(from));
    if (link) nonces?.note(link, nonce);
  }

  private onSummons(from: number): void {
    const { peers, nonces } = this.context;
    if (!this.mayContribute()) peers.send(from, { kind: 'absent' });
    else if (nonces) peers.send(from, { kind: 'nonce', nonce: nonces.issue() });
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
      this.onProgress();
      if (from !== peers.self) this.leaveChair();
      if (this.readings && this.mayContribute()) {
        this.joined.push(call);
        this.attendance = new Attendance(this.context, call, this.readings, this.chair);
        if (this.attendance.contributes) this.contributions++;
        this.isSpent ||= this.attendance.contributes && from !== peers.self;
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
    const { peers, links } = this.context;
    this.rank = Math.max(this.rank, rank);
    if (sitting === this.chair?.call.sitting) {
      this.leaveChair();
      const timeout = links.named(peers.nameOf(from))?.timing.timeout ?? 0;
      this.ticksToYield = Math.max(YIELD_TICKS, timeout / tickOf(links.period));
    } else if (sitting === attendance?.sitting.sitting && from === attendance.chair)
      attendance.isAdjourned = true;
  }

  /**
   * A chair passes on its own result, or one that a member had from an earlier sitting. Those whom it has not
   * heard must poll for it: one that is frozen would else find old results waiting, and publish them as new.
   */
  private conclude(result: Result, from: number, now: number): void {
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
    this.published ??= {
      result,
      hasBits: publish(context, { ...result, from }, this.readings, now - this.startedAt),
    };
  }
}
