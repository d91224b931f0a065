/**
 * What one account may ask of the broker. All its connections share it, and a new login does not renew it.
 *
 * Work is counted in steps: a packet read, a filter, a delivery, a retained message looked at. It is also timed,
 * since steps differ and so do machines. Accounts take short turns, so a flood delays the others by one at a time.
 * Whatever is past a rate is charged as a debt, and the account waits until that is paid.
 */
import type { Limits } from './limits.js';
import type { Outbox } from './outbox.js';

const TURN = { steps: 256, ms: 2 };

/** No work takes longer. A process that was frozen in the middle has done nothing meanwhile. */
const LONGEST_WORK_MS = 500;

/** A rate under its name. A quiet account saves up `burst` seconds of it. */
export interface Rate {
  /** It follows "is slowed down: " in the log. */
  name: string;
  perSecond: number;
  bytesPerSecond?: number;
  burst: number;
}

export class Allowance {
  subscriptions = 0;
  readonly outboxes = new Set<Outbox>();
  private readonly work: Rate;
  /** In milliseconds. */
  private readonly time: Rate;
  private workingSince: number | undefined;
  /** By rate: when all that was charged would have ended, had it come at that rate. */
  private readonly paidUntil = new Map<string, number>();
  private debt = { name: '', until: Number.NEGATIVE_INFINITY };
  private turn = { steps: 0, ms: 0 };
  private readonly waiting: (() => void)[] = [];
  private isWakeSet = false;

  constructor({ stepsPerSecond: perSecond, bytesPerSecond, shareOfTime }: Limits) {
    this.time = { name: "it takes too much of the broker's time", perSecond: 1000 * shareOfTime, burst: 4 };
    this.work = { name: 'it asks too much of the broker', perSecond, bytesPerSecond, burst: 1 };
  }

  /** The name of the rate that it is past, if any. */
  get excess(): string | undefined {
    return this.debt.until > performance.now() ? this.debt.name : undefined;
  }

  get mustWait(): boolean {
    const { steps, ms } = this.turn;
    return steps >= TURN.steps || ms + this.workedMs >= TURN.ms || this.excess !== undefined;
  }

  /** Charges the time from now until the event loop moves on. That takes in aedes, which reads a tick later. */
  startWork(): void {
    if (this.workingSince !== undefined) return;
    this.workingSince = performance.now();
    queueMicrotask(() => {
      const { workedMs } = this;
      this.workingSince = undefined;
      this.turn.ms += workedMs;
      this.charge(this.time, workedMs, 0);
    });
  }

  spend(steps: number, bytes: number = 0): void {
    this.turn.steps += steps;
    this.charge(this.work, steps, bytes);
  }

  charge(rate: Rate, count: number, bytes: number): void {
    const until = this.endOf(rate, count, bytes);
    this.paidUntil.set(rate.name, until);
    if (until > this.debt.until) this.debt = { name: rate.name, until };
  }

  /** For what is refused instead of slowed. False, and nothing is charged, if one more is past the rate. */
  take(rate: Rate): boolean {
    const until = this.endOf(rate, 1, 0);
    if (until > performance.now()) return false;
    this.paidUntil.set(rate.name, until);
    return true;
  }

  /** Calls back in a later turn, once there is no debt, and in the order of asking. */
  wait(next: () => void): void {
    this.waiting.push(next);
    this.setWake();
  }

  private get workedMs(): number {
    if (this.workingSince === undefined) return 0;
    return Math.min(performance.now() - this.workingSince, LONGEST_WORK_MS);
  }

  private endOf({ name, perSecond, bytesPerSecond, burst }: Rate, count: number, bytes: number): number {
    const earliest = performance.now() - burst * 1000;
    const seconds = Math.max(count / perSecond, bytesPerSecond ? bytes / bytesPerSecond : 0);
    return Math.max(this.paidUntil.get(name) ?? earliest, earliest) + seconds * 1000;
  }

  private setWake(): void {
    if (this.isWakeSet || this.waiting.length === 0) return;
    this.isWakeSet = true;
    const delay = this.debt.until - performance.now();
    if (delay > 0) setTimeout(() => this.wake(), delay).unref();
    else setImmediate(() => this.wake());
  }

  private wake(): void {
    this.turn = { steps: 0, ms: 0 };
    for (let left = this.waiting.length; left > 0 && !this.mustWait; left--) this.waiting.shift()?.();
    this.isWakeSet = false;
    this.setWake();
  }
}
