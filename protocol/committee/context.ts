import type { Parts } from '../protocol.js';
import type { Call, Message } from './messages.js';
import type { Nonces } from './nonces.js';
import type { Peers } from './peers.js';
import type { Plan } from './plan.js';

/** What the parts of one round share. */
export interface Context extends Parts<Message> {
  round: number;
  /** The roster's. */
  digest: string;
  plan: Plan;
  peers: Peers;
  /** From format 3. They outlast the round. */
  nonces: Nonces | undefined;
  /** Each member's latest columns, until a seat takes them. They can overtake the call or the list. */
  columns: Map<number, Message<'columns'>>;
}

export interface Sitting extends Call {
  /** See `agendaOf`. */
  agenda: string;
}
