import type { Random } from '../crypto/random.js';
import type { Emit } from '../events.js';
import type { Links } from '../link/links.js';
import type { Transfers } from '../link/transfers.js';
import type { Capsules, Held } from './capsules.js';
import type { Keyring } from './keys.js';
import type { Mix } from './mix.js';
import type { State } from './update.js';

/** What the parts of one round share. */
export interface Context {
  round: number;
  keyring: Keyring;
  capsules: Capsules;
  links: Links;
  transfers: Transfers;
  random: Random;
  emit: Emit;
}

/** Where a node stands in a round. An exchange replaces it whole, so a question can keep an earlier one. */
export interface Standing {
  state: State;
  mix: Mix;
  /** Absent before the first exchange. */
  held?: Held;
}
