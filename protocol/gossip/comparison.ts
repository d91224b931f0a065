// One private comparison. The mean n/d is above a threshold t exactly when (t·d − B) + s is negative,
// for the asker's B = n + s; `below` negates both terms. The asker gets the labels for its term by
// oblivious transfer, extended from the base transfers as by Ishai, Kilian, Nissim and Petrank (2003):
//
//   asker   sends columns u_i = G(seed_i,0) ⊕ G(seed_i,1) ⊕ input, and keeps t_i = G(seed_i,0)
//   helper  forms q_i = G(its seed i) ⊕ c_i·u_i; by rows, q_j = t_j ⊕ input_j·c
//   helper  takes H(q_j) as the label for 0, and sends H(q_j) ⊕ H(q_j ⊕ c) ⊕ Δ

import { hash } from 'node:crypto';
import { Refusal } from '../../input/refusal.js';
import type { ChosenSeeds, SeedPairs } from '../crypto/base-transfer.js';
import { at, toBigInt } from '../crypto/bytes.js';
import { bitOf, type Circuit, evaluate, garble, hashLabel, LABEL_BYTES } from '../crypto/garble.js';
import type { Random } from '../crypto/random.js';
import type { Range } from '../roster/channel.js';
import { bitsOf, type Plain } from '../roster/channel.js';
import type { Direction } from '../roster/rules.js';
import type { Blinded, Mask } from './update.js';

export interface Comparison {
  direction: Direction;
  width: number;
  /** Never the same twice for one set of base transfers. */
  context: string;
}

export interface Garbled extends Circuit {
  corrections: bigint[];
}

export interface Asked {
  columns: bigint[];
  read(garbled: Garbled): boolean;
}

/** At most 169, so one hash fills a column. */
export function widthOf(channel: Range, exponent: number): number {
  return bitsOf(channel) + exponent + 2;
}

function expand(seed: string, { width, context }: Comparison): bigint {
  return BigInt.asUintN(width, BigInt(`0x${hash('sha256', `${context} column ${seed}`)}`));
}

function transpose(columns: bigint[], width: number): bigint[] {
  const digits = columns.map((column) => column.toString(2).padStart(width, '0')).reverse();
  return Array.from({ length: width }, (_, row) => {
    let bits = '0b';
    for (const column of digits) bits += column[width - 1 - row];
    return BigInt(bits);
  });
}

function signed({ direction, width }: Comparison, term: bigint): bigint {
  return BigInt.asUintN(width, direction === 'above' ? term : -term);
}

export function ask(
  comparison: Comparison,
  pairs: SeedPairs,
  { threshold, numerator, denominator }: { threshold: Plain; numerator: Blinded; denominator: bigint },
): Asked {
  const { width, context } = comparison;
  const input = signed(comparison, threshold * denominator - numerator);
  const kept = pairs.map(([zero]) => expand(zero, comparison));
  return {
    columns: pairs.map(([, one], i) => at(kept, i) ^ expand(one, comparison) ^ input),
    read(garbled) {
      if (garbled.corrections.length !== width) throw new Refusal('the garbled circuit has another width');
      const labels = transpose(kept, width).map(
        (row, j) => hashLabel(row, `${context} row ${j}`) ^ (bitOf(input, j) * at(garbled.corrections, j)),
      );
      return evaluate(garbled, labels, context);
    },
  };
}

export function answer(
  comparison: Comparison,
  { choices, seeds }: ChosenSeeds,
  { columns, mask }: { columns: bigint[]; mask: Mask },
  random: Random,
): Garbled {
  const { width, context } = comparison;
  const rows = transpose(
    seeds.map(
      (seed, i) => expand(seed, comparison) ^ (bitOf(choices, i) * BigInt.asUintN(width, at(columns, i))),
    ),
    width,
  );
  const delta = toBigInt(random(LABEL_BYTES)) | 1n;
  const zeros = rows.map((row, j) => hashLabel(row, `${context} row ${j}`));
  return {
    corrections: rows.map((row, j) => at(zeros, j) ^ hashLabel(row ^ choices, `${context} row ${j}`) ^ delta),
    ...garble(signed(comparison, mask), zeros, delta, context),
  };
}
