import type { Id, MessageOf } from '../link/messages.js';
import type { Handed } from './capsules.js';
import type { Garbled } from './comparison.js';
import type { Mix } from './mix.js';
import type { Blinded, State } from './update.js';

/** Each side's id for one exchange. */
export interface Ids {
  sender: Id;
  receiver: Id;
}

export interface Bodies {
  propose: { id: Id; step: number; mix: Mix };
  accept: Ids & { mix: Mix };
  /** The sender is already at this step. */
  busy: { id: Id; step: number };
  /** No use now; the sender will say `changed`. */
  later: { id: Id };
  changed: object;
  part1: Ids & { state: State; handed: Handed | undefined };
  part2: Ids & { numerators: Blinded[]; capsule: Buffer; check: Buffer };
  /** The sender has not applied this exchange, and never will. */
  gone: Ids;

  question: {
    id: Id;
    /** The base transfers that the columns extend. */
    base: Id;
    mix: Mix;
    exponent: number;
    handed: Handed;
    rules: { rule: number; columns: bigint[] }[];
  };
  answer: { id: Id; circuits: Garbled[] };
  decline: { id: Id; cause: 'no-base' | 'asked-before' | 'no-quorum' | 'unreadable' };
}

export type Message<K extends keyof Bodies = keyof Bodies> = MessageOf<Bodies, K>;
