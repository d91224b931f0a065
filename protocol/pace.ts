// A member's own pace. Each fresh reading that it feeds buys the others more answers, so how often it feeds one
// goes by its own clock, whatever round they name.

/** Feeds are this much of a period apart, on average. That leaves room for clocks that differ by a tenth. */
const SPACING = 7 / 8;

interface Feed {
  at: number;
  period: number;
  /** The feeds that the time up to `at` has not paid for, this one included. */
  owed: number;
}

/** It outlives a node, or a hub could start the count afresh by showing other terms for a moment. */
export class Pace {
  private last: Feed | undefined;
  private beforeLast: Feed | undefined;

  /** When a whole spacing has passed since the last feed. */
  dueAt(period: number): number {
    return this.last ? this.last.at + gapOf(this.last, period) : Number.NEGATIVE_INFINITY;
  }

  /** One feed may come early, for a member to fall in step with the others. */
  earliestAt(period: number): number {
    const { last } = this;
    return last ? last.at + (last.owed - 1) * gapOf(last, period) : Number.NEGATIVE_INFINITY;
  }

  feed(now: number, period: number): void {
    const { last } = this;
    const unpaid = last ? Math.max(last.owed - (now - last.at) / gapOf(last, period), 0) : 0;
    this.beforeLast = last;
    // A demo's rounds come at any speed, and run up no debt.
    this.last = { at: now, period, owed: Math.min(unpaid, 1) + 1 };
  }

  /** For a feed of which nothing has left the node. */
  takeBack(): void {
    this.last = this.beforeLast;
  }
}

/** Both periods have been accepted. */
function gapOf(last: Feed, period: number): number {
  return SPACING * Math.min(last.period, period);
}
