// Rules and reasons in words, for people. Everything here is public: a node's own threshold never comes in.
import { firstFew } from '../../input/text.js';
import type { Channel } from './channel.js';
import { type Condition, conditionsOf, type Rule } from './rules.js';

const SPANS = [
  [3_600_000, 'h'],
  [60_000, 'min'],
] as const;

/** Such as "15 min". */
export function spanOf(ms: number): string {
  const [size, unit] = SPANS.find(([each]) => ms % each === 0) ?? [1000, 's'];
  return `${ms / size} ${unit}`;
}

/** Such as "power above 2500 W", or "power, averaged over 15 min, above 2500 W". */
export function pastOf({ channel, direction, threshold }: Condition, channels: Channel[]): string {
  const { unit, average } = channels.find(({ name }) => name === channel) ?? {};
  const averaged = average ? `, averaged over ${spanOf(average)},` : '';
  return `${channel}${averaged} ${direction} ${threshold}${unit ? ` ${unit}` : ''}`;
}

function phraseOf(condition: Condition, channels: Channel[]): string {
  const { of, atLeast } = condition;
  const past = pastOf(condition, channels);
  if (atLeast === undefined) return `is the ${of ?? 'mean'} ${past}`;
  const reads = `${condition.channel === 'reading' ? 'have a' : 'read'} ${past}`;
  if (atLeast === 1) return `does any member ${reads}`;
  if (typeof atLeast === 'number') return `do at least ${atLeast} members ${reads}`;
  return `do ${atLeast.percent === 100 ? 'all' : `at least ${atLeast.percent}% of the`} contributors ${reads}`;
}

export function questionOf(rule: Rule, channels: Channel[]): string {
  const phrases = conditionsOf(rule).map((condition) => phraseOf(condition, channels));
  const text = phrases.join('join' in rule && rule.join === 'any' ? ', or ' : ', and ');
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}?`;
}

export function tooFew(contributors: number, quorum: number): string {
  return `too few readings: ${contributors} of the ${quorum} needed`;
}

export function unusableThreshold(fault: string): string {
  return `this node's own threshold is unusable: ${fault}`;
}

export function withNames(
  cause: string,
  { offline, ...others }: Record<'offline' | 'not heard from' | 'no reading', string[]>,
  abstaining: ReadonlySet<string>,
): string {
  const missing = {
    offline: offline.filter((name) => !abstaining.has(name)),
    'yet to accept the terms': offline.filter((name) => abstaining.has(name)),
    ...others,
  };
  const lists = Object.entries(missing).flatMap(([label, names]) =>
    names.length === 0 ? [] : `${label}: ${firstFew(names)}`,
  );
  return [cause, ...lists].join('; ');
}
