import type { Parts } from '../protocol.js';
import type { Advances } from './advances.js';
import type { Capsules, Held } from './capsules.js';
import type { Keyring } from './keys.js';
import type { Message } from './messages.js';
import type { Mix } from './mix.js';
import type { State } from './update.js';

/** What the parts of one round share. */
export interface Context extends Parts<Message> {
  round: number;
  keyring: Keyring;
  capsules: Capsules;
  advances: Advances;
}

/** Where a node stands in a round. An exchange replaces it whole, so a question can keep an earlier one. */
export interface Standing {
  state: State;
  mix: Mix;
  /** Absent before the first exchange. */
  held?: Held;
}
