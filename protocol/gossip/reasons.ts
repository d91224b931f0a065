// Why a decision is unknown, in words for an operator. Everything named here is public.

import type { Roster } from '../roster/roster.js';
import { type Assessment, hasReading, type Mix } from './mix.js';

const MOST_NAMES = 8;

function listed(label: string, names: string[]): string[] {
  const more = names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : '';
  return names.length === 0 ? [] : [`${label}: ${names.slice(0, MOST_NAMES).join(', ')}${more}`];
}

export function shortOfQuorum({ contributors }: Assessment, { minContributors }: Roster): string {
  return contributors < minContributors
    ? `too few readings: ${contributors} of the ${minContributors} needed`
    : 'the readings were not mixed evenly enough in time';
}

interface Attendance {
  roster: Roster;
  mix: Mix;
  channel: number;
  online: ReadonlySet<string>;
  /** Neighbours that are online, and do not answer. */
  silent: string[];
}

export function withWhoIsMissing(
  cause: string,
  { roster, mix, channel, online, silent }: Attendance,
): string {
  const names = (test: (name: string, index: number) => unknown): string[] =>
    roster.members.map(({ name }) => name).filter(test);
  return [
    cause,
    ...listed(
      'offline',
      names((name, i) => !online.has(name) && !mix.present[i]),
    ),
    ...listed(
      'not heard from',
      names((name, i) => silent.includes(name) || (online.has(name) && !mix.present[i])),
    ),
    ...listed(
      'no reading',
      names((_, i) => mix.present[i] && !hasReading(mix, i, channel)),
    ),
  ].join('; ');
}
