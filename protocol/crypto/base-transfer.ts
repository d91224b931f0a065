// 128 random oblivious transfers on P-256 (Chou and Orlandi, 2015), made once by an asker and its helper.
//
//   asker   sends A = a·G
//   helper  sends B_i = b_i·G + c_i·A, and keeps the seed H(b_i·A)
//   asker   keeps both seeds, H(a·B_i) and H(a·(B_i − A))
import { hash } from 'node:crypto';
import { p256 as curve } from '@noble/curves/nist.js';
import { Refusal } from '../../input/refusal.js';
import { toBigInt } from './bytes.js';
import { bitOf, LABEL_BYTES } from './garble.js';
import { randomScalar, times, timesGenerator } from './p256.js';
import type { Random } from './random.js';

export const TRANSFERS = 8 * LABEL_BYTES;
export const POINT_BYTES = 65;

/** The asker's side. */
export type SeedPairs = [string, string][];

/** The helper's side: one seed of each pair, picked by the bits of `choices`. */
export interface ChosenSeeds {
  choices: bigint;
  seeds: string[];
}

export interface Offer {
  point: Buffer;
  complete(chosen: Buffer[]): SeedPairs;
}

function seedOf(index: number, offered: Buffer, chosen: Buffer, shared: Buffer): string {
  return hash('sha256', Buffer.concat([Buffer.of(index), offered, chosen, shared]), 'base64');
}

function decode(bytes: Buffer): typeof curve.Point.BASE {
  try {
    return curve.Point.fromBytes(bytes);
  } catch {
    throw new Refusal('not a point of P-256');
  }
}

function encode(point: typeof curve.Point.BASE): Buffer {
  if (point.is0()) throw new Refusal('a base transfer reached the point at infinity');
  return Buffer.from(point.toBytes(false));
}

export function offer(random: Random): Offer {
  const a = randomScalar(random(48));
  const point = timesGenerator(a);
  return {
    point,
    complete(chosen) {
      const offered = decode(point);
      return chosen.map((b, i) => [
        seedOf(i, point, b, times(a, b)),
        seedOf(i, point, b, times(a, encode(decode(b).subtract(offered)))),
      ]);
    },
  };
}

export function choose(point: Buffer, random: Random): ChosenSeeds & { points: Buffer[] } {
  const offered = decode(point);
  const choices = toBigInt(random(LABEL_BYTES));
  const points: Buffer[] = [];
  const seeds = Array.from({ length: TRANSFERS }, (_, i) => {
    const b = randomScalar(random(48));
    const blind = timesGenerator(b);
    const chosen = bitOf(choices, i) ? encode(decode(blind).add(offered)) : blind;
    points.push(chosen);
    return seedOf(i, point, chosen, times(b, point));
  });
  return { choices, seeds, points };
}
