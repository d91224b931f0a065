import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../input/refusal.js';
import type { Subscriber } from './subscriber.js';

/** Beyond the time that a step should take. */
const PATIENCE_MS = 30_000;

/** Agents that only poll their sensors and wait are busy for less of the time than this. */
const WORKING_SHARE = 0.25;

/** Waits for a step that should take `ms`. `what` says what is wrong if it is overdue. */
export type Within = <T>(step: Promise<T>, ms: number, what: string) => Promise<T>;

interface Watched extends Pick<Subscriber, 'isUpSince'> {
  /** The time that the demo's threads have spent at work so far. */
  busyMs(): number;
  hasOtherBroker: boolean;
}

/**
 * A step is overdue only once it has had all its time with the broker up and the demo idle, so a slow machine
 * takes as long as it needs. It rejects when the signal aborts.
 */
export function patience(demo: Watched, signal: AbortSignal, graceMs: number = PATIENCE_MS): Within {
  const advice = demo.hasOtherBroker
    ? 'check that the broker lets the demo use the topics odin/demo/#'
    : 'the demo has stopped making progress; run it with ODIN_LOG_LEVEL=debug to see where';

  async function overdue(ms: number, what: string, done: AbortSignal): Promise<never> {
    for (;;) {
      const [start, busyBefore] = [performance.now(), demo.busyMs()];
      await sleep(Math.min(ms + graceMs, 2 ** 31 - 1), undefined, { signal: done });
      const hasWorked = demo.busyMs() - busyBefore > WORKING_SHARE * (performance.now() - start);
      if (!hasWorked && demo.isUpSince(start)) throw new Refusal(`${what}: ${advice}`);
    }
  }

  return async (step, ms, what) => {
    const done = new AbortController();
    const onAbort = (): void => done.abort();
    signal.addEventListener('abort', onAbort);
    try {
      signal.throwIfAborted();
      return await Promise.race([step, overdue(ms, what, done.signal)]);
    } finally {
      signal.removeEventListener('abort', onAbort);
      done.abort();
    }
  };
}
