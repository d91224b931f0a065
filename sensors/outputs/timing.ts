// When a relay switches. An answer passes three waits on its way to the pin:
//
//   terms ── holdFor ──▶ answer ── whenUnknown ──▶ wanted ── onDelay or offDelay, and minInterval ──▶ isOn
//
// This has no clock or timer of its own. Times are in milliseconds.

/** Each delay is drawn afresh from between the two. */
export type Delay = readonly [number, number];

export interface TimingOptions {
  whenUnknown: 'on' | 'off';
  holdFor: number;
  onDelay: Delay;
  offDelay: Delay;
  minInterval: number;
  safeAtOnce: boolean;
}

/** The answer is true if all are, false if any is, and otherwise unknown. */
export type Terms = (boolean | null)[];

export interface Wait {
  setting: 'holdFor' | 'onDelay' | 'offDelay' | 'minInterval';
  until: number;
}

export class Timing {
  isOn: boolean;
  /** While `holdFor` runs, the last known one. */
  answer: boolean | null = null;
  /** What ends next. `step` must be called again by then. */
  wait: Wait | undefined;
  private readonly safe: boolean;
  private wanted: boolean;
  /** When `wanted` will have held for its delay. */
  private ripeAt = -Infinity;
  private switchedAt = -Infinity;
  /** Since when a term has been unknown. */
  private blindSince: number | undefined = -Infinity;

  constructor(private readonly options: TimingOptions) {
    this.safe = options.whenUnknown === 'on';
    this.isOn = this.wanted = this.safe;
  }

  /** Taking the pin counts as a switch, so restarts cannot hurry a load. */
  onTaken(now: number): void {
    this.switchedAt = now;
  }

  step(terms: Terms, now: number): void {
    const { holdFor, onDelay, offDelay, minInterval, safeAtOnce } = this.options;
    this.blindSince = terms.includes(null) ? (this.blindSince ?? now) : undefined;
    const lostAt = (this.blindSince ?? Infinity) + holdFor;
    const isOpen = terms.includes(null) && !terms.includes(false);
    const isHeld = isOpen && now < lostAt;
    if (!isHeld) this.answer = isOpen ? null : !terms.includes(false);

    const wanted = this.answer ?? this.safe;
    if (wanted !== this.wanted) {
      const [from, to] = wanted ? onDelay : offDelay;
      [this.wanted, this.ripeAt] = [wanted, now + from + Math.random() * (to - from)];
    }

    const restedAt = this.switchedAt + minInterval;
    const latest = safeAtOnce && wanted === this.safe ? lostAt : Infinity;
    const dueAt = Math.min(Math.max(this.ripeAt, restedAt), latest);
    if (wanted !== this.isOn && now >= dueAt) [this.isOn, this.switchedAt] = [wanted, now];

    if (isHeld && (wanted === this.isOn || lostAt < dueAt)) this.wait = { setting: 'holdFor', until: lostAt };
    else if (wanted === this.isOn) this.wait = undefined;
    else if (restedAt > this.ripeAt) this.wait = { setting: 'minInterval', until: dueAt };
    else this.wait = { setting: wanted ? 'onDelay' : 'offDelay', until: dueAt };
  }

  /** A shutdown never waits. */
  stop(): void {
    [this.isOn, this.answer, this.wait] = [this.safe, null, undefined];
  }
}
