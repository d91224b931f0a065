import { z } from 'zod';
import { durationSchema } from '../input/duration.js';
import { nameSchema } from '../input/name.js';
import { SUITE_NAMES } from '../protocol/crypto/suite.js';
import {
  type Channel,
  channelFault,
  type Rule,
  thresholdFault,
  withDefaults,
} from '../protocol/roster/channel.js';
import { LEAST_CONTRIBUTORS, LIMITS, MODES, type Roster } from '../protocol/roster/roster.js';
import { graphFault, graphOf, type Topology } from '../protocol/roster/topology.js';
import { brokerKeys, dataSchema, healthSchema, portSchema, urlsSchema } from './shared.js';

const channelSchema = z.strictObject({
  unit: z.string().max(32).optional(),
  min: z.number(),
  max: z.number(),
  resolution: z.number().optional(),
  tolerance: z.number().optional(),
});

const ruleSchema = z
  .strictObject({
    channel: nameSchema,
    above: z.number().optional(),
    below: z.number().optional(),
    hysteresis: z.number().min(0).default(0),
  })
  .refine(
    ({ above, below }) => (above === undefined) !== (below === undefined),
    'give either above or below',
  );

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
  minContributors: z.int().min(LEAST_CONTRIBUTORS).max(LIMITS.members).default(LEAST_CONTRIBUTORS),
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
    })
    .prefault({}),
  health: healthSchema,
});

export type NetworkConfig = z.output<typeof shape>;

function channelsOf(config: NetworkConfig): Channel[] {
  return Object.entries(config.channels).map(([name, channel]) => withDefaults({ name, ...channel }));
}

function rulesOf(config: NetworkConfig): Rule[] {
  return Object.entries(config.rules).map(([name, { channel, above, below, hysteresis }]) => ({
    name,
    channel,
    direction: above === undefined ? 'below' : 'above',
    threshold: above ?? below ?? Number.NaN,
    hysteresis,
  }));
}

/** The names that a topology given by hand has room for. */
export function namesIn(topology: Topology): string[] | undefined {
  return typeof topology === 'object' ? [...new Set(Object.entries(topology).flat(2))] : undefined;
}

function* faults(config: NetworkConfig): Generator<[path: string[], message: string | undefined]> {
  const channels = channelsOf(config);
  for (const channel of channels) {
    const fault = channelFault(channel);
    yield [['channels', channel.name, fault?.key ?? ''], fault?.message];
  }
  for (const { name, direction, threshold, hysteresis, ...rule } of rulesOf(config)) {
    const channel = channels.find((each) => each.name === rule.channel);
    if (channel) yield [['rules', name, direction], thresholdFault(channel, threshold, hysteresis)];
    else
      yield [
        ['rules', name, 'channel'],
        `there is no such channel: use ${channels.map((c) => c.name).join(' or ')}`,
      ];
  }
  const names = config.members ? Object.keys(config.members) : namesIn(config.topology);
  if (names) yield [['topology'], graphFault(graphOf(names, config.topology))];
  if (config.members && config.mode)
    yield [['mode'], 'a network that lists its members has no set-up service: remove mode'];
}

export const networkSchema = shape.superRefine(
  (config, context) => {
    const [path, message] = [...faults(config)].find(([, message]) => message) ?? [];
    if (message) context.addIssue({ code: 'custom', path, message });
  },
  { when: ({ issues }) => issues.length === 0 },
);

/** The part of a roster that network.yaml settles. */
export function settingsOf(config: NetworkConfig): Omit<Roster, 'format' | 'version' | 'members'> {
  const { name: network, period, suite, minContributors } = config;
  const mode = config.members ? 'relay' : (config.mode ?? 'dealer');
  return {
    network,
    period,
    suite,
    mode,
    minContributors,
    channels: channelsOf(config),
    rules: rulesOf(config),
  };
}
