// The time-weighted mean of a channel's reading over its last window. Times are monotonic, in milliseconds.
import { converter } from './units.js';

/** Readings that fit in one such part of a window are merged, so it holds at most twice so many slices. */
export const SLICES = 900;

/** A stretch of time that may have gaps. */
interface Slice {
  from: number;
  to: number;
  /** For how much of it there was a reading. */
  covered: number;
  mean: number;
}

export class Average {
  private slices: Slice[] = [];
  /** What has held since the last note, and when it goes stale. */
  private held: { value: number; since: number; until: number } | undefined;

  constructor(
    private window: number,
    private unit: string,
  ) {}

  get size(): number {
    return this.slices.length;
  }

  /** From now this is the reading, until the next note or until it goes stale. */
  note(value: number | null, until: number, now: number): void {
    if (this.held) this.add(this.held.value, this.held.since, Math.min(this.held.until, now));
    this.held = value === null ? undefined : { value, since: now, until };
    const kept = this.slices.findIndex(({ to }) => to > now - this.window);
    this.slices.splice(0, kept < 0 ? this.slices.length : kept);
  }

  /** Of the window that ends with the last note. Null with no reading now, or with under half of it covered. */
  mean(): number | null {
    if (!this.held) return null;
    const start = this.held.since - this.window;
    let [mean, covered] = [0, 0];
    for (const slice of this.slices) {
      const weight = slice.covered * Math.min((slice.to - start) / (slice.to - slice.from), 1);
      covered += weight;
      mean += (slice.mean - mean) * (weight / covered);
    }
    return covered >= this.window / 2 && Number.isFinite(mean) ? mean : null;
  }

  /** Keeps what still holds for another window or unit. The reading must be noted anew. */
  refit(window: number, unit: string, now: number): void {
    this.note(null, now, now);
    const convert = converter(this.unit, unit);
    // What was merged for a far longer window is too coarse for this one.
    const kept = window < this.window / 10 ? [] : this.slices;
    this.slices = convert ? kept.map((slice) => ({ ...slice, mean: convert(slice.mean) })) : [];
    [this.window, this.unit] = [window, unit];
  }

  private add(value: number, from: number, to: number): void {
    const last = this.slices.at(-1);
    if (to <= from) return;
    if (last && to - last.from <= this.window / SLICES) {
      last.to = to;
      last.covered += to - from;
      last.mean += (value - last.mean) * ((to - from) / last.covered);
    } else this.slices.push({ from, to, covered: to - from, mean: value });
  }
}
