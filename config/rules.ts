// A rule as network.yaml has it, and as the roster does.
import { z } from 'zod';
import { nameSchema } from '../input/name.js';
import { parseNumber } from '../input/number.js';
import type { Channel } from '../protocol/roster/channel.js';
import { LIMITS } from '../protocol/roster/limits.js';
import { type Condition, conditionFault, LEAST_CONTRIBUTORS, type Rule } from '../protocol/roster/rules.js';

export type Fault = [path: PropertyKey[], message: string | undefined];

const ALL = /^all$/i;

/** For a key that takes a number or a word, so that one message names both. */
function typedAs<T>(read: (text: string) => T | undefined, message: string): z.ZodType<T> {
  const schema = z.string().transform((text, context) => {
    const value = read(text.trim());
    if (value === undefined) context.addIssue({ code: 'custom', message });
    return value ?? z.NEVER;
  });
  return z.preprocess((given) => (typeof given === 'object' ? '' : String(given)), schema);
}

function wholeOf(text: string, least: number, most: number): number | undefined {
  const value = parseNumber(text) ?? Number.NaN;
  return Number.isInteger(value) && value >= least && value <= most ? value : undefined;
}

export function numberOrAll(least: number, most: number): z.ZodType<number | 'all'> {
  return typedAs(
    (text) => (ALL.test(text) ? 'all' : wholeOf(text, least, most)),
    `give a number from ${least} to ${most}, or all`,
  );
}

function shareOf(text: string): Condition['atLeast'] {
  if (ALL.test(text)) return { percent: 100 };
  if (!/[%％]$/.test(text)) return wholeOf(text, 1, LIMITS.members);
  const percent = parseNumber(text.slice(0, -1)) ?? 0;
  return percent > 0 && percent <= 100 ? { percent } : undefined;
}

const atLeastSchema = typedAs(
  shareOf,
  `give a number of members from 1 to ${LIMITS.members}, a percentage such as 50%, or all`,
);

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
  minContributors: numberOrAll(LEAST_CONTRIBUTORS, LIMITS.members).optional(),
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
  const fault = conditionFault(channel, condition);
  const maybeTotal = !keys.of && keys.atLeast === undefined && condition.threshold > channel.max;
  return [[condition.direction], maybeTotal ? `${fault}; for the members' sum, add "of: total"` : fault];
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
