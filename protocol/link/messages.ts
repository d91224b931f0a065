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

export interface Message {
  kind: string;
}

/** `Bodies` has the fields of each kind. */
export type MessageOf<Bodies, K extends keyof Bodies = keyof Bodies> = {
  [Each in K]: { kind: Each } & Bodies[Each];
}[K];

export interface LinkBodies {
  /** A `call` gets a `reply`, and a `reply` an `end`. Each echoes the challenge of the one before. */
  hello: { turn: 'call' | 'reply' | 'end'; challenge: Id; echo: Id };
  offer: { id: Id; point: Buffer };
  choice: { id: Id; points: Buffer[] };
}

/** These hold whatever the round, the roster and the protocol. */
export type LinkMessage<K extends keyof LinkBodies = keyof LinkBodies> = MessageOf<LinkBodies, K>;
