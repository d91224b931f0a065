import { z } from 'zod';
import { nameSchema } from '../../input/name.js';
import { Refusal } from '../../input/refusal.js';
import { at } from '../crypto/bytes.js';
import { SUITE_NAMES, SUITE_SIZES } from '../crypto/suite.js';
import { channelFault, stepsOf } from './channel.js';
import { LIMITS, NEWEST_FORMAT } from './limits.js';
import { seatsOf, widthOf } from './members.js';
import { conditionFault, conditionsOf, isPlain, LEAST_CONTRIBUTORS } from './rules.js';
import { graphFault, MAX_NEIGHBOURS } from './topology.js';

export const MODES = ['dealer', 'relay'] as const;

export function base64Of(length: number): z.ZodType<string, string> {
  return z.base64url().length(Math.ceil((length * 4) / 3));
}

const memberSchema = z.object({
  name: nameSchema,
  boxKey: base64Of(32),
  suiteKey: z.base64url(),
  /** Indices into `members`. */
  neighbours: z.array(z.int().min(0)).max(MAX_NEIGHBOURS),
  /** The service asks this member to replace its keys. */
  renew: z.boolean().optional(),
  /** The member's Ed25519 key, which never rotates, and its signature on the keys above. */
  signKey: base64Of(32).optional(),
  signature: base64Of(64).optional(),
  /** Every version of the roster from this one on has listed the member. */
  since: z.int().min(0).optional(),
  /** And from this one on, with this `boxKey`. */
  keysSince: z.int().min(0).optional(),
});

const conditionKeys = {
  channel: nameSchema,
  direction: z.enum(['above', 'below']),
  threshold: z.number(),
  hysteresis: z.number().min(0),
  of: z.literal('total').optional(),
  atLeast: z.union([z.int().min(1), z.object({ percent: z.number().gt(0).max(100) })]).optional(),
};

const minContributors = z.union([z.int().min(LEAST_CONTRIBUTORS), z.literal('all')]).optional();

const ruleSchema = z.union([
  z.object({ name: nameSchema, ...conditionKeys, minContributors }),
  z.object({
    name: nameSchema,
    join: z.enum(['all', 'any']),
    conditions: z.array(z.object(conditionKeys)).min(1).max(LIMITS.conditions),
    minContributors,
  }),
]);

const shape = z.object({
  format: z.literal([1, NEWEST_FORMAT]),
  network: nameSchema,
  version: z.int().min(0),
  period: z
    .int()
    .min(LIMITS.shortestPeriod)
    .max(2 ** 31 - 1),
  suite: z.enum(SUITE_NAMES),
  mode: z.enum(MODES),
  minContributors: z.int().min(LEAST_CONTRIBUTORS),
  /** Absent for gossip. A committee's members have no neighbours and no suite keys. */
  committee: z
    .object({
      collusion: z.union([
        z
          .int()
          .min(1)
          .max(LIMITS.seats - 1),
        z.literal('all'),
      ]),
    })
    .optional(),
  /** Gossip refuses a comparison whose error is past the tolerance. */
  whenUnsettled: z.literal('unknown').optional(),
  /** A quorum of `all` is at least this, though members have left. */
  headcount: z.int().min(0).max(LIMITS.members).optional(),
  channels: z
    .array(
      z.object({
        name: nameSchema,
        unit: z.string().max(32).optional(),
        min: z.number(),
        max: z.number(),
        resolution: z.number(),
        tolerance: z.number(),
      }),
    )
    .min(1)
    .max(LIMITS.channels),
  rules: z.array(ruleSchema).max(LIMITS.rules),
  members: z.array(memberSchema).max(LIMITS.members),
});

export type Roster = z.output<typeof shape>;
export type Member = z.output<typeof memberSchema>;

/** The part of a roster that network.yaml settles. */
export type Settings = Omit<Roster, 'format' | 'version' | 'members'>;

/** A network stays on format 1 unless it uses something that a release of that format would misread. */
export function formatOf({ committee, whenUnsettled, headcount, rules }: Settings): Roster['format'] {
  return [committee, whenUnsettled, headcount].every((setting) => setting === undefined) &&
    rules.every(isPlain)
    ? 1
    : 2;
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
  if (roster.committee) {
    yield committeeFault(roster, roster.members.length);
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
