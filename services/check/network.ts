// `odin check` for network.yaml: what its rules can answer, and what they and its protocol give away.
import { join } from 'node:path';
import { z } from 'zod';
import { messageOf } from '../../input/refusal.js';
import { firstFew } from '../../input/text.js';
import { at } from '../../protocol/crypto/bytes.js';
import type { Channel } from '../../protocol/roster/channel.js';
import { exposureOf, lackOf } from '../../protocol/roster/exposure.js';
import { giveawaysOf } from '../../protocol/roster/giveaways.js';
import { feedersOf, groupsOf, isShort } from '../../protocol/roster/groups.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import { memberOf } from '../../protocol/roster/members.js';
import { largestRosterOf, reachFault, STUCK_WORDS, stuckOf } from '../../protocol/roster/reach.js';
import { type Roster, rosterSchema } from '../../protocol/roster/roster.js';
import { type Clause, clausesOf, LEAST_CONTRIBUTORS, type Rule } from '../../protocol/roster/rules.js';
import { questionOf } from '../../protocol/roster/words.js';
import { draftRoster, rosterFromCards } from '../lib/enrolment/draft.js';
import type { LoadedNetwork } from '../lib/settings/network-file.js';
import { readStored } from '../lib/storage/stored.js';
import { ok, problem, type Verdict, warning } from './verdict.js';

const stagedSchema = z.object({ staged: rosterSchema.optional() });

/** Starts a message as the loader does. */
function placeOf({ where }: LoadedNetwork, ...path: string[]): string {
  return `${where(path)}: ${path.join('.')}`;
}

function* checkIgnoredKeys(network: LoadedNetwork, stored: Roster | undefined): Generator<Verdict> {
  const { protocol, channels, mode } = network.value;
  const tolerances = Object.keys(channels).map((name) => ['channels', name, 'tolerance']);
  const ignored: [paths: string[][], why: string][] =
    protocol === 'gossip'
      ? [
          [
            [['collusion']],
            'gossip ignores this, and gives no such protection: set "protocol: committee", or remove it',
          ],
        ]
      : [
          [[['whenUnsettled'], ...tolerances], 'a committee ignores this, since its answers are exact'],
          [[['suite']], 'a committee ignores this, since it has no re-encryption keys'],
          // Members that joined in relay mode hold the hub to it.
          [
            mode === 'relay' && stored?.mode === mode ? [] : [['mode']],
            'a committee ignores this, since it has no dealer',
          ],
        ];
  for (const [paths, why] of ignored) {
    for (const path of paths.filter(network.isSet)) yield warning(`${placeOf(network, ...path)}: ${why}`);
  }
}

/** A number on the rule itself would stop a total from waiting for all. */
function whoseQuorum({ minContributors }: Rule): string {
  return typeof minContributors === 'number' ? "the rule's" : "the network's";
}

/** The fewest that are counted together, today or as members come and go. Undefined where nothing says. */
function smallestGroupOf(roster: Roster, channel: Channel): number | undefined {
  const { groupSize } = roster;
  if (groupSize === undefined) return undefined;
  const groups = groupsOf(roster, channel.name) ?? [];
  const today = groups.filter((group) => !isShort(roster, group, groups)).map(({ length }) => length);
  if (groupSize !== 'all') return Math.min(...today, groupSize);
  return today[0];
}

function* checkChannel(network: LoadedNetwork, roster: Roster, channel: Channel): Generator<Verdict> {
  const { name, without = [] } = channel;
  const size = roster.members.length;
  if (size === 0) return;
  const place = without.length > 0 ? placeOf(network, 'channels', name, 'without') : '';
  const strangers = without.filter((each) => !memberOf(roster, each));
  if (strangers.length > 0)
    yield warning(
      `${place}: no member is called ${firstFew(strangers)}: check the spelling, or let them join`,
    );
  const feeders = feedersOf(roster, channel).length;
  if (size >= LEAST_CONTRIBUTORS && feeders < LEAST_CONTRIBUTORS)
    yield warning(
      `${place}: every rule on ${name} is unknown until ${LEAST_CONTRIBUTORS} members feed it; today ${feeders} do`,
    );
  const sizes = groupsOf(roster, name)?.map(({ length }) => length) ?? [];
  if (sizes.length > 0) {
    const groups = `${sizes.length === 1 ? 'one group' : 'groups'} of ${firstFew(sizes.map(String))}`;
    yield ok(`${name} is counted in ${groups}, and a missing member takes its group out`);
  }
}

function* checkRule(roster: Roster, clauses: Clause[], place: string): Generator<Verdict> {
  const { rule } = at(clauses, 0);
  const fault = reachFault(roster, rule);
  if (fault) return yield problem(fault, place);
  yield ok(`${rule.name}: ${questionOf(rule, roster.channels)}`);

  const sizes = clauses.map(({ range }) => feedersOf(roster, range).length);
  const size = Math.min(...sizes);
  const stuck = size >= LEAST_CONTRIBUTORS && stuckOf(roster, rule, size);
  // Where its channels have different numbers of readings, no one number speaks for the rule.
  if (
    stuck &&
    (stuck.state === 'unknown' || stuckOf(roster, rule, Math.max(...sizes))?.state === stuck.state)
  ) {
    const words = `with today's ${size} ${size < roster.members.length ? 'readings' : 'members'} this rule ${STUCK_WORDS[stuck.state]}`;
    yield warning(`${place}: ${words}; with ${stuck.freeAt} it can`);
  }

  const largest = largestRosterOf(roster);
  const least = Math.min(...clauses.map(({ range }) => smallestGroupOf(roster, range) ?? 0));
  for (const { isOn, fact, to, ...giveaway } of giveawaysOf(clauses, largest)) {
    const from = Math.max(giveaway.from, least);
    if (from > to) continue;
    const words = `${isOn ? 'ON' : 'OFF'} tells everyone that ${fact}`;
    const when = `with ${from === to ? from : `${from} to ${to}`} contributors`;
    const cure = `raise ${whoseQuorum(rule)} minContributors to ${to + 1}`;
    yield warning(to === largest ? `${place}: ${words}` : `${place}: ${when}, ${words}: ${cure}`);
  }
}

/** A member that lies learns each group's sum, so no quorum makes up for a small group. */
function* checkGroups(network: LoadedNetwork, roster: Roster, collusion: number): Generator<Verdict> {
  const { groupSize, channels } = roster;
  const risk = `${collusion} members who collude know their own readings, so a group's sum can give away the one other's`;
  const place = placeOf(network, 'groupSize');
  if (typeof groupSize === 'number' && groupSize <= collusion + 1)
    return yield warning(`${place}: ${risk}: raise this to ${collusion + 2}`);
  for (const channel of channels) {
    const size = smallestGroupOf(roster, channel);
    if (size && size <= collusion + 1)
      yield warning(
        `${place}: only ${size} members feed ${channel.name} today, and ${risk}: it takes ${collusion + 2}`,
      );
  }
}

/** Colluders know their own readings, so what is left of a small quorum is one member. */
function* checkQuorums(network: LoadedNetwork, roster: Roster): Generator<Verdict> {
  const collusion = roster.committee?.collusion;
  if (collusion === undefined) return;
  const risk = 'know their own readings, so an answer can be about the one other contributor';
  if (collusion === 'all') {
    return yield warning(`${placeOf(network, 'collusion')}: if all but one collude, they still ${risk}`);
  }
  if (roster.groupSize !== undefined) return yield* checkGroups(network, roster, collusion);
  const exposed = clausesOf(roster)
    .flat()
    .filter(({ quorum }) => quorum <= collusion + 1);
  const paths = exposed.map(({ rule }) =>
    typeof rule.minContributors === 'number' ? ['rules', rule.name] : [],
  );
  for (const place of new Set(paths.map((path) => placeOf(network, ...path, 'minContributors')))) {
    yield warning(`${place}: ${collusion} members who collude ${risk}: raise this to ${collusion + 2}`);
  }
}

/** Changes no file. Today's members are those that the file lists, or else those of the hub's last roster. */
export function* checkNetwork(network: LoadedNetwork): Generator<Verdict> {
  const { value } = network;
  let stored: Roster | undefined;
  let staged: Roster | undefined;
  try {
    if (!value.cards) stored = readStored(join(value.data, 'roster.json'), rosterSchema);
    if (stored) staged = readStored(join(value.data, 'pending.json'), stagedSchema)?.staged;
  } catch (error) {
    yield warning(`today's members are not checked: ${messageOf(error)}`);
  }
  if (stored && stored.network !== value.name) {
    yield warning(`today's members are not checked: ${value.data} belongs to the network ${stored.network}`);
    stored = undefined;
  }

  let roster = draftRoster(value, [], 0);
  try {
    roster = value.cards ? rosterFromCards(value) : draftRoster(value, stored?.members ?? [], 0, stored);
  } catch (error) {
    yield problem(error, placeOf(network, value.protocol === 'committee' ? 'collusion' : 'topology'));
  }
  const size = roster.members.length;
  if (size > 0 && size < LEAST_CONTRIBUTORS) {
    const waiting = (staged?.members.length ?? 0) - size;
    const more = waiting > 0 ? `, and ${waiting} more in terms that wait: see "odin setup status"` : '';
    yield warning(
      `every decision is unknown until there are ${roster.minContributors} members; today has ${size}${more}`,
    );
  }
  const largest = largestRosterOf(roster);
  if (largest < LIMITS.members) yield ok(`this committee has room for ${largest} members`);

  for (const channel of roster.channels) yield* checkChannel(network, roster, channel);
  for (const clauses of clausesOf(roster)) {
    yield* checkRule(roster, clauses, placeOf(network, 'rules', at(clauses, 0).rule.name));
  }
  yield* exposureOf(roster).map(ok);
  const lack = lackOf(roster);
  if (lack) yield warning(lack);
  yield* checkQuorums(network, roster);
  yield* checkIgnoredKeys(network, stored);
}
