// What a rule asks. Every condition comes down to a sum over the contributors, compared with a bound.
// A member's input has one *lane* for each channel, with its reading, and one for each count, with 0 or 1.

import { at } from '../crypto/bytes.js';
import { type Channel, type Plain, quantize, type Readings, stepsOf, thresholdFault } from './channel.js';
import { feedersOf, feeds } from './groups.js';
import { LEAST_CONTRIBUTORS, LIMITS } from './limits.js';
import type { Roster } from './schema.js';

export { LEAST_CONTRIBUTORS };

export type Direction = 'above' | 'below';

/** About the mean, unless it has `of` or `atLeast`. */
export interface Condition {
  channel: string;
  direction: Direction;
  threshold: number;
  hysteresis: number;
  of?: 'total' | undefined;
  /** So many members, or so many in a hundred of the contributors. */
  atLeast?: number | { percent: number } | undefined;
}

export type Rule = { name: string; minContributors?: number | 'all' | undefined } & (
  | Condition
  | { join: 'all' | 'any'; conditions: Condition[] }
);

/** A condition, with all that its roster says about it. */
export interface Clause extends Condition {
  rule: Rule;
  /** The channel, and its place in the roster. */
  range: Channel;
  source: number;
  lane: number;
  /** The most that one member can add to the sum. */
  steps: number;
  quorum: number;
}

export function conditionsOf(rule: Rule): Condition[] {
  return 'join' in rule ? rule.conditions : [rule];
}

/** A mean under the network's quorum, which is all that format 1 knows. */
export function isPlain(rule: Rule): boolean {
  return !('join' in rule) && [rule.of, rule.atLeast, rule.minContributors].every((key) => key === undefined);
}

export function hasHysteresis(rule: Rule): boolean {
  return conditionsOf(rule).some(({ hysteresis }) => hysteresis > 0);
}

/** A total with a member missing is no total, so by default it needs all. */
export function needsAll({ minContributors }: Rule, { of }: Condition): boolean {
  return minContributors === 'all' || (minContributors === undefined && of === 'total');
}

/** How many readings of a channel are all of them. */
export function everyoneOf(roster: Roster, source: number): number {
  const { headcount = 0 } = roster;
  const floor = typeof headcount === 'number' ? headcount : (headcount[source] ?? 0);
  return Math.max(feedersOf(roster, at(roster.channels, source)).length, floor);
}

function quorumOf(roster: Roster, rule: Rule, condition: Condition, source: number): number {
  const own = typeof rule.minContributors === 'number' ? rule.minContributors : roster.minContributors;
  const all = needsAll(rule, condition) ? everyoneOf(roster, source) : 0;
  return Math.max(LEAST_CONTRIBUTORS, own, all);
}

const known = new WeakMap<Roster, Clause[][]>();

/** By rule. */
export function clausesOf(roster: Roster): Clause[][] {
  let nextLane = roster.channels.length;
  const clauses =
    known.get(roster) ??
    roster.rules.map((rule) =>
      conditionsOf(rule).map((condition): Clause => {
        const source = roster.channels.findIndex(({ name }) => name === condition.channel);
        const range = at(roster.channels, source);
        const [lane, steps] = condition.atLeast === undefined ? [source, stepsOf(range)] : [nextLane++, 1];
        return {
          ...condition,
          rule,
          range,
          source,
          lane,
          steps,
          quorum: quorumOf(roster, rule, condition, source),
        };
      }),
    );
  known.set(roster, clauses);
  return clauses;
}

function countsOf(roster: Roster): Clause[] {
  return roster.format === 1
    ? []
    : clausesOf(roster).flatMap((rule) => rule.filter(({ atLeast }) => atLeast !== undefined));
}

export function laneCount(roster: Roster): number {
  return roster.channels.length + countsOf(roster).length;
}

/** Says nothing of the threshold itself, which may be a node's own. */
export function conditionFault(
  channel: Channel,
  { of, atLeast, threshold, hysteresis }: Condition,
): string | undefined {
  if (of === undefined) return thresholdFault(channel, threshold, hysteresis);
  if (atLeast !== undefined) return 'a condition is about a total or a count, not both';
  // Past this, the bound's arithmetic could slip by a step.
  const largest = LIMITS.members * Math.max(-channel.min, channel.max, channel.max - channel.min);
  return largest / channel.resolution < 2 ** 50
    ? undefined
    : `a total of "${channel.name}" could overflow: raise its resolution or narrow its range`;
}

/** Why a node cannot use this threshold of its own in place of the rule's, if it cannot. */
export function ownThresholdFault(roster: Roster, rule: Rule, threshold: number): string | undefined {
  const clause = clausesOf(roster)[roster.rules.indexOf(rule)]?.[0];
  if (roster.committee || !clause)
    return 'a committee gives all members one answer: remove it from node.yaml';
  if (clause.atLeast !== undefined)
    return 'a count has one threshold for all members: remove it from node.yaml';
  return conditionFault(clause.range, { ...clause, threshold });
}

/** A rule turns on at its threshold, and off once the value is back by its hysteresis. */
export function thresholdAfter({ direction, threshold, hysteresis }: Condition, wasOn: boolean): number {
  if (!wasOn) return threshold;
  return direction === 'above' ? threshold - hysteresis : threshold + hysteresis;
}

/** Those of a member's readings that the roster has a use for. */
export function fedBy(name: string, { channels }: Roster, readings: Readings): Readings {
  const own = channels.filter((channel) => feeds(name, channel) && Object.hasOwn(readings, channel.name));
  return Object.fromEntries(own.map((channel) => [channel.name, readings[channel.name]]));
}

/** By lane, and undefined where there is no reading. */
export function inputOf(
  roster: Roster,
  readings: Readings,
  wasOn: (rule: Rule) => boolean,
): (Plain | undefined)[] {
  const plain = roster.channels.map((channel) => {
    const value = readings[channel.name];
    return typeof value === 'number' && Number.isFinite(value) ? quantize(channel, value) : undefined;
  });
  const votes = countsOf(roster).map((clause) => {
    const reading = plain[clause.source];
    if (reading === undefined) return undefined;
    const limit = quantize(clause.range, thresholdAfter(clause, wasOn(clause.rule)));
    return BigInt(clause.direction === 'above' ? reading > limit : reading < limit) as Plain;
  });
  return [...plain, ...votes];
}

/** How many of so many contributors a count needs. */
export function neededOf(atLeast: NonNullable<Condition['atLeast']>, contributors: number): number {
  if (typeof atLeast === 'number') return atLeast;
  // 64.4% of 250 is 161, and not a hair more.
  return Math.ceil(Number(((atLeast.percent * contributors) / 100).toPrecision(12)));
}

/** A condition holds if its lane's sum lies strictly on that side of the bound. */
export interface Bound {
  direction: Direction;
  /** At most one step outside what the sum can be, so that no difference wraps. */
  value: bigint;
}

export function boundOf(clause: Clause, contributors: number, wasOn: boolean): Bound {
  const { direction, range, atLeast, steps } = clause;
  const threshold = thresholdAfter(clause, wasOn);
  const clamped = (value: number): bigint => BigInt(Math.min(Math.max(value, -1), contributors * steps + 1));
  if (atLeast !== undefined)
    return { direction: 'above', value: clamped(neededOf(atLeast, contributors) - 1) };
  if (clause.of === 'total') {
    return {
      direction,
      value: clamped(Math.round((threshold - contributors * range.min) / range.resolution)),
    };
  }
  return { direction, value: BigInt(contributors) * quantize(range, threshold) };
}
