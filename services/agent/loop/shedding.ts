import { monotonic } from '../../lib/timing/clock.js';
import type { Loop } from './loop.js';

/** Over time, messages may take this much of the thread. */
const SHARE = 0.5;

/** How far they may run ahead of that: two seconds of unbroken work. */
const BURST_MS = 1000;

/**
 * For a loop in the socket's own thread. A flood would queue there ahead of the broker's answer to a keep-alive,
 * so past its share of the time it is dropped. The protocol sends again what matters.
 */
export function shedding(loop: Loop, clock: () => number = monotonic): Loop {
  /** When the work so far would have ended, had it kept to its share. */
  let paidUntil = Number.NEGATIVE_INFINITY;
  return {
    ...loop,
    feed(input) {
      if (input.type !== 'message') return loop.feed(input);
      const now = clock();
      if ((paidUntil - now) * SHARE > BURST_MS) return false;
      const isTaken = loop.feed(input);
      // A process that was frozen in mid-step has done no work meanwhile.
      paidUntil = Math.max(paidUntil, now) + Math.min(clock() - now, BURST_MS) / SHARE;
      return isTaken;
    },
  };
}
