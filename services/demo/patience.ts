import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../input/refusal.js';
import type { Subscriber } from './subscriber.js';

/** Beyond the time that a step should take. */
const PATIENCE_MS = 30_000;

/** Waits for a step that should take `ms`. `what` says what is wrong if it is overdue. */
export type Within = <T>(step: Promise<T>, ms: number, what: string) => Promise<T>;

/** A step is overdue only once it has had all its time with the broker up. It rejects when the signal aborts. */
export function patience(
  broker: Pick<Subscriber, 'isUpSince'>,
  signal: AbortSignal,
  graceMs: number = PATIENCE_MS,
): Within {
  async function overdue(ms: number, what: string, done: AbortSignal): Promise<never> {
    let start: number;
    do {
      start = performance.now();
      await sleep(Math.min(ms + graceMs, 2 ** 31 - 1), undefined, { signal: done });
    } while (!broker.isUpSince(start));
    throw new Refusal(`${what}: check that the broker lets the demo use the topics odin/demo/#`);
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
