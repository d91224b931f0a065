import type { Handed } from './capsules.js';
import type { Garbled } from './comparison.js';
import type { Mix } from './mix.js';
import type { Blinded, State } from './update.js';

export const ID_BYTES = 8;

/** Random, in hexadecimal. */
export type Id = string;

/** Stands before every message. */
export interface Header {
  /** The sender's id for this link, new at each start. */
  from: Id;
  /** The receiver's, as far as the sender knows. */
  to: Id;
  round: number;
  digest: string;
}

/** Each side's id for one exchange. */
export interface Ids {
  sender: Id;
  receiver: Id;
}

interface Bodies {
  /** A `call` gets a `reply`, and a `reply` an `end`. Each echoes the challenge of the one before. */
  hello: { turn: 'call' | 'reply' | 'end'; challenge: Id; echo: Id };
  offer: { id: Id; point: Buffer };
  choice: { id: Id; points: Buffer[] };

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

export type Kind = keyof Bodies;
export type Message<K extends Kind = Kind> = { [Each in K]: { kind: Each } & Bodies[Each] }[K];
export type Body<K extends Kind> = Bodies[K];

/** These hold whatever the round and the roster. */
export type LinkMessage = Message<'hello' | 'offer' | 'choice'>;

export function isLinkKind(kind: Kind): kind is LinkMessage['kind'] {
  return kind === 'hello' || kind === 'offer' || kind === 'choice';
}
