import { roundUp, stepsOf } from '../roster/channel.js';
import type { Roster } from '../roster/roster.js';
import { type Clause, clausesOf, laneCount } from '../roster/rules.js';
import { tooFew } from '../roster/words.js';
import { assess, distance, type Mix, QUORUM_SKEW } from './mix.js';

/** Fine enough that a count's error is all skew and rounding. */
const SHARE = { name: 'share', min: 0, max: 1, resolution: 2 ** -30, tolerance: 0 };

/** What a mix is good for, as to one condition. */
export interface Fitness {
  contributors: number;
  /** In the channel's unit. */
  error: number;
  /** More exchanges would be of no use. */
  isSettled: boolean;
  /** Why no comparison may be made, if none may. The asker and the helper both heed it. */
  obstacle: string | undefined;
}

export function fitnessOf(mix: Mix, clause: Clause, { whenUnsettled }: Roster): Fitness {
  const { range, quorum } = clause;
  const isCount = clause.atLeast !== undefined;
  // A total is to count every member in full, so it too is precise or unknown.
  const isTotal = clause.of === 'total';
  const { contributors, skew, error } = assess(mix, clause.source, isCount ? SHARE : range);
  // A count is exact while the weights move it by less than a half.
  const isPrecise = isCount ? error * contributors < 0.5 : error <= range.tolerance;
  const isEven = skew <= QUORUM_SKEW;
  let obstacle: string | undefined;
  if (contributors < quorum) obstacle = tooFew(contributors, quorum);
  else if (!isEven || (!isPrecise && (isCount || isTotal || whenUnsettled))) {
    obstacle = 'the readings were not mixed evenly enough in time';
  }
  const ofSum = isTotal ? roundUp(error * Math.max(contributors, 1)) : error;
  return {
    contributors,
    error: isCount ? range.resolution : ofSum,
    isSettled: contributors < quorum || (isPrecise && isEven),
    obstacle,
  };
}

/** A channel that no rule reads holds up nothing. Nor does one with too few readings. */
export function isSettled(mix: Mix, roster: Roster, online: ReadonlySet<string>): boolean {
  if (roster.members.some(({ name }, i) => !mix.present[i] && online.has(name))) return false;
  return clausesOf(roster)
    .flat()
    .every((clause) => fitnessOf(mix, clause, roster).isSettled);
}

/**
 * True if an exchange would change nothing that matters. Were all neighbours this close, all would be
 * settled, unless weight has been lost, which no exchange can mend.
 */
export function areAlike(a: Mix, b: Mix, roster: Roster): boolean {
  const skews = roster.channels.map(
    (channel) => (channel.tolerance / channel.resolution - 1) / stepsOf(channel),
  );
  if (laneCount(roster) > roster.channels.length) skews.push(1 / (4 * roster.members.length));
  return distance(a, b) <= Math.min(QUORUM_SKEW, ...skews) / (2 * roster.members.length ** 2);
}
