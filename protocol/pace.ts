// A member's own pace. Each fresh reading that it feeds buys the others more answers, so how often it feeds one
// goes by its own clock, whatever round they name.

/** Feeds are this much of a period apart, on average. That leaves room for clocks that differ by a tenth. */
const SPACING = 7 / 8;

/** And never less than this. Two feeds at one instant would cancel, beside another member's that are far apart. */
const LEAST_SPACING = 1 / 2;

/** A round is remembered for so many periods, which is longer than any seat takes a list for it. */
const REMEMBERED = 3;

interface Feed {
  round: number;
  at: number;
  period: number;
  /** The feeds that the time up to `at` has not paid for, this one included. */
  owed: number;
}

/** It outlives a node, or a hub could start the count afresh by showing other terms for a moment. */
export class Pace {
  /** The newest last. */
  private feeds: Feed[] = [];

  private get last(): Feed | undefined {
    return this.feeds.at(-1);
  }

  /** A second reading in one round would stand beside the others' same ones. */
  hasFed(round: number): boolean {
    return this.feeds.some((feed) => feed.round === round);
  }

  /** When a whole spacing has passed since the last feed. */
  dueAt(period: number): number {
    return this.last ? this.last.at + gapOf(this.last, period) : Number.NEGATIVE_INFINITY;
  }

  /** One feed may come early, for a member to fall in step with the others. */
  earliestAt(period: number): number {
    const { last } = this;
    return last
      ? last.at + Math.max(last.owed - 1, LEAST_SPACING / SPACING) * gapOf(last, period)
      : Number.NEGATIVE_INFINITY;
  }

  feed(round: number, now: number, period: number): void {
    const { last } = this;
    const unpaid = last ? Math.max(last.owed - (now - last.at) / gapOf(last, period), 0) : 0;
    const recent = this.feeds.filter((feed) => feed === last || now - feed.at < REMEMBERED * feed.period);
    // A demo's rounds come at any speed, and run up no debt.
    this.feeds = [
      ...recent.slice(-REMEMBERED / LEAST_SPACING),
      { round, at: now, period, owed: Math.min(unpaid, 1) + 1 },
    ];
  }

  /** For a feed of which nothing has left the node. */
  takeBack(): void {
    this.feeds.pop();
  }
}

/** Both periods have been accepted. */
function gapOf(last: Feed, period: number): number {
  return SPACING * Math.min(last.period, period);
}
