// What an answer demands of one channel's readings, and whether any readings can meet that.
// Put the quantized readings in rising order. "At least k are above t" then says that the k-th from the top is,
// so every condition bounds either one reading or the sum.
import { quantize } from './channel.js';
import { boundOf, type Clause, neededOf, thresholdAfter } from './rules.js';

export interface Demand {
  /** 1 is the lowest reading. */
  rank: number | 'sum';
  least?: number;
  most?: number;
}

const ALWAYS: Demand = { rank: 'sum' };
const NEVER: Demand = { rank: 'sum', most: -1 };

/** For the condition to hold, or to fail. */
export function demandOf(clause: Clause, holds: boolean, contributors: number, wasOn: boolean): Demand {
  const isAbove = clause.direction === 'above';
  const around = (rank: Demand['rank'], bound: bigint): Demand => {
    const value = Number(bound);
    if (isAbove) return holds ? { rank, least: value + 1 } : { rank, most: value };
    return holds ? { rank, most: value - 1 } : { rank, least: value };
  };
  if (clause.atLeast === undefined) return around('sum', boundOf(clause, contributors, wasOn).value);
  const needed = neededOf(clause.atLeast, contributors);
  if (needed < 1 || needed > contributors) return holds === needed < 1 ? ALWAYS : NEVER;
  const threshold = quantize(clause.range, thresholdAfter(clause, wasOn));
  return around(isAbove ? contributors + 1 - needed : needed, threshold);
}

/** The least sum, where each pair says that so many readings are at least so high. */
function leastSum(floors: [count: number, level: number][]): number {
  let [sum, reached] = [0, 0];
  for (const [count, level] of floors.sort(([a], [b]) => b - a)) {
    sum += count * Math.max(level - reached, 0);
    reached = Math.max(reached, level);
  }
  return sum;
}

/** Exact: once the single readings' bounds agree, every sum between the least and the greatest can be had. */
export function canMeet(demands: Demand[], contributors: number, steps: number): boolean {
  const singles: { rank: number; least: number; most: number }[] = [];
  let [low, high] = [0, contributors * steps];
  for (const { rank, least = 0, most } of demands) {
    if (rank === 'sum') [low, high] = [Math.max(low, least), Math.min(high, most ?? high)];
    else singles.push({ rank, least, most: most ?? steps });
  }
  if (singles.some((a) => singles.some((b) => a.rank <= b.rank && a.least > b.most))) return false;
  const fromBelow = leastSum(singles.map(({ rank, least }) => [contributors + 1 - rank, least]));
  const fromAbove = leastSum(singles.map(({ rank, most }) => [rank, steps - most]));
  return Math.max(low, fromBelow) <= Math.min(high, contributors * steps - fromAbove);
}

/**
 * The ways in which a rule comes to an answer. In each, the conditions listed all hold for ON, or all fail
 * for OFF, and the others do not matter.
 */
export function waysTo(isOn: boolean, clauses: Clause[]): Clause[][] {
  const isAny = clauses.some(({ rule }) => 'join' in rule && rule.join === 'any');
  return isAny === isOn ? clauses.map((clause) => [clause]) : [clauses];
}
