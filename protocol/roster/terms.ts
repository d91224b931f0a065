// The terms are all in a roster that bears on privacy. A member that asks takes part only under terms that
// it has accepted, or under what is left of them once members have gone.
import { hash } from 'node:crypto';
import { at } from '../crypto/bytes.js';
import { isSignedBy } from '../crypto/signed.js';
import { channelFields } from './channel.js';
import { groupOf } from './groups.js';
import { fieldsOf, hasDealer } from './members.js';
import type { Member, Roster } from './roster.js';
import { clausesOf, everyoneOf, needsAll } from './rules.js';
import { graphOf, type Topology, type Vertex } from './topology.js';

const CODE_DIGITS = 32;

/** What a member signs. A dealt suite key is not the member's to vouch for, so that is left empty. */
export function keysToSign(name: string, boxKey: string, suiteKey: string): object {
  return { name, boxKey, suiteKey };
}

/** A signature is costly to check. What it must cover depends on whether there is a dealer. */
const namedKeys = { dealt: new WeakMap<Member, string>(), own: new WeakMap<Member, string>() };

/** The key by which the terms name a member: its signing key if that vouches for the others, or else those. */
export function keyOf(roster: Roster, member: Member): string {
  const { name, boxKey, suiteKey, signKey, signature } = member;
  const keys = keysToSign(name, boxKey, hasDealer(roster) ? '' : suiteKey);
  const known = namedKeys[hasDealer(roster) ? 'dealt' : 'own'];
  const key =
    known.get(member) ??
    (signKey && signature && isSignedBy(signKey, 'keys', keys, signature)
      ? signKey
      : `${boxKey}.${suiteKey}`);
  known.set(member, key);
  return key;
}

/** For each channel, the number that a quorum of `all` stands for, or 0 where no rule has one. */
export function headcountsOf(roster: Roster): number[] {
  const needy = clausesOf(roster)
    .flat()
    .filter((clause) => needsAll(clause.rule, clause));
  return roster.channels.map((_, index) =>
    needy.some(({ source }) => source === index) ? everyoneOf(roster, index) : 0,
  );
}

/** The same, as a roster of its format holds it. */
export function headcountOf(roster: Roster): number | number[] {
  return roster.format < 3 ? Math.max(...headcountsOf(roster)) : headcountsOf(roster);
}

function settingsText(roster: Roster): string {
  const { format, network, period, suite, mode, minContributors, committee, whenUnsettled } = roster;
  return JSON.stringify([
    [format, network, period, suite, mode, minContributors, committee?.collusion, whenUnsettled],
    roster.channels.map(channelFields),
    roster.rules.map(fieldsOf),
    ...(format < 3 ? [] : [roster.groupSize]),
  ]);
}

function listsOf(graph: Vertex[]): Record<string, string[]> {
  return Object.fromEntries(
    graph.map(({ name, neighbours }) => [name, neighbours.map((index) => at(graph, index).name).sort()]),
  );
}

function follows({ members }: Roster, topology: Topology): boolean {
  const names = members.map(({ name }) => name);
  return JSON.stringify(listsOf(members)) === JSON.stringify(listsOf(graphOf(names, topology)));
}

/** Each way to write this roster's topology. The last is its very links. */
export function topologiesOf(roster: Roster): Topology[] {
  const kinds = roster.committee ? [] : (['auto', 'overlay'] as const);
  return [...kinds.filter((kind) => follows(roster, kind)), listsOf(roster.members)];
}

/** 128 bits over all the terms, for neighbours to compare. */
export function codeOf(roster: Roster): string {
  const links = listsOf(roster.members);
  const members = roster.members.map((member) => [member.name, keyOf(roster, member), links[member.name]]);
  const digits = hash(
    'sha256',
    JSON.stringify(['terms', settingsText(roster), headcountOf(roster), members, ...(roster.groups ?? [])]),
  );
  return digits.slice(0, CODE_DIGITS).replace(/.{4}(?!$)/g, '$& ');
}

/** The channels whose quorum of `all` has shrunk, of two rosters with the same settings. */
function shrunkSince(accepted: Roster, roster: Roster): string[] {
  const [was, is] = [headcountsOf(accepted), headcountsOf(roster)];
  return roster.channels.filter((_, source) => at(is, source) < at(was, source)).map(({ name }) => name);
}

/** `part`: nothing is new, except that a quorum of `all` has shrunk with the roster, or that groups have changed. */
export type Cover = 'whole' | 'part' | 'none';

/** How far consent to one roster reaches to another. */
export function coverOf(accepted: Roster, roster: Roster): Cover {
  const keys = new Map(accepted.members.map((member) => [member.name, keyOf(accepted, member)]));
  const isCovered =
    settingsText(accepted) === settingsText(roster) &&
    roster.members.every((member) => keys.get(member.name) === keyOf(roster, member)) &&
    topologiesOf(accepted).some((topology) => follows(roster, topology));
  if (!isCovered) return 'none';
  const hasSameGroups = JSON.stringify(accepted.groups) === JSON.stringify(roster.groups);
  return hasSameGroups && shrunkSince(accepted, roster).length === 0 ? 'whole' : 'part';
}

/** The channels that a member must not feed under a roster that its accepted one covers in part. Each would give a second sum. */
export function withheldBy(name: string, accepted: Roster, roster: Roster): string[] {
  const shrunk = shrunkSince(accepted, roster);
  const hasMoved = (channel: string): boolean =>
    groupOf(accepted, channel, name)?.join() !== groupOf(roster, channel, name)?.join();
  return roster.channels
    .map((channel) => channel.name)
    .filter((channel) => shrunk.includes(channel) || hasMoved(channel));
}
