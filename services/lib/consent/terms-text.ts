// The terms, and what has changed in them, in plain words.
import { hash } from 'node:crypto';
import { firstFewPhrases } from '../../../input/text.js';
import { at } from '../../../protocol/crypto/bytes.js';
import { exposureOf, lackOf, unevenChannelsOf, worstCaseOf } from '../../../protocol/roster/exposure.js';
import { groupsOf } from '../../../protocol/roster/groups.js';
import { neighboursOf } from '../../../protocol/roster/members.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import { type Clause, clausesOf, hasHysteresis, needsAll } from '../../../protocol/roster/rules.js';
import { codeOf, keyOf, topologiesOf } from '../../../protocol/roster/terms.js';
import { questionOf, spanOf } from '../../../protocol/roster/words.js';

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

/** A unit is the hub's text. An odd one is quoted, or "500 W" could make a threshold of 2 read as 2 500 W. */
function unitText(unit: string): string {
  if (/^([a-z%°µμΩ][\w%°µμΩ²³₂/·]*)?$/i.test(unit)) return unit;
  const escaped = (mark: string): string => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `"${unit.replace(/[^ -~°µμΩ²³₂·]|["\\]/g, escaped)}"`;
}

function* entriesOf(roster: Roster): Generator<[label: string, text: string]> {
  yield ['network', `${roster.network}, in format ${roster.format}`];
  yield ['protocol', protocolText(roster)];
  yield ['mode', roster.committee ? `${roster.mode}, which a committee does not use` : roster.mode];
  yield ['topology', topologyText(roster)];
  yield ['period', `a round every ${roster.period / 1000} s`];
  yield ['minContributors', String(roster.minContributors)];
  if (roster.groupSize) yield ['groupSize', String(roster.groupSize)];
  const channels = roster.channels.map((channel) => ({ ...channel, unit: unitText(channel.unit ?? '') }));
  for (const { name, unit, min, max, resolution, tolerance, average, without } of channels) {
    const range = `${min} to ${max} ${unit}`.trim();
    const averaged = average ? `, averaged over ${spanOf(average)}` : '';
    const fed = without ? `, without ${without.join(', ')}` : '';
    const steps = `in steps of ${resolution}, with a tolerance of ${tolerance}`;
    yield [`channel ${name}`, `${range}, ${steps}${averaged}${fed}`];
    const groups = groupsOf(roster, name)?.map((group) => `(${group.join(', ')})`);
    if (groups) yield [`grouping of ${name}`, groups.join(' ') || 'nobody feeds it'];
  }
  const clauses = clausesOf(roster);
  for (const [index, rule] of roster.rules.entries()) {
    const each = (textOf: (clause: Clause) => string): string => at(clauses, index).map(textOf).join(' and ');
    const quorums = each((clause) => `${clause.quorum} readings${needsAll(rule, clause) ? ' (all)' : ''}`);
    const relaxed = hasHysteresis(rule)
      ? `, with a hysteresis of ${each(({ hysteresis }) => `${hysteresis}`)}`
      : '';
    yield [`rule ${rule.name}`, `${questionOf(rule, channels)} It takes ${quorums}${relaxed}.`];
  }
  for (const member of roster.members)
    yield [`member ${member.name}`, `key ${hash('sha256', keyOf(roster, member)).slice(0, 32)}`];
}

const termsOf = (roster: Roster): Map<string, string> => new Map(entriesOf(roster));

function columnsOf(entries: [label: string, text: string][]): string[] {
  const width = Math.max(...entries.map(([label]) => label.length));
  return entries.map(([label, text]) => `${label.padEnd(width)}  ${text}`);
}

export function termsText(roster: Roster): string[] {
  return columnsOf([...termsOf(roster)]);
}

/** A line for each channel, and then what holds for all. A member that `asks` is held to these very terms. */
export function worstCaseText(terms: Roster, name: string, asks: boolean): string[] {
  const neighbours = neighboursOf(terms, name).length;
  const canShift = neighbours > 0 && neighbours < terms.members.length - 1;
  const uneven = unevenChannelsOf(terms, name);
  const lack = lackOf(terms);
  return [
    ...columnsOf(terms.channels.map((channel) => [channel.name, worstCaseOf(terms, name, channel)])),
    uneven.length > 0 &&
      `Warning: your groups differ between ${uneven.join(', ')}. Where those readings go together, ` +
        "the sums can be set against each other, and may show one member's reading.",
    !asks &&
      'Warning: this node is on "consent: auto", so the hub alone can change the terms and find its reading.',
    lack && `Warning: ${lack}.`,
    canShift &&
      topologiesOf(terms).includes('overlay') &&
      'As members leave, any other can take the place of your partners, and you are not asked.',
    ...exposureOf(terms),
    terms.groups &&
      'With the hub, it can also shift when each home reads, and so tell whose changes are whose, as far as ' +
        "the others' readings are steady or smooth.",
    `A ${terms.groups ? 'join, leave, merge or split' : 'join or leave'} can show a steady reading of whoever came or went.`,
    terms.groups &&
      "The hub can cause a leave, so it is accepting a smaller group that shows the leaver's steady reading.",
    'A member on "consent: auto" counts as the hub\'s, and the terms cannot show who is.',
    'One person who runs several of the members counts as several, so make sure that you know who runs each.',
  ].filter((line) => typeof line === 'string');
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
  return firstFewPhrases(changesOf(before, after), MOST_LOGGED);
}
