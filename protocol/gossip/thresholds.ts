import { type Bound, boundOf, type Clause, ownThresholdFault } from '../roster/rules.js';
import { unusableThreshold } from '../roster/words.js';
import type { Context } from './context.js';

/** A bound on a sum, as one on the mean: `value / over`. */
export interface Limit extends Bound {
  over: bigint;
}

/** The limit to ask with, or what is wrong with this node's own threshold. */
export function limitFor(
  { thresholds, hysteresis, keyring }: Context,
  clause: Clause,
  contributors: number,
): Limit | string {
  const { rule, atLeast } = clause;
  const own = new Map(Object.entries(thresholds)).get(rule.name);
  const fault = own !== undefined && ownThresholdFault(keyring.roster, rule, own);
  if (fault) return unusableThreshold(fault);
  const threshold = own ?? clause.threshold;
  const { direction, value } = boundOf({ ...clause, threshold }, contributors, hysteresis.sideOf(rule).isOn);
  const over = BigInt(contributors);
  // Halfway between two counts leaves the most room for uneven weights.
  return atLeast === undefined
    ? { direction, value, over }
    : { direction, value: 2n * value + 1n, over: 2n * over };
}

/** The limit for a numerator. It is rounded so that a strict comparison of integers comes out the same. */
export function scaled({ direction, value, over }: Limit, denominator: bigint): bigint {
  const product = value * denominator;
  const floor = (product - (((product % over) + over) % over)) / over;
  return direction === 'below' && floor * over < product ? floor + 1n : floor;
}
