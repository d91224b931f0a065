// The shape of a roster. What else makes one valid is in roster.ts.
import { z } from 'zod';
import { nameSchema } from '../../input/name.js';
import { SUITE_NAMES } from '../crypto/suite.js';
import { LEAST_CONTRIBUTORS, LIMITS, NEWEST_FORMAT } from './limits.js';
import { MAX_NEIGHBOURS } from './topology.js';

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

const headcount = z.int().min(0).max(LIMITS.members);
const names = z.array(nameSchema).min(1).max(LIMITS.members);

export const shape = z.object({
  format: z.literal([1, 2, NEWEST_FORMAT]),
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
  /** A quorum of `all` is at least this, though members have left. Format 3 has one for each channel. */
  headcount: z.union([headcount, z.array(headcount).max(LIMITS.channels)]).optional(),
  groupSize: z.union([z.int().min(LEAST_CONTRIBUTORS).max(LIMITS.members), z.literal('all')]).optional(),
  /** With `groupSize`: for each channel, the groups of those who feed it. */
  groups: z.array(z.array(names).max(LIMITS.members)).max(LIMITS.channels).optional(),
  channels: z
    .array(
      z.object({
        name: nameSchema,
        unit: z.string().max(32).optional(),
        min: z.number(),
        max: z.number(),
        resolution: z.number(),
        tolerance: z.number(),
        average: z.int().min(LIMITS.shortestAverage).max(LIMITS.longestAverage).optional(),
        without: names.optional(),
      }),
    )
    .min(1)
    .max(LIMITS.channels),
  rules: z.array(ruleSchema).max(LIMITS.rules),
  members: z.array(memberSchema).max(LIMITS.members),
});

export type Roster = z.output<typeof shape>;
export type Member = z.output<typeof memberSchema>;

/** The part of a roster that network.yaml settles. Its `format` is the least that the roster may have. */
export type Settings = Omit<Roster, 'format' | 'version' | 'members' | 'groups'> & {
  format?: Roster['format'] | undefined;
};
