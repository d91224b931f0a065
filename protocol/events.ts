import type { Suite } from './crypto/suite.js';
import type { DecisionRecord } from './record.js';
import type { Membership } from './roster/membership.js';
import type { Roster } from './roster/roster.js';

/** What goes into a node. */
export type Event =
  | { type: 'message'; from: string; bytes: Buffer }
  /** A member that `abstains` has not accepted the terms, and counts as offline. */
  | { type: 'presence'; member: string; isOnline: boolean; abstains?: boolean }
  /** New rows hold at once. A new roster waits for the next round. */
  | { type: 'membership'; membership: Membership; suite: Suite | undefined }
  /** Due at the node's `wakeAt`. */
  | { type: 'timer' }
  /** Starts a round ahead of the timer. */
  | { type: 'advance'; round: number };

export type DropCause = 'stranger' | 'version' | 'unauthentic' | 'malformed' | 'stale';

/** Which side of its hysteresis each rule is on, to keep across a restart. `rule` tells an edit. */
export type Remembered = { name: string; rule: string; isOn: boolean }[];

/** What comes out. None of it holds a reading, a mask or a key in the clear. */
export type Output =
  | { type: 'send'; to: string; bytes: Buffer }
  | { type: 'decision'; record: DecisionRecord }
  /** One that `replaces` the last has its place: that one had spent no reading, and gives no record. */
  | { type: 'round'; round: number; replaces?: true }
  /** This roster is now in force. */
  | { type: 'roster'; roster: Roster }
  /** Every member is online, and this node has all that it needs for a round. */
  | { type: 'ready' }
  | { type: 'flip'; remembered: Remembered }
  /** A member has named a later round, sooner than this node's pace allows. */
  | { type: 'hurried'; by: string }
  /** The node was online and had a reading, and a result does not count it. */
  | { type: 'left-out'; round: number; channel: string; why: string }
  | { type: 'clamped'; channel: string }
  | { type: 'count'; what: 'exchange' | 'retry' | 'refusal' }
  | { type: 'dropped'; from: string; cause: DropCause; detail: string };

export type Emit = (output: Output) => void;
