// The single-proxy form of Umbral (Nuñez, 2018) on P-256. It needs no pairing, and only x coordinates.
//
//   keys         secret a; public A = a·G                  (32 bytes)
//   key k→j      a_k / d, with d hashed from a_k·A_j and both names   (32 bytes)
//   encapsulate  capsule R = r·G (32 bytes), secret r·A_k
//   re-encrypt   (a_k / d)·R                               (32 bytes)
//   open         d times that
import { createECDH, ECDH } from 'node:crypto';
import { Field } from '@noble/curves/abstract/modular.js';
import { Refusal } from '../../input/refusal.js';
import { derive, toBigInt, toBytes, toScalar } from './bytes.js';
import type { Party, Suite } from './suite.js';

const CURVE = 'prime256v1';

const scalars = Field(0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n);

/** OpenSSL's multiplier, reused: setting one up costs more than a multiplication. */
const multiplier = createECDH(CURVE);

export function randomScalar(uniform: Buffer): bigint {
  return toScalar(uniform, scalars.ORDER);
}

/** The whole point, uncompressed. */
export function timesGenerator(scalar: bigint): Buffer {
  multiplier.setPrivateKey(toBytes(scalar, 32));
  return multiplier.getPublicKey();
}

/** The x coordinate of the product. */
export function times(scalar: bigint, point: Buffer): Buffer {
  try {
    multiplier.setPrivateKey(toBytes(scalar, 32));
    return multiplier.computeSecret(point);
  } catch {
    throw new Refusal('not a point or a scalar of P-256');
  }
}

/** Either point with this x will do: their multiples share an x too. The curve has no other subgroup. */
function lift(x: Buffer): Buffer {
  return Buffer.concat([Buffer.of(2), x]);
}

function xOf(point: Buffer): Buffer {
  return point.subarray(1, 33);
}

export const p256: Suite = {
  keyPair(name, seed) {
    const a = randomScalar(derive(seed, 48, 'p256'));
    const openers = new Map<string, bigint>();

    function shared(other: Party, from: string, to: string): bigint {
      const secret = times(a, lift(Buffer.from(other.suiteKey, 'base64url')));
      return randomScalar(derive(secret, 48, 'p256 delegation', from, to));
    }

    return {
      name,
      suiteKey: xOf(timesGenerator(a)).toString('base64url'),
      delegate: (to) => toBytes(scalars.div(a, shared(to, name, to.name)), 32),
      encapsulate(random) {
        const r = randomScalar(random(48));
        return { capsule: xOf(timesGenerator(r)), secret: xOf(timesGenerator(scalars.mul(r, a))) };
      },
      open(reencrypted, maker) {
        const id = `${maker.name} ${maker.suiteKey}`;
        const d = openers.get(id) ?? shared(maker, maker.name, name);
        openers.set(id, d);
        return times(d, lift(reencrypted));
      },
    };
  },
  hold(capsule) {
    let point: Buffer;
    try {
      point = ECDH.convertKey(lift(capsule), CURVE) as Buffer;
    } catch {
      throw new Refusal('not a point of P-256');
    }
    return { reencrypt: (key) => times(toBigInt(key), point) };
  },
};
