// From the edges on a pin to a rate. Times are in milliseconds.
import { NoReading } from '../driver.js';
import type { Level } from '../hardware/gpio.js';

export interface Counter {
  onEdge(level: Level): void;
  /** Undefined until two pulses have come or a window has passed. Throws while the rate cannot be known. */
  hertz(): number | undefined;
}

interface Pulse {
  at: number;
  /** The line was not seen to fall and stay low for the debounce time: noise, or a pulse that we were too busy for. */
  isFaint: boolean;
}

/** So many pulses from before the window are kept, to judge a faint one by. */
const KEPT = 5;
/** A faint pulse is in step if it is at least this share of the usual spacing from both neighbours. */
const IN_STEP = 0.8;
/** After so many windows of silence, a lone pulse shows a meter that is all but at rest. */
const LONG_SILENCE = 10;
/** More falls, each a debounce time apart or more, than any contact's bounce holds. */
const TRAIN = 10;

/** When the pulses came, without the odd faint one that is out of step. Where many are faint, they are just short. */
function withoutNoise(pulses: Pulse[]): number[] {
  const faint = pulses.filter(({ isFaint }) => isFaint).length;
  if (faint > Math.ceil(pulses.length / 4)) return pulses.map(({ at }) => at);
  const times: number[] = [];
  for (const [index, { at, isFaint }] of pulses.entries()) {
    const [before, last] = [times.at(-2), times.at(-1)];
    if (!isFaint) times.push(at);
    else if (before !== undefined && last !== undefined) {
      const usual = last - before;
      const next = pulses[index + 1]?.at;
      if (Math.min(at - last, (next ?? Infinity) - at) < IN_STEP * usual) continue;
      // Until the next pulse bears it out, it may keep the rate up but not raise it.
      times.push(next === undefined ? Math.max(at, last + usual) : at);
    }
  }
  return times;
}

/** Takes each fall, and says whether the debounce is swallowing pulses and not just bounces. */
function overrunDetector(debounce: number): (at: number, isCounted: boolean) => boolean {
  let falls: { at: number; isCounted: boolean }[] = [];
  return (at, isCounted) => {
    if (at - (falls.at(-1)?.at ?? -Infinity) < debounce) return false;
    falls = [...falls.slice(1 - TRAIN), { at, isCounted }];
    const swallowed = falls.filter((fall) => !fall.isCounted).length;
    if (falls.length < TRAIN || swallowed === 0) return false;
    // Near a spacing of twice the debounce time, jitter lets some through.
    const spacing = (at - (falls[0]?.at ?? at)) / (TRAIN - 1);
    return swallowed === TRAIN || spacing < 2.5 * debounce;
  };
}

export function counter(window: number, debounce: number, firstLevel: Level): Counter {
  const began = performance.now();
  const isOverrun = overrunDetector(debounce);
  let overrunAt = -Infinity;
  let pulses: Pulse[] = [];
  let edge = { level: firstLevel, at: -Infinity };
  /** The latest pulse, if it began on a high line. Staying low shows it to be real. */
  let open: Pulse | undefined;

  function confirm(now: number): void {
    if (open && edge.level === 0 && now - edge.at >= debounce) open.isFaint = false;
  }

  return {
    onEdge(level) {
      const at = performance.now();
      confirm(at);
      // Anything but low-then-high holds a fall. High twice is a whole pulse that passed unseen.
      if (edge.level === 1 || level === 0) {
        const isCounted = at - edge.at >= debounce;
        if (isCounted) {
          const pulse = { at, isFaint: debounce > 0 };
          pulses.push(pulse);
          open = edge.level === 1 ? pulse : undefined;
        }
        if (isOverrun(at, isCounted)) overrunAt = at;
      }
      edge = { level, at };
    },
    hertz() {
      const now = performance.now();
      const isRecent = (at: number): boolean => now - at <= window;
      confirm(now);
      pulses = pulses.filter((_, index) => isRecent(pulses[index + KEPT]?.at ?? now));
      if (isRecent(overrunAt)) {
        throw new NoReading(
          `pulses come too fast for a debounce of ${debounce}ms: lower \`debounce\`, or check the pull-up if the meter is slow`,
        );
      }
      const times = withoutNoise(pulses).filter((at, index, all) => isRecent(at) || index >= all.length - 2);
      const [first, last] = [times[0], times.at(-1)];
      if (first !== undefined && last !== undefined && last > first) {
        // A silence longer than the pulses' spacing shows that the rate has fallen at least that far.
        return 1000 / Math.max((last - first) / (times.length - 1), now - last);
      }
      if (isRecent(began)) return undefined;
      if (last === undefined) return 0;
      const silence = Math.max(last - began, now - last);
      if (silence >= LONG_SILENCE * window) return 1000 / silence;
      throw new NoReading('a rate needs two pulses: waiting for the second');
    },
  };
}
