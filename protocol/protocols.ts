import { committee } from './committee/protocol.js';
import type { Suite } from './crypto/suite.js';
import { gossip } from './gossip/protocol.js';
import type { Parts, Protocol } from './protocol.js';
import type { Membership } from './roster/membership.js';

/** The one place that knows which protocols there are. */
export function protocolFor(parts: Parts, membership: Membership, suite: Suite | undefined): Protocol {
  if (membership.roster.committee) return committee(parts, membership);
  if (!suite) throw new TypeError('gossip needs a suite');
  return gossip(parts, membership, suite);
}
