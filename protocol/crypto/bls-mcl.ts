// BLS12-381 on mcl-wasm, about four times as fast as noble, and equal to it in every byte.
import { bls12_381 } from '@noble/curves/bls12-381.js';
import * as mcl from 'mcl-wasm';
import { type Bls, CURVE_PARAMETER } from './afgh.js';
import { at, toBytes } from './bytes.js';

const G1_GENERATOR =
  '97f1d3a73197d7942695638c4fa9ac0fc3688c4f9774b905a14e3a3f171bac586c55e83ff97a1aeffb3af00adb22c6bb';
const G2_GENERATOR =
  '93e02b6052719f607dacd3a088274f65596bd0d09920b61ab5da61bbdc7f5049334cf11213945d57e5ac7d055d042b7e' +
  '024aa2b2f08f0a91260805272dc51051c6e47ad4fa403b02b4510b647ae3d1770bac0326a805bbefd48056c8c121bdb8';

/** A key's precomputed lines take 20 kB outside the garbage collector's reach. */
const MAX_PRECOMPUTED_KEYS = 256;

const WINDOW_BITS = 6;

const { Fp12 } = bls12_381.fields;

function scalar(value: bigint): mcl.Fr {
  const result = new mcl.Fr();
  result.setBigEndianMod(toBytes(value, 32));
  return result;
}

/** mcl and noble write the two halves of each Fp2 in opposite orders. The wire has noble's. */
function swapHalves(bytes: Uint8Array): Buffer {
  const swapped = Buffer.alloc(bytes.length);
  for (let offset = 0; offset < bytes.length; offset += 96) {
    swapped.set(bytes.subarray(offset, offset + 48), offset + 48);
    swapped.set(bytes.subarray(offset + 48, offset + 96), offset);
  }
  return swapped;
}

function decode<T extends mcl.G1 | mcl.G2 | mcl.GT>(element: T, bytes: Buffer): T | undefined {
  element.deserialize(bytes);
  return element.isZero() ? undefined : element;
}

/** Powers of a fixed base, by one table look-up and one product for each window of the exponent. */
function fixedBase<T>(base: T, identity: T, times: (a: T, b: T) => T): (exponent: bigint) => T {
  const table: T[][] = [];
  for (let unit = base; table.length * WINDOW_BITS < 255; ) {
    const row = [identity];
    while (row.length <= 2 ** WINDOW_BITS) row.push(times(at(row, row.length - 1), unit));
    unit = at(row, 2 ** WINDOW_BITS);
    table.push(row);
  }
  return (exponent) =>
    table
      .map((row, place) =>
        at(row, Number(BigInt.asUintN(WINDOW_BITS, exponent >> BigInt(place * WINDOW_BITS)))),
      )
      .reduce((product, factor) => times(product, factor));
}

async function create(): Promise<Bls<mcl.G1, mcl.G2, mcl.GT>> {
  await mcl.init(5);
  mcl.setETHserialization(true);
  mcl.verifyOrderG1(true);
  mcl.verifyOrderG2(true);
  const g1 = mcl.deserializeHexStrToG1(G1_GENERATOR);
  const g2 = mcl.deserializeHexStrToG2(G2_GENERATOR);
  const one = new mcl.GT();
  one.setInt(1);
  const powerOfZ = fixedBase(mcl.pairing(g1, g2), one, (a, b) => mcl.mul(a, b));
  const powerOfG1 = fixedBase(g1, new mcl.G1(), (a, b) => mcl.add(a, b));
  const precomputed = new Map<mcl.G2, mcl.PrecomputedG2>();

  function linesOf(key: mcl.G2): mcl.PrecomputedG2 {
    const lines = precomputed.get(key) ?? new mcl.PrecomputedG2(key);
    precomputed.delete(key);
    precomputed.set(key, lines);
    for (const [oldest, unused] of precomputed) {
      if (precomputed.size <= MAX_PRECOMPUTED_KEYS) break;
      unused.destroy();
      precomputed.delete(oldest);
    }
    return lines;
  }

  return {
    decodeG1: (bytes) => decode(new mcl.G1(), bytes),
    decodeG2: (bytes) => decode(new mcl.G2(), bytes),
    decodeGT(bytes) {
      const element = decode(new mcl.GT(), swapHalves(bytes));
      return element && !element.isOne() && isInSubgroup(element, bytes) ? element : undefined;
    },
    g1Power: (exponent) => Buffer.from(powerOfG1(exponent).serialize()),
    g2Power: (exponent, base = g2) => Buffer.from(mcl.mul(base, scalar(exponent)).serialize()),
    gtPower: (exponent, base) =>
      swapHalves((base ? mcl.pow(base, scalar(exponent)) : powerOfZ(exponent)).serialize()),
    pair: (left, right) =>
      swapHalves(mcl.finalExp(mcl.precomputedMillerLoop(left, linesOf(right))).serialize()),
  };
}

/**
 * Scott's test (eprint 2021/1130): f is in the target group exactly when f^(p⁴) · f = f^(p²) and f^p = f^x,
 * for the curve's parameter x. mcl-wasm offers no Frobenius map, so noble supplies those. Nor will mcl's
 * `pow` do: it takes for granted that its base is in the group.
 */
function isInSubgroup(element: mcl.GT, bytes: Buffer): boolean {
  const f = Fp12.fromBytes(bytes);
  if (!Fp12.eql(Fp12.mul(Fp12.frobeniusMap(f, 4), f), Fp12.frobeniusMap(f, 2))) return false;
  let power = element;
  for (const bit of CURVE_PARAMETER.toString(2).slice(1)) {
    power = mcl.sqr(power);
    if (bit === '1') power = mcl.mul(power, element);
  }
  // x is negative, and in the cyclotomic subgroup the conjugate is the inverse.
  return swapHalves(power.serialize()).equals(Fp12.toBytes(Fp12.conjugate(Fp12.frobeniusMap(f, 1))));
}

let bls: ReturnType<typeof create> | undefined;

/** mcl's state is global to a thread, so it is set up once. */
export function mclBls(): ReturnType<typeof create> {
  bls ??= create();
  return bls;
}
