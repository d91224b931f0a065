// Apart from pair messages, each topic that an agent follows holds a state, so only its latest message matters.
// A topic gets a few turns in a span of time. Past those, its latest message waits for the next span.
import type { Logger } from 'pino';
import { HOME_ASSISTANT_STATUS } from '../../broker/topics.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import { throttle } from '../lib/reporting/throttle.js';

interface Pace {
  spanMs: number;
  turns: number;
}

const USUAL: Pace = { spanMs: 1000, turns: 5 };

/** Every member answers a birth with all its entities. */
const BIRTHS: Pace = { spanMs: 10_000, turns: 2 };

/** So many times a topic's turns are no busy moment. */
const FLOOD = 10;

/** A status, a notice and keys from each member, with room to spare. */
const MOST_TOPICS = 4 * LIMITS.members;
const MOST_WAITING_BYTES = 8 << 20;

type Handler = (topic: string, payload: Buffer) => void;

export interface FloodGuard {
  take: Handler;
  /** Hands on at once the message that waits on this topic, or all that wait. */
  release(topic?: string): void;
  stop(): void;
}

function paced({ spanMs, turns }: Pace, handle: Handler, warn: (what: string) => void): FloodGuard {
  const counts = new Map<string, number>();
  const waiting = new Map<string, Buffer>();
  let bytes = 0;
  let timer: NodeJS.Timeout | undefined;

  function remove(topic: string): Buffer | undefined {
    const payload = waiting.get(topic);
    waiting.delete(topic);
    bytes -= payload?.length ?? 0;
    return payload;
  }

  function drain(to: Handler, topics = [...waiting.keys()]): void {
    for (const topic of topics) {
      const payload = remove(topic);
      if (payload) to(topic, payload);
    }
  }

  function hold(topic: string, payload: Buffer): void {
    remove(topic);
    if (bytes + payload.length > MOST_WAITING_BYTES) warn('many topics at once');
    else {
      // A copy, as the payload may be a slice of something far larger.
      waiting.set(topic, Buffer.from(payload));
      bytes += payload.length;
    }
  }

  function take(topic: string, payload: Buffer): void {
    timer ??= setTimeout(() => {
      timer = undefined;
      counts.clear();
      drain(take);
    }, spanMs).unref();
    const count = (counts.get(topic) ?? 0) + 1;
    if (count === 1 && counts.size >= MOST_TOPICS) {
      warn('more topics than a network has');
      return;
    }
    counts.set(topic, count);
    if (count === turns * FLOOD) warn(JSON.stringify(topic.slice(0, 200)));
    (count > turns ? hold : handle)(topic, payload);
  }

  return {
    take,
    release: (topic) => drain(handle, topic === undefined ? undefined : [topic]),
    stop() {
      clearTimeout(timer);
      drain(() => {});
    },
  };
}

/** `broker` names it in the log. */
export function guardAgainstFloods(broker: string, log: Logger, handle: Handler): FloodGuard {
  const mayLog = throttle();
  function warn(what: string): void {
    if (mayLog(what))
      log.warn(`${broker} brings a flood of messages on ${what}, and most are skipped: stop what sends them`);
  }
  const [births, others] = [paced(BIRTHS, handle, warn), paced(USUAL, handle, warn)];
  return {
    take: (topic, payload) => (topic === HOME_ASSISTANT_STATUS ? births : others).take(topic, payload),
    release: others.release,
    stop() {
      births.stop();
      others.stop();
    },
  };
}
