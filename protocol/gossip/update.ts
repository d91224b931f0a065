// The paper's update, in Z/2^256. Node i holds B_i = n_i + s_k, where s_k is its last partner's mask.
// With a_i = 2^(max(e_i, e_j) − e_i), and everything mirrored for j:
//
//   Part 1  i sends B_i + r_i, with s_k re-encrypted for j
//   Part 2  j sends B_j·a_j + (n_i + r_i)·a_i + s_j, with the capsule of s_j
//   Part 3  i takes off s_l·a_j + r_i·a_i, and is left with n_i·a_i + n_j·a_j + s_j
//
// When e reaches 128, s_j comes from [0, 2^255), so that the sum does not wrap, and sum, mask and
// denominator each lose their low 64 bits. The numerator is then off by 0 or +1, and none of its bits show.
import { at, derive, toBigInt } from '../crypto/bytes.js';
import type { Random } from '../crypto/random.js';
import type { Plain } from '../roster/channel.js';

export const NUMERATOR_BYTES = 32;
export const CHECK_BYTES = 4;
export const REDUCE_AT = 128;
export const REDUCE_BY = 64;

/** A numerator plus a mask. */
export type Blinded = bigint & { readonly kind: 'blinded' };
export type Mask = bigint & { readonly kind: 'mask' };

/** One numerator and one denominator for each lane. */
export interface State {
  numerators: Blinded[];
  denominators: bigint[];
  /** Below REDUCE_AT. No denominator exceeds 2^exponent. */
  exponent: number;
}

export interface Masks {
  masks: Mask[];
  /** Travels with the capsule, so that a wrong key gives a refusal. Forgery is the seal's job. */
  check: Buffer;
}

const wrap = (value: bigint): bigint => BigInt.asUintN(8 * NUMERATOR_BYTES, value);

function split(bytes: Buffer, channels: number): Mask[] {
  return Array.from(
    { length: channels },
    (_, c) => toBigInt(bytes.subarray(c * NUMERATOR_BYTES, (c + 1) * NUMERATOR_BYTES)) as Mask,
  );
}

/** `scope` is the network's name, and from format 3 its roster's digest too. */
export function masksOf(secret: Buffer, scope: string, round: number, channels: number): Masks {
  const bytes = derive(secret, channels * NUMERATOR_BYTES + CHECK_BYTES, 'masks', scope, round);
  return { masks: split(bytes, channels), check: bytes.subarray(-CHECK_BYTES) };
}

/** The r of Part 1. */
export function drawPads(random: Random, channels: number): Mask[] {
  return split(random(channels * NUMERATOR_BYTES), channels);
}

const narrowed = (mask: Mask): bigint => BigInt.asUintN(8 * NUMERATOR_BYTES - 1, mask);

/** What became of masks that were applied in a size reduction. */
export function shifted(masks: Mask[]): Mask[] {
  return masks.map((mask) => (narrowed(mask) >> BigInt(REDUCE_BY)) as Mask);
}

/** A node's own readings, under a mask of zero. */
export function firstState(readings: (Plain | undefined)[]): State {
  return {
    numerators: readings.map((reading) => (reading ?? 0n) as bigint as Blinded),
    denominators: readings.map((reading) => (reading === undefined ? 0n : 1n)),
    exponent: 0,
  };
}

export function reduces(own: State, theirs: State): boolean {
  return Math.max(own.exponent, theirs.exponent) + 1 === REDUCE_AT;
}

function scales(own: State, theirs: State): [own: bigint, theirs: bigint] {
  const larger = Math.max(own.exponent, theirs.exponent);
  return [1n << BigInt(larger - own.exponent), 1n << BigInt(larger - theirs.exponent)];
}

export function part1(own: State, pads: Mask[]): State {
  return { ...own, numerators: own.numerators.map((value, c) => wrap(value + at(pads, c)) as Blinded) };
}

/** `theirs` is the partner's Part 1, and `opened` the masks in its capsule. */
export function part2(own: State, theirs: State, opened: Mask[], fresh: Mask[]): Blinded[] {
  const [ownScale, theirScale] = scales(own, theirs);
  return own.numerators.map((value, c) => {
    const mask = reduces(own, theirs) ? narrowed(at(fresh, c)) : at(fresh, c);
    return wrap(value * ownScale + (at(theirs.numerators, c) - at(opened, c)) * theirScale + mask) as Blinded;
  });
}

/** `combined` is the partner's Part 2. */
export function part3(own: State, theirs: State, opened: Mask[], pads: Mask[], combined: Blinded[]): State {
  const [ownScale, theirScale] = scales(own, theirs);
  const shift = reduces(own, theirs) ? REDUCE_BY : 0;
  return {
    numerators: combined.map(
      (value, c) =>
        (wrap(value - at(opened, c) * theirScale - at(pads, c) * ownScale) >> BigInt(shift)) as Blinded,
    ),
    denominators: own.denominators.map(
      (value, c) => (value * ownScale + at(theirs.denominators, c) * theirScale) >> BigInt(shift),
    ),
    exponent: Math.max(own.exponent, theirs.exponent) + 1 - shift,
  };
}
