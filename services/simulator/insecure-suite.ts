// Stands in for a suite where only time and bytes count. It has the suite's sizes, and hides nothing:
// a capsule is its own secret.
import { SUITE_SIZES, type Suite, type SuiteName } from '../../protocol/crypto/suite.js';

export function insecureSuite(suite: SuiteName, onOpen: () => void): Suite {
  const sizes = SUITE_SIZES[suite];
  return {
    keyPair: (name, seed) => ({
      name,
      suiteKey: Buffer.alloc(sizes.publicKey, seed).toString('base64url'),
      delegate: () => Buffer.alloc(sizes.key),
      encapsulate(random) {
        const capsule = random(sizes.capsule);
        return { capsule, secret: capsule };
      },
      open(reencrypted) {
        onOpen();
        return reencrypted.subarray(0, sizes.capsule);
      },
    }),
    hold: (capsule) => ({ reencrypt: () => Buffer.alloc(sizes.reencrypted, capsule) }),
  };
}
