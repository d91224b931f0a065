// Why a decision is unknown, in words for an operator. Everything named here is public.

import { at } from '../crypto/bytes.js';
import { feeds } from '../roster/groups.js';
import type { Roster } from '../roster/roster.js';
import { withNames } from '../roster/words.js';
import { hasReading, type Mix } from './mix.js';

interface Attendance {
  roster: Roster;
  mix: Mix;
  channel: number;
  online: ReadonlySet<string>;
  abstaining: ReadonlySet<string>;
  /** Neighbours that are online, and do not answer. */
  silent: string[];
}

export function withWhoIsMissing(
  cause: string,
  { roster, mix, channel, online, abstaining, silent }: Attendance,
): string {
  const range = at(roster.channels, channel);
  const names = (test: (name: string, index: number) => unknown): string[] =>
    roster.members.map(({ name }) => name).filter(test);
  return withNames(
    cause,
    {
      offline: names((name, i) => feeds(name, range) && !online.has(name) && !mix.present[i]),
      'not heard from': names((name, i) => silent.includes(name) || (online.has(name) && !mix.present[i])),
      'no reading': names((name, i) => feeds(name, range) && mix.present[i] && !hasReading(mix, i, channel)),
    },
    abstaining,
  );
}
