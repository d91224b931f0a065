// The terms, and what has changed in them, in plain words.
import { hash } from 'node:crypto';
import { plainText } from '../../input/text.js';
import { neighboursOf } from '../../protocol/roster/members.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { clausesOf, hasHysteresis } from '../../protocol/roster/rules.js';
import { codeOf, keyOf, topologiesOf } from '../../protocol/roster/terms.js';
import { questionOf } from '../../protocol/roster/words.js';

function protocolText({ committee, suite, whenUnsettled }: Roster): string {
  if (committee) return `committee, with collusion ${committee.collusion}`;
  return `gossip on ${suite}; readings that are mixed unevenly ${whenUnsettled ? 'give unknown' : 'still give an answer'}`;
}

function topologyText(roster: Roster): string {
  if (roster.committee) return 'every member talks to the committee';
  const { members } = roster;
  if (members.every(({ neighbours }) => neighbours.length === members.length - 1))
    return 'every member talks to every other';
  if (topologiesOf(roster).includes('overlay')) return 'an overlay, drawn from the names';
  const links = members.flatMap(({ name }) =>
    neighboursOf(roster, name).flatMap((other) => (name < other.name ? `${name} with ${other.name}` : [])),
  );
  return links.join(', ');
}

function* entriesOf(roster: Roster): Generator<[label: string, text: string]> {
  yield ['network', `${roster.network}, in format ${roster.format}`];
  yield ['protocol', protocolText(roster)];
  yield ['mode', roster.mode];
  yield ['topology', topologyText(roster)];
  yield ['period', `a round every ${roster.period / 1000} s`];
  yield ['minContributors', String(roster.minContributors)];
  for (const { name, unit, min, max, resolution, tolerance } of roster.channels) {
    const range = `${min} to ${max} ${unit ?? ''}`.trim();
    yield [`channel ${name}`, `${range}, in steps of ${resolution}, with a tolerance of ${tolerance}`];
  }
  const clauses = clausesOf(roster);
  for (const [index, rule] of roster.rules.entries()) {
    const each = (key: 'quorum' | 'hysteresis'): string =>
      clauses[index]?.map((clause) => clause[key]).join(' and ') ?? '';
    const relaxed = hasHysteresis(rule) ? `, with a hysteresis of ${each('hysteresis')}` : '';
    yield [
      `rule ${rule.name}`,
      `${questionOf(rule, roster.channels)} It takes ${each('quorum')} readings${relaxed}.`,
    ];
  }
  for (const member of roster.members)
    yield [`member ${member.name}`, `key ${hash('sha256', keyOf(roster, member)).slice(0, 16)}`];
}

/** A unit is the hub's text, and must not steer the terminal. */
function termsOf(roster: Roster): Map<string, string> {
  return new Map(
    [...entriesOf(roster)].map(([label, text]) => [label, plainText(text, Number.POSITIVE_INFINITY)]),
  );
}

export function termsText(roster: Roster): string[] {
  const terms = termsOf(roster);
  const width = Math.max(...[...terms.keys()].map(({ length }) => length));
  return [...terms].map(([label, text]) => `${label.padEnd(width)}  ${text}`);
}

/** One line for each change. Empty only if the terms are the same. */
export function changesOf(before: Roster, after: Roster): string[] {
  if (codeOf(before) === codeOf(after)) return [];
  const [was, is] = [termsOf(before), termsOf(after)];
  const changes = [...new Set([...is.keys(), ...was.keys()])].flatMap((label) => {
    const [old, now] = [was.get(label), is.get(label)];
    if (old === now) return [];
    if (now === undefined) return `${label} is removed`;
    return old === undefined ? `${label} is new: ${now}` : `${label} is now: ${now} (was: ${old})`;
  });
  return changes.length > 0 ? changes : ['the same terms are written in another order or form'];
}

const MOST_LOGGED = 5;

/** For a log line. */
export function changesInBrief(before: Roster, after: Roster): string {
  const changes = changesOf(before, after);
  const more = changes.length > MOST_LOGGED ? [`and ${changes.length - MOST_LOGGED} more`] : [];
  return [...changes.slice(0, MOST_LOGGED), ...more].join('; ');
}
