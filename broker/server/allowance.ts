/**
 * What one account may ask of the broker. All its connections share it, and a new login does not renew it.
 *
 * Work is counted in steps: a packet read, a filter, a delivery, a retained message looked at. Accounts take
 * turns of a few hundred steps, so on a machine of any speed a flood delays the others by one turn at a time.
 * Rates come on top. Whatever is past one is charged as a debt, and the account waits until that is paid.
 */
import type { Limits } from './limits.js';
import type { Outbox } from './outbox.js';

const STEPS_PER_TURN = 256;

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
  /** By rate: when all that was charged would have ended, had it come at that rate. */
  private readonly paidUntil = new Map<string, number>();
  private debt = { name: '', until: Number.NEGATIVE_INFINITY };
  private stepsInTurn = 0;
  private readonly waiting: (() => void)[] = [];
  private isWakeSet = false;

  constructor({ stepsPerSecond: perSecond, bytesPerSecond }: Limits) {
    this.work = { name: 'it asks too much of the broker', perSecond, bytesPerSecond, burst: 1 };
  }

  /** The name of the rate that it is past, if any. */
  get excess(): string | undefined {
    return this.debt.until > performance.now() ? this.debt.name : undefined;
  }

  get mustWait(): boolean {
    return this.stepsInTurn >= STEPS_PER_TURN || this.excess !== undefined;
  }

  spend(steps: number, bytes: number = 0): void {
    this.stepsInTurn += steps;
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
    this.stepsInTurn = 0;
    for (let left = this.waiting.length; left > 0 && !this.mustWait; left--) this.waiting.shift()?.();
    this.isWakeSet = false;
    this.setWake();
  }
}
