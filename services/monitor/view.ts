// What `odin watch` and the page show. The browser imports these types, so this file holds no code.
import type { DecisionRecord } from '../../protocol/record.js';

export type NodeState = 'on' | 'off' | 'unknown' | 'offline';

/** `split`: some nodes say ON and others OFF. */
export type Answer = 'on' | 'off' | 'unknown' | 'split';

/** One node's part in one rule. */
export interface Row {
  node: string;
  state: NodeState;
  /** In plain words, whenever the state is neither on nor off. */
  reason?: string;
  /** Nothing is known to be wrong: the node's first decision may still come. */
  isAwaited?: boolean;
  /** It feeds none of the rule's channels, and only gets its decisions. */
  isListener?: boolean;
  /** Absent unless it speaks for the present. */
  record?: DecisionRecord;
  /** A character for each of the view's `rounds`: 1 on, 0 off, ? unknown, a space for no record. */
  history: string;
}

export interface RuleView {
  name: string;
  question?: string;
  /** These need a roster. What is compared with the threshold; `several` have no one unit, and so no one error. */
  subject?: 'mean' | 'total' | 'reading' | 'several';
  unit?: string;
  /** The error that gossip works down to. */
  tolerance?: number;
  /** Absent for gossip. Who sat last, the chair first; empty if no sitting speaks for the present. */
  committee?: string[];
  /** How many members feed the rule, where some do not. */
  feeders?: number;
  /** Who had a reading in the last round and was not counted, and for whose sake. */
  out?: string;
  answer: Answer;
  /** Who says what, in a line. */
  summary: string;
  /** As a row's, with ! for a split. */
  history: string;
  rows: Row[];
}

export interface View {
  network?: string;
  /** Why nothing is known now. */
  problem?: string;
  /** Where terms wait to be accepted, and what to do, if they wait anywhere. */
  terms?: string;
  /** Those whom the roster does not list yet. Absent if there are none. */
  newcomers?: { invited: string[]; joining: string[] };
  /** In milliseconds. Needs a roster. */
  period?: number;
  /** The latest rounds, oldest first. */
  rounds: number[];
  /** When each was first heard of, in milliseconds since 1970. Null if it ended before the viewer came. */
  times: (number | null)[];
  /** `neighbours` are indices into this list. */
  nodes: { name: string; isOnline: boolean; neighbours: number[] }[];
  rules: RuleView[];
}
