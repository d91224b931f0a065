// When a link sends again, and when it gives the other end up. Both follow from its measured round trip.
// That is timed from a hello to the echo of its challenge, which every wire version gives.
import type { Id } from './messages.js';

/** Nothing is timed more finely than a tick: 20 ms at least, and 50 ms in a period of 10 s. */
export const tickOf = (period: number): number => Math.max(Math.min(period / 200, Math.sqrt(period) / 2), 20);

/** A timeout is so many round trips. */
const MARGIN = 2;

/** In timeouts. */
const MOST_BACKOFF = 4;

/** No backoff, and no timeout, is longer than this much of the period. */
const LONGEST_SHARE = 0.25;

/** A neighbour is silent once a repeat has gone unanswered for both of these, and until it is heard again. */
const PATIENCE = { ticks: 10, timeouts: 3 };

/** A link that has had to send again is timed afresh, but no more often than this. */
const PROBE_MS = 30_000;

const MOST_CHALLENGES = 16;

/** A timer may ring a little early. */
const ROUNDING = 0.9;

/** For one answer. */
export interface Wait {
  /** Of the last try. */
  at: number;
  /** Repeats since the other end was last heard. */
  tries: number;
}

/** The node's time, and the period in force. */
export interface Clock {
  readonly now: number;
  readonly period: number;
}

export class Timing {
  /** The last measurement has leapt, and may only show that the other end was busy. */
  isDoubtful = false;
  private roundTrip = 0;
  /** Those not yet echoed, and when each was sent. */
  private readonly challenges = new Map<Id, number>();
  private heardAt = Number.NEGATIVE_INFINITY;
  private probedAt = Number.NEGATIVE_INFINITY;
  private calls: Wait | undefined;
  private isAwaited = false;
  private unansweredTicks = 0;

  constructor(private readonly clock: Clock) {}

  /** How long an answer may take. On a fast line that is less than a tick. */
  get timeout(): number {
    return Math.min(MARGIN * this.roundTrip, LONGEST_SHARE * this.clock.period);
  }

  get isSlowerThanATick(): boolean {
    return this.roundTrip > tickOf(this.clock.period);
  }

  get isSilent(): boolean {
    const ticks = (PATIENCE.timeouts * this.timeout) / tickOf(this.clock.period);
    return this.unansweredTicks >= Math.max(PATIENCE.ticks, ticks);
  }

  onChallenge(challenge: Id): void {
    const [oldest] = this.challenges.keys();
    if (oldest && this.challenges.size >= MOST_CHALLENGES) this.challenges.delete(oldest);
    this.challenges.set(challenge, this.clock.now);
  }

  /** True for a challenge that is still open. That closes it, and those before it. */
  onEcho(echo: Id): boolean {
    const sentAt = this.challenges.get(echo);
    if (sentAt === undefined) return false;
    const { now, period } = this.clock;
    for (const [challenge, at] of this.challenges) if (at <= sentAt) this.challenges.delete(challenge);
    this.isDoubtful = now - sentAt > Math.max(MARGIN * this.roundTrip, tickOf(period));
    this.roundTrip = now - sentAt;
    return true;
  }

  voidChallenges(): void {
    this.challenges.clear();
  }

  onHeard(): void {
    this.heardAt = this.clock.now;
    this.unansweredTicks = 0;
    if (this.calls) this.calls.tries = 0;
  }

  /** For each tick in which an answer is missing. True when it is time to try again. */
  isOverdue(wait: Wait, roundTrips: number): boolean {
    const { now, period } = this.clock;
    if (this.heardAt > wait.at) wait.tries = 0;
    const backoff = Math.min(this.timeout * Math.min(2 ** wait.tries, MOST_BACKOFF), LONGEST_SHARE * period);
    const span = wait.tries === 0 ? roundTrips * this.timeout : backoff;
    const isDue = now - wait.at >= Math.max(span, tickOf(period) * ROUNDING);
    if (isDue) Object.assign(wait, { at: now, tries: wait.tries + 1 });
    if (wait.tries > 0) this.await();
    return isDue;
  }

  /** True if it is time to measure the round trip again. */
  takeProbe(): boolean {
    const isDue = this.clock.now - this.probedAt >= PROBE_MS;
    if (isDue) this.probedAt = this.clock.now;
    return isDue;
  }

  /** True if a hello may go now. They back off gently, as the round trip may not be known yet. */
  takeCall(): boolean {
    const { now, period } = this.clock;
    const { at, tries } = this.calls ?? { at: Number.NEGATIVE_INFINITY, tries: 0 };
    const least = Math.max(this.timeout, tickOf(period) * ROUNDING);
    if (now - at < Math.max(least, Math.min(least * 2 ** ((tries - 1) / 3), (LONGEST_SHARE / 2) * period)))
      return false;
    this.calls = { at: now, tries: tries + 1 };
    return true;
  }

  /** The other end has just come online. */
  allowCall(): void {
    this.calls = undefined;
  }

  /** This tick counts against the other end. */
  await(): void {
    this.isAwaited = true;
  }

  endTick(): void {
    if (this.isAwaited) this.unansweredTicks++;
    this.isAwaited = false;
  }
}
