// A rule's last 24 hours, as the time spent in each state in each ten minutes. That is 1.7 kB, whatever the period.
import type { Day, State } from './view.js';

const SLOT_MS = 600_000;
const SLOTS = 144;

const slotAt = (time: number): number => Math.floor(time / SLOT_MS);

export class History {
  /** Rings of milliseconds. */
  private readonly spent = {
    on: new Float32Array(SLOTS),
    off: new Float32Array(SLOTS),
    unknown: new Float32Array(SLOTS),
  };
  private state: State = 'unknown';

  /** Times are by the monotonic clock. */
  constructor(private until: number) {}

  set(decision: boolean | null, now: number): void {
    this.advance(now);
    this.state = decision === null ? 'unknown' : decision ? 'on' : 'off';
  }

  day(now: number): Day {
    this.advance(now);
    const oldest = (slotAt(now) + 1) % SLOTS;
    const summary = (ring: Float32Array): Day[State] => {
      const times = [...ring.subarray(oldest), ...ring.subarray(0, oldest)];
      const seconds = Math.round(times.reduce((sum, ms) => sum + ms) / 1000);
      return { seconds, slots: times.map((ms) => (ms > 0 ? '1' : '0')).join('') };
    };
    const { on, off, unknown } = this.spent;
    return { on: summary(on), off: summary(off), unknown: summary(unknown) };
  }

  private advance(now: number): void {
    const [first, last] = [slotAt(this.until), slotAt(now)];
    for (let slot = Math.max(first, last - SLOTS + 1); slot <= last; slot++) {
      const index = slot % SLOTS;
      if (slot > first) for (const ring of Object.values(this.spent)) ring[index] = 0;
      const ring = this.spent[this.state];
      const ms = Math.min(now, (slot + 1) * SLOT_MS) - Math.max(this.until, slot * SLOT_MS);
      ring[index] = (ring[index] ?? 0) + ms;
    }
    this.until = now;
  }
}
