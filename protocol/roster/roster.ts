import { z } from 'zod';
import { nameSchema } from '../../input/name.js';
import { Refusal } from '../../input/refusal.js';
import { at } from '../crypto/bytes.js';
import { SUITE_NAMES, SUITE_SIZES } from '../crypto/suite.js';
import { channelFault, thresholdFault } from './channel.js';
import { graphFault, MAX_NEIGHBOURS } from './topology.js';

export const LIMITS = { members: 1024, channels: 16, rules: 32, shortestPeriod: 100 } as const;

/** With fewer readings, the bit would be about one neighbour. */
export const LEAST_CONTRIBUTORS = 3;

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
});

const shape = z.object({
  format: z.literal(1),
  network: nameSchema,
  version: z.int().min(0),
  period: z
    .int()
    .min(LIMITS.shortestPeriod)
    .max(2 ** 31 - 1),
  suite: z.enum(SUITE_NAMES),
  mode: z.enum(MODES),
  minContributors: z.int().min(LEAST_CONTRIBUTORS),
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
  rules: z
    .array(
      z.object({
        name: nameSchema,
        channel: nameSchema,
        direction: z.enum(['above', 'below']),
        threshold: z.number(),
        hysteresis: z.number().min(0),
      }),
    )
    .max(LIMITS.rules),
  members: z.array(memberSchema).max(LIMITS.members),
});

export type Roster = z.output<typeof shape>;
export type Member = z.output<typeof memberSchema>;

function* faults(roster: Roster): Generator<string | undefined> {
  for (const list of [roster.channels, roster.rules, roster.members]) {
    if (new Set(list.map(({ name }) => name)).size < list.length) yield 'a name is used twice';
  }
  for (const channel of roster.channels) yield channelFault(channel)?.message;
  for (const rule of roster.rules) {
    const channel = roster.channels.find(({ name }) => name === rule.channel);
    yield channel ? thresholdFault(channel, rule.threshold, rule.hysteresis) : `no channel "${rule.channel}"`;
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
