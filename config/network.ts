import { z } from 'zod';
import { durationSchema } from '../input/duration.js';
import { nameSchema } from '../input/name.js';
import { SUITE_NAMES } from '../protocol/crypto/suite.js';
import { type Channel, channelFault, withDefaults } from '../protocol/roster/channel.js';
import { LIMITS, NEWEST_FORMAT } from '../protocol/roster/limits.js';
import { reachFault } from '../protocol/roster/reach.js';
import { committeeFault, MODES, type Settings } from '../protocol/roster/roster.js';
import { isPlain, LEAST_CONTRIBUTORS } from '../protocol/roster/rules.js';
import { graphFault, graphOf, type Topology } from '../protocol/roster/topology.js';
import { type Fault, numberOrAll, ruleFaults, ruleOf, ruleSchema } from './rules.js';
import { brokerKeys, dataSchema, healthSchema, portSchema, urlsSchema } from './shared.js';

const channelSchema = z.strictObject({
  unit: z.string().max(32).optional(),
  min: z.number(),
  max: z.number(),
  resolution: z.number().optional(),
  tolerance: z.number().optional(),
  average: durationSchema
    .refine(
      (ms) => ms >= LIMITS.shortestAverage && ms <= LIMITS.longestAverage,
      'an average is over 1s to 24h',
    )
    .optional(),
  without: z.array(nameSchema).max(LIMITS.members).optional(),
});

export const PROTOCOLS = ['gossip', 'committee'] as const;

export const USUAL_COLLUSION = 2;

const collusionSchema = numberOrAll(1, LIMITS.seats - 1);

function named<T extends z.ZodType>(item: T, what: string, most: number): z.ZodRecord<typeof nameSchema, T> {
  return z
    .record(nameSchema, item)
    .refine((items) => Object.keys(items).length > 0, `name at least one ${what}`)
    .refine((items) => Object.keys(items).length <= most, `${most} ${what}s are the most`);
}

const shape = z.strictObject({
  name: nameSchema,
  period: durationSchema
    .refine((ms) => ms >= LIMITS.shortestPeriod, `the period must be ${LIMITS.shortestPeriod}ms or longer`)
    .prefault('10s'),
  channels: named(channelSchema, 'channel', LIMITS.channels),
  rules: named(ruleSchema, 'rule', LIMITS.rules),
  minContributors: numberOrAll(LEAST_CONTRIBUTORS, LIMITS.members).default(LEAST_CONTRIBUTORS),
  protocol: z.enum(PROTOCOLS).default('gossip'),
  collusion: collusionSchema.optional(),
  groupSize: numberOrAll(LEAST_CONTRIBUTORS, LIMITS.members).optional(),
  format: z
    .number()
    .refine(
      (format) => format === NEWEST_FORMAT,
      `give ${NEWEST_FORMAT}, or remove it: older formats follow from the other settings`,
    )
    .optional(),
  whenUnsettled: z.enum(['decide', 'unknown']).default('decide'),
  suite: z.enum(SUITE_NAMES).default('afgh'),
  mode: z.enum(MODES).optional(),
  topology: z
    .union(
      [z.enum(['auto', 'mesh', 'overlay']), z.record(nameSchema, z.array(nameSchema))],
      'give auto, mesh, overlay, or a list of neighbours for each member',
    )
    .default('auto'),
  members: named(z.string(), 'member', LIMITS.members).optional(),
  data: dataSchema,
  broker: z.strictObject({ ...brokerKeys, publicUrl: urlsSchema.optional() }).prefault({}),
  listen: z
    .strictObject({
      host: z.string().min(1).default('0.0.0.0'),
      port: portSchema.default(8883),
      viewerPort: z.union([portSchema, z.literal('off')], 'give a port, or off').default(1883),
      webSocketPort: portSchema.optional(),
      webSocketHost: z.string().min(1).default('127.0.0.1'),
    })
    .prefault({}),
  health: healthSchema,
});

export type NetworkConfig = z.output<typeof shape>;

function channelsOf(config: NetworkConfig): Channel[] {
  return Object.entries(config.channels).map(([name, { without = [], ...channel }]) =>
    withDefaults({ name, ...channel, ...(without.length > 0 && { without: [...new Set(without)].sort() }) }),
  );
}

/** The names that a topology given by hand has room for. */
export function namesIn(topology: Topology): string[] | undefined {
  return typeof topology === 'object' ? [...new Set(Object.entries(topology).flat(2))] : undefined;
}

function* faults(config: NetworkConfig): Generator<Fault> {
  const channels = channelsOf(config);
  for (const channel of channels) {
    const fault = channelFault(channel);
    yield [['channels', channel.name, fault?.key ?? ''], fault?.message];
  }
  const hasCommittee = config.protocol === 'committee';
  for (const [name, rule] of Object.entries(config.rules)) {
    for (const [path, message] of ruleFaults(rule, channels, hasCommittee))
      yield [['rules', name, ...path], message];
  }
  if (config.groupSize && !hasCommittee)
    yield [
      ['groupSize'],
      'gossip cannot count members in groups: add "protocol: committee", or remove groupSize',
    ];
  const settings = settingsOf(config);
  const names = config.members ? Object.keys(config.members) : namesIn(config.topology);
  if (!hasCommittee) yield [['topology'], names && graphFault(graphOf(names, config.topology))];
  else if (config.topology !== 'auto')
    yield [['topology'], 'every member talks to the committee: remove topology, or use "protocol: gossip"'];
  else yield [['collusion'], committeeFault(settings, names?.length ?? LEAST_CONTRIBUTORS)];
  if (config.members && config.mode)
    yield [['mode'], 'a network that lists its members has no set-up service: remove mode'];
  // A file that format 1 took must still load, so a plain mean is left to `odin check`.
  for (const rule of settings.rules)
    if (!isPlain(rule)) yield [['rules', rule.name], reachFault(settings, rule)];
}

export const networkSchema = shape.superRefine(
  (config, context) => {
    // Only the first, since each check rests on those before it.
    for (const [path, message] of faults(config)) {
      if (message) return context.addIssue({ code: 'custom', path, message });
    }
  },
  { when: ({ issues }) => issues.length === 0 },
);

export function settingsOf(config: NetworkConfig): Settings {
  const {
    name: network,
    period,
    suite,
    minContributors,
    groupSize,
    collusion = USUAL_COLLUSION,
    whenUnsettled,
  } = config;
  // A roster has `all` only on rules, so there it stands on each that has no quorum of its own.
  const needsAll = minContributors === 'all';
  const mode = config.members ? 'relay' : (config.mode ?? 'dealer');
  return {
    network,
    period,
    suite,
    mode,
    minContributors: needsAll ? LEAST_CONTRIBUTORS : minContributors,
    ...(config.format && { format: NEWEST_FORMAT }),
    ...(groupSize && { groupSize }),
    ...(config.protocol === 'committee'
      ? { committee: { collusion } }
      : whenUnsettled === 'unknown' && { whenUnsettled }),
    channels: channelsOf(config),
    rules: Object.entries(config.rules).map(([name, keys]) =>
      ruleOf(name, needsAll ? { minContributors, ...keys } : keys),
    ),
  };
}
