import type { Suite } from './crypto/suite.js';
import { gossip } from './gossip/protocol.js';
import type { Parts, Protocol } from './protocol.js';
import type { Membership } from './roster/membership.js';

/** The one place that knows which protocols there are. */
export function protocolFor(parts: Parts, membership: Membership, suite: Suite): Protocol {
  return gossip(parts, membership, suite);
}
