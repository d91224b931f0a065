export const ID_BYTES = 8;

/** Random, in hexadecimal. */
export type Id = string;

export const NO_ID: Id = '00'.repeat(ID_BYTES);

/** Stands before every message. */
export interface Header {
  /** The sender's id for this link, new at each start. */
  from: Id;
  /** The receiver's, as far as the sender knows. */
  to: Id;
  round: number;
  digest: string;
}

export interface Message {
  kind: string;
}

/** `Bodies` has the fields of each kind. */
export type MessageOf<Bodies, K extends keyof Bodies = keyof Bodies> = {
  [Each in K]: { kind: Each } & Bodies[Each];
}[K];

/** One end's part in a link's session keys. */
export interface Half {
  /** Counts the sender's renewals, from 1. */
  serial: number;
  key: Buffer;
  /** The serial of the receiver's half that the sender has. */
  holds: number;
}

/** The optional fields are there from wire version 2. */
export interface LinkBodies {
  /** A `call` gets a `reply`, and a `reply` an `end`. Each echoes the challenge of the one before. */
  hello: { turn: 'call' | 'reply' | 'end'; challenge: Id; echo: Id; half?: Half | undefined };
  offer: { id: Id; point: Buffer; serial?: number | undefined };
  choice: { id: Id; points: Buffer[] };
}

/** These hold whatever the round, the roster and the protocol. */
export type LinkMessage<K extends keyof LinkBodies = keyof LinkBodies> = MessageOf<LinkBodies, K>;
