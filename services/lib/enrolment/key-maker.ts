import type { SuiteName } from '../../../protocol/crypto/suite.js';
import { loadSuite } from '../../../protocol/crypto/suites.js';
import { rowMaker } from '../../../protocol/gossip/keys.js';
import { neighboursOf } from '../../../protocol/roster/members.js';
import type { Membership } from '../../../protocol/roster/membership.js';

/** The two key computations that need a suite. An agent hands them to the thread that has loaded one. */
export interface KeyMaker {
  suiteKeys(seed: Buffer): Promise<Record<SuiteName, string>>;
  /** The rows that this node makes, by holder. */
  rows(membership: Membership): Promise<Map<string, Buffer>>;
}

export const localKeyMaker: KeyMaker = {
  async suiteKeys(seed) {
    const keyOf = async (suite: SuiteName): Promise<string> =>
      (await loadSuite(suite)).keyPair('', seed).suiteKey;
    return { afgh: await keyOf('afgh'), p256: await keyOf('p256') };
  },
  async rows({ roster, name, seed }) {
    const rowFor = rowMaker((await loadSuite(roster.suite)).keyPair(name, seed), roster);
    return new Map(neighboursOf(roster, name).map((holder) => [holder.name, rowFor(holder.name)]));
  },
};
