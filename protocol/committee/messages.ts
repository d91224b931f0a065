import type { Side } from '../hysteresis.js';
import type { Id, MessageOf } from '../link/messages.js';

export const SALT_BYTES = 16;
export const CHECK_BYTES = 8;
export const DIGEST_BYTES = 16;
export const NONCE_BYTES = 16;

/** One summand of a number that nobody knows. */
export type Share = bigint & { readonly kind: 'share' };

/** Members are known by their places in the roster. */
export interface Call {
  sitting: Id;
  /** Of two sittings in a round, the one with the higher rank is the later. */
  rank: number;
  /** The chair first. */
  seats: number[];
  /** By rule. */
  sides: Side[];
  /** From format 3, one from each seat but the chair. See nonces.ts. */
  nonces?: Buffer[] | undefined;
}

/** Tells a seat which key a mask came from, and whether its own copy gives the same. */
export interface Receipt {
  key: Id;
  check: Buffer;
}

/** What is public about a contribution. */
export interface Entry {
  member: number;
  /** Bit c is set if the member has read channel c. */
  flags: number;
  salt: Buffer;
}

/** What a sitting found. The bit strings are by member, but for `bits`, which is by rule. */
export interface Result {
  sitting: Id;
  seats: number[];
  heard: Buffer;
  /** For each channel, who had read it. With groups, some of them may not count. */
  counted: Buffer[];
  /** 0 for a rule that fell short of its quorum. */
  bits: Buffer;
}

/** A list that seats object to is revised. Each revision has triples of its own. */
interface Run {
  sitting: Id;
  revision: number;
}

export interface Bodies {
  call: Call;
  /** A receipt for each seat but the chair. The nonce is for a later sitting, should the sender sit on it. */
  contribute: {
    sitting: Id;
    flags: number;
    salt: Buffer;
    masked: Share[];
    receipts: Receipt[];
    nonce?: Buffer | undefined;
  };
  /** The committee is short, and the sender does not sit on it. */
  pass: { sitting: Id };
  /** The sender knows better which rules are ON. */
  outdated: { sitting: Id; sides: Side[] };
  /** That sitting is over for the sender, which knows of this rank. */
  adjourned: { sitting: Id; rank: number };
  /** The sender takes no part in the rest of this round. */
  absent: object;
  /** Asks for the result, or a sign of life. It names the receiver's sitting, if the sender is in one. */
  poll: { sitting: Id; rank: number };

  list: Run & { entries: (Entry & Receipt)[] };
  object: Run & { members: number[] };
  unreachable: { sitting: Id; member: number };

  columns: Run & { nonce: Buffer; base: Id; columns: Buffer };
  corrections: Run & { nonce: Buffer; bits: Buffer };
  'no-base': Run & { nonce: Buffer };

  /** The last layer's bits are shares of the rules' own. */
  share: Run & { layer: number; digest: Buffer; bits: Buffer };
  opened: Run & { layer: number; bits: Buffer };
  /** It holds for a receiver whose latest sitting has no higher rank. */
  result: Result & { rank: number };

  /** From format 3. A chair asks a seat for a nonce, and a seat that has been called with a stale one gives another. */
  summon: object;
  nonce: { nonce: Buffer };
}

export type Message<K extends keyof Bodies = keyof Bodies> = MessageOf<Bodies, K>;
