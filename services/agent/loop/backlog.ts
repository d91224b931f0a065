// The one way in which an agent sheds a flood of pair messages, in whichever thread its node is.
// Past a limit of those that wait, further ones are dropped. The protocol sends again what matters.
import type { Event } from '../../../protocol/events.js';

const MOST_BYTES = 16 << 20;

/** A small message counts for this much, so that 4,096 at most are waiting. */
const LEAST_BYTES = 4096;

type Message = Extract<Event, { type: 'message' }>;

const weightOf = ({ bytes }: Message): number => Math.max(bytes.length, LEAST_BYTES);

/** The bytes that wait, where any thread can see them. */
export type Backlog = Int32Array;

export const newBacklog = (): Backlog => new Int32Array(new SharedArrayBuffer(4));

/** False if the message must be dropped. */
export function admit(backlog: Backlog, message: Message): boolean {
  if (Atomics.load(backlog, 0) + weightOf(message) > MOST_BYTES) return false;
  Atomics.add(backlog, 0, weightOf(message));
  return true;
}

/** For an admitted message that has been handled. */
export function release(backlog: Backlog, message: Message): void {
  Atomics.sub(backlog, 0, weightOf(message));
}
