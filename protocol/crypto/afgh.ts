// Ateniese, Fu, Green and Hohenberger's proxy re-encryption on BLS12-381, with Z = e(g1, g2).
//
//   keys         secret (a1, a2); public g2^a2 (96 bytes)
//   key k→j      (g2^j2)^k1                    (96 bytes)
//   encapsulate  capsule g1^r (48 bytes), secret Z^(k1·r)
//   re-encrypt   e(capsule, key k→j) = Z^(k1·r·j2)   (576 bytes)
//   open         that, to the power 1/j2
//
// The scheme's other public value, Z^a1, is not published: only its owner encapsulates under it.
import { Field } from '@noble/curves/abstract/modular.js';
import { Refusal } from '../../input/refusal.js';
import { derive, toScalar } from './bytes.js';
import type { Suite } from './suite.js';

const scalars = Field(0x73eda753299d7d483339d80809a1d80553bda402fffe5bfeffffffff00000001n);

/** The curve's parameter is minus this. */
export const CURVE_PARAMETER = 0xd201000000010000n;

/** Implementations agree on every byte. Their decoders give undefined for the identity and outside the subgroup. */
export interface Bls<G1, G2, GT> {
  decodeG1(bytes: Buffer): G1 | undefined;
  decodeG2(bytes: Buffer): G2 | undefined;
  decodeGT(bytes: Buffer): GT | undefined;
  g1Power(exponent: bigint): Buffer;
  /** Of the generator, without a base. */
  g2Power(exponent: bigint, base?: G2): Buffer;
  /** Of Z, without a base. */
  gtPower(exponent: bigint, base?: GT): Buffer;
  pair(left: G1, right: G2): Buffer;
}

function valid<T>(decode: (bytes: Buffer) => T | undefined, bytes: Buffer): T {
  let element: T | undefined;
  try {
    element = decode(bytes);
  } catch {
    // Refused below, in our own words: a library's message might quote the bytes.
  }
  if (element === undefined) throw new Refusal('not an element of the BLS12-381 subgroup');
  return element;
}

export function afgh<G1, G2, GT>(bls: Bls<G1, G2, GT>): Suite {
  // A node holds up to 961 keys and uses few of them, so each is decoded on first use.
  const decodedKeys = new WeakMap<Buffer, G2>();
  return {
    keyPair(name, seed) {
      const a1 = toScalar(derive(seed, 48, 'afgh', 1), scalars.ORDER);
      const a2 = toScalar(derive(seed, 48, 'afgh', 2), scalars.ORDER);
      const opener = scalars.inv(a2);
      return {
        name,
        suiteKey: bls.g2Power(a2).toString('base64url'),
        delegate: (to) => bls.g2Power(a1, valid(bls.decodeG2, Buffer.from(to.suiteKey, 'base64url'))),
        encapsulate(random) {
          const r = toScalar(random(48), scalars.ORDER);
          return { capsule: bls.g1Power(r), secret: bls.gtPower(scalars.mul(a1, r)) };
        },
        open: (reencrypted) => bls.gtPower(opener, valid(bls.decodeGT, reencrypted)),
      };
    },
    hold(capsule) {
      const point = valid(bls.decodeG1, capsule);
      return {
        reencrypt(key) {
          const decoded = decodedKeys.get(key) ?? valid(bls.decodeG2, key);
          decodedKeys.set(key, decoded);
          return bls.pair(point, decoded);
        },
      };
    },
  };
}
