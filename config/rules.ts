// A rule as network.yaml has it, and as the roster does.
import { z } from 'zod';
import { nameSchema } from '../input/name.js';
import { parseNumber } from '../input/number.js';
import type { Channel } from '../protocol/roster/channel.js';
import { LIMITS } from '../protocol/roster/limits.js';
import { type Condition, conditionFault, LEAST_CONTRIBUTORS, type Rule } from '../protocol/roster/rules.js';

export type Fault = [path: PropertyKey[], message: string | undefined];

function shareOf(text: string): Condition['atLeast'] {
  if (/^\s*all\s*$/i.test(text)) return { percent: 100 };
  const [, digits = '', sign] = /^(.*?)\s*([%％])?$/s.exec(text.trim().slice(0, 32)) ?? [];
  const value = parseNumber(digits) ?? Number.NaN;
  if (sign) return value > 0 && value <= 100 ? { percent: value } : undefined;
  return Number.isInteger(value) && value >= 1 && value <= LIMITS.members ? value : undefined;
}

export const atLeastSchema = z.unknown().transform((given, context) => {
  const share = typeof given === 'object' ? undefined : shareOf(String(given));
  if (share !== undefined) return share;
  context.addIssue({
    code: 'custom',
    message: `give a number of members from 1 to ${LIMITS.members}, a percentage such as 50%, or all`,
  });
  return z.NEVER;
});

const conditionKeys = {
  channel: nameSchema.optional(),
  above: z.number().optional(),
  below: z.number().optional(),
  hysteresis: z.number().min(0).optional(),
  of: z.enum(['mean', 'total']).optional(),
  atLeast: atLeastSchema.optional(),
};

const conditionSchema = z.strictObject(conditionKeys);

const conditionsSchema = z
  .array(conditionSchema)
  .min(1)
  .refine(({ length }) => length <= LIMITS.conditions, `${LIMITS.conditions} conditions are the most`)
  .optional();

export const ruleSchema = z.strictObject({
  ...conditionKeys,
  all: conditionsSchema,
  any: conditionsSchema,
  minContributors: z
    .union([z.int().min(LEAST_CONTRIBUTORS).max(LIMITS.members), z.literal('all')], 'give a number, or all')
    .optional(),
});

type ConditionKeys = z.output<typeof conditionSchema>;
type RuleKeys = z.output<typeof ruleSchema>;

/** A mean has no `of`, as in format 1. */
function conditionOf({ channel = '', above, below, hysteresis = 0, of, atLeast }: ConditionKeys): Condition {
  return {
    channel,
    direction: above === undefined ? 'below' : 'above',
    threshold: above ?? below ?? Number.NaN,
    hysteresis,
    ...(of === 'total' && { of }),
    ...(atLeast !== undefined && { atLeast }),
  };
}

export function ruleOf(name: string, keys: RuleKeys): Rule {
  const { all, any, minContributors } = keys;
  const conditions = (all ?? any)?.map(conditionOf);
  return {
    name,
    ...(conditions ? { join: all ? 'all' : 'any', conditions } : conditionOf(keys)),
    ...(minContributors !== undefined && { minContributors }),
  };
}

function faultOf(keys: ConditionKeys, channels: Channel[]): Fault {
  const condition = conditionOf(keys);
  const channel = channels.find(({ name }) => name === keys.channel);
  const choice = `use ${channels.map(({ name }) => name).join(' or ')}`;
  if (keys.channel === undefined) return [['channel'], `missing; add it: ${choice}`];
  if ((keys.above === undefined) === (keys.below === undefined)) return [[], 'give either above or below'];
  if (!channel) return [['channel'], `there is no such channel: ${choice}`];
  if (keys.of && keys.atLeast !== undefined)
    return [['of'], "atLeast counts members' own readings, not a mean or a total: remove one of the two"];
  return [[condition.direction], conditionFault(channel, condition)];
}

/** Paths start inside the rule. */
export function* ruleFaults(keys: RuleKeys, channels: Channel[], hasCommittee: boolean): Generator<Fault> {
  const join = keys.all ? 'all' : 'any';
  const conditions = keys[join];
  if (!conditions) return yield faultOf(keys, channels);
  if (keys.all && keys.any) yield [['any'], 'give either all or any'];
  for (const key of Object.keys(conditionKeys) as (keyof ConditionKeys)[]) {
    if (keys[key] !== undefined) yield [[key], `this belongs in one of the conditions under ${join}`];
  }
  if (!hasCommittee)
    yield [[join], 'gossip would reveal each condition\'s own bit, so this needs "protocol: committee"'];
  for (const [index, condition] of conditions.entries()) {
    const [path, message] = faultOf(condition, channels);
    yield [[join, index, ...path], message];
  }
}
