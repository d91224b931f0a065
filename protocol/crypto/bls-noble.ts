// BLS12-381 on @noble/curves: the reference for the one on mcl, and its fallback.
import type { Fp12 as GT } from '@noble/curves/abstract/tower.js';
import { bls12_381 as curve } from '@noble/curves/bls12-381.js';
import type { Bls } from './afgh.js';

type G1 = typeof curve.G1.Point.BASE;
type G2 = typeof curve.G2.Point.BASE;

const { Fp12, Fr } = curve.fields;

let z: GT | undefined;

function generatorOfGT(): GT {
  z ??= curve.pairing(curve.G1.Point.BASE, curve.G2.Point.BASE);
  return z;
}

function unlessIdentity<P extends G1 | G2>(point: P): P | undefined {
  return point.is0() ? undefined : point;
}

export const nobleBls: Bls<G1, G2, GT> = {
  decodeG1: (bytes) => unlessIdentity(curve.G1.Point.fromBytes(bytes)),
  decodeG2: (bytes) => unlessIdentity(curve.G2.Point.fromBytes(bytes)),
  decodeGT(bytes) {
    const element = Fp12.fromBytes(bytes);
    const isMember = Fp12.eql(Fp12.pow(element, Fr.ORDER), Fp12.ONE);
    return isMember && !Fp12.eql(element, Fp12.ONE) ? element : undefined;
  },
  g1Power: (exponent) => Buffer.from(curve.G1.Point.BASE.multiply(exponent).toBytes()),
  g2Power: (exponent, base = curve.G2.Point.BASE) => Buffer.from(base.multiply(exponent).toBytes()),
  gtPower: (exponent, base = generatorOfGT()) => Buffer.from(Fp12.toBytes(Fp12.pow(base, exponent))),
  pair: (left, right) => Buffer.from(Fp12.toBytes(curve.pairing(left, right))),
};
