import { z } from 'zod';
import { Refusal } from '../../input/refusal.js';
import { at } from '../crypto/bytes.js';
import { SUITE_SIZES } from '../crypto/suite.js';
import { channelFault, stepsOf } from './channel.js';
import { groupsFault } from './groups.js';
import { LIMITS } from './limits.js';
import { seatsOf, widthOf } from './members.js';
import { conditionFault, conditionsOf, isPlain } from './rules.js';
import { type Roster, type Settings, shape } from './schema.js';
import { graphFault } from './topology.js';

export { base64Of, type Member, MODES, type Roster, type Settings } from './schema.js';

function leastFormatOf({
  committee,
  whenUnsettled,
  headcount,
  groupSize,
  channels,
  rules,
}: Settings): Roster['format'] {
  const isSet = (setting: unknown): boolean => setting !== undefined;
  if (
    isSet(groupSize) ||
    Array.isArray(headcount) ||
    channels.some(({ average, without }) => average ?? without)
  )
    return 3;
  return [committee, whenUnsettled, headcount].some(isSet) || !rules.every(isPlain) ? 2 : 1;
}

/** A network stays on the oldest format whose release would misread none of its settings, unless it asks for a later. */
export function formatOf(settings: Settings): Roster['format'] {
  return Math.max(leastFormatOf(settings), settings.format ?? 1) as Roster['format'];
}

/** The largest message of a sitting grows with the circuit, and must fit the broker's packets. */
const MOST_GATES = 15_000;

/** Why so many members cannot have this committee, if they cannot. */
export function committeeFault(
  { committee, channels, rules }: Settings,
  members: number,
): string | undefined {
  if (!committee) return undefined;
  const seats = seatsOf(committee, members);
  if (seats > LIMITS.seats) {
    return `"collusion: all" takes at most ${LIMITS.seats} members, and there are ${members}: give a number`;
  }
  let gates = 0;
  for (const { channel, atLeast } of rules.flatMap(conditionsOf)) {
    const range = channels.find(({ name }) => name === channel);
    gates += (seats + 1) * widthOf(members, range && atLeast === undefined ? stepsOf(range) : 1);
  }
  return gates <= MOST_GATES
    ? undefined
    : `these rules take a committee of ${seats} up to ${gates} gates, and ${MOST_GATES} are the most: ` +
        'lower collusion, ask fewer questions, or raise a resolution';
}

function* faults(roster: Roster): Generator<string | undefined> {
  for (const list of [roster.channels, roster.rules, roster.members]) {
    if (new Set(list.map(({ name }) => name)).size < list.length) yield 'a name is used twice';
  }
  for (const channel of roster.channels) yield channelFault(channel)?.message;
  if (roster.format < formatOf(roster)) yield 'it has settings that its format lacks';
  for (const rule of roster.rules) {
    if ('join' in rule && !roster.committee) yield `"${rule.join}" needs a committee`;
    for (const condition of conditionsOf(rule)) {
      const channel = roster.channels.find(({ name }) => name === condition.channel);
      yield channel ? conditionFault(channel, condition) : `no channel "${condition.channel}"`;
    }
  }
  yield groupsFault(roster);
  if (roster.committee) {
    yield committeeFault(roster, roster.members.length);
    // Free text would let a hub search for two rosters with one hash.
    if (roster.format >= 3 && roster.members.some(({ suiteKey }) => suiteKey !== ''))
      yield "a committee's members have no suite keys";
    if (roster.members.some(({ neighbours }) => neighbours.length > 0)) yield 'a committee has no topology';
    return;
  }
  for (const { name, suiteKey } of roster.members) {
    const length = Buffer.byteLength(suiteKey, 'base64url');
    if (length !== SUITE_SIZES[roster.suite].publicKey) yield `the key of ${name} is of another suite`;
  }
  yield graphFault(roster.members);
}

export function parseRoster(value: unknown): Roster {
  const { data, error } = shape.safeParse(value);
  if (error) {
    const { path, message } = at(error.issues, 0);
    if (path[0] === 'format') throw new Refusal('the roster is in a format that this release does not know');
    throw new Refusal(`the roster is not valid: ${path.join('.')}: ${message}`);
  }
  for (const fault of faults(data)) if (fault) throw new Refusal(`the roster is not valid: ${fault}`);
  return data;
}

/** For a roster inside another stored thing. */
export const rosterSchema = z.unknown().transform(parseRoster);
