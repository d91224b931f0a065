// What the node asks of a protocol. It keeps the time, the rounds' numbers and the links; the rest is here.
import type { Random } from './crypto/random.js';
import type { Emit } from './events.js';
import type { Hysteresis } from './hysteresis.js';
import type { Footing, Link, Links } from './link/links.js';
import type { Message } from './link/messages.js';
import type { Transfers } from './link/transfers.js';
import type { Readings } from './roster/channel.js';

/** The node's, and so they outlast a change of roster or of protocol. */
export interface Parts<M extends Message = Message> {
  links: Links<M>;
  transfers: Transfers;
  hysteresis: Hysteresis;
  /** This node's own, by rule. */
  thresholds: Record<string, number>;
  random: Random;
  emit: Emit;
}

/** One protocol under one roster. It does nothing until it is called, so it can be made ahead of its first round. */
export interface Protocol extends Footing {
  /** This node has all that it needs for a round. */
  readonly isReady: boolean;
  addRows(rows: Map<string, Buffer>): void;
  /** Without `readings`, an earlier life of this node may have contributed to the round, so this one must not. */
  begin(round: number, readings: Readings | undefined, now: number): Round;
  /** The next step in preparing for later rounds. */
  chore(): (() => void) | undefined;
}

/** One round at one node. It gives exactly one record for each rule. */
export interface Round {
  /** Something that rests on the reading has left the node. Until then, the round can be dropped at no cost. */
  readonly isSpent: boolean;
  readonly hasPublished: boolean;
  /** When `onDeadline` is due. */
  readonly deadline: number;
  onDeadline(now: number): void;
  /** There is time for chores. */
  readonly isQuiet: boolean;
  /** A costly step that needs no message. */
  readonly hasWork: boolean;
  work(now: number): void;
  /** Something may have to be sent again. */
  readonly needsTicks: boolean;
  tick(): void;
  /** Throws a Refusal for a message that makes no sense. */
  receive(link: Link, message: Message, now: number): void;
  onPresence(): void;
  /** The other end has restarted. */
  forget(link: Link): void;
  /** Follows every event. */
  review(now: number): void;
  /** What is still undecided is unknown. */
  end(now: number): void;
}
