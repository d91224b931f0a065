// What the networks in the storms are asked, on each protocol and format.
import { level } from './world.js';

function channelsFor(world) {
  const tolerance = world.pick([0.1, 0.1, 1, 1, 1, 5]);
  return world.pick([['level'], ['level'], ['level', 'flow'], ['flow', 'level']]).map((name) => ({
    ...level,
    name,
    tolerance,
  }));
}

const meanOf = (world, channel) => ({
  channel,
  direction: world.pick(['above', 'below']),
  threshold: world.pick([0, 0, 0.01, -1]),
  hysteresis: world.pick([0, 0.05, 2]),
});

const totalOf = (world, channel) => ({ ...meanOf(world, channel), of: 'total' });

const countOf = (world, channel) => ({
  ...meanOf(world, channel),
  hysteresis: world.pick([0, 20]),
  atLeast: world.pick([1, 2, 2, 3, { percent: 50 }, { percent: 100 }]),
});

function newRules(world, channels, canJoin) {
  const condition = (kind = world.pick([meanOf, totalOf, countOf])) => kind(world, world.pick(channels).name);
  const rules = [
    { name: 'total', ...condition(totalOf) },
    { name: 'count', ...condition(countOf) },
    canJoin
      ? { name: 'joined', join: world.pick(['all', 'any']), conditions: [condition(), condition()] }
      : { name: 'mean', ...condition(meanOf) },
  ];
  return rules.map((rule) => ({ ...rule, minContributors: world.pick([undefined, 3, 3, 3, 4, 'all']) }));
}

/** Each gives the settings that differ. */
export const PROTOCOLS = {
  'gossip 1': (world, channels) => ({
    rules: channels.map(({ name }) => ({ name: `on-${name}`, ...meanOf(world, name) })),
  }),
  'gossip 2': (world, channels) => ({
    rules: newRules(world, channels, false),
    whenUnsettled: world.pick([undefined, 'unknown']),
  }),
  committee: (world, channels) => ({
    rules: newRules(world, channels, true),
    committee: { collusion: world.pick([1, 1, 2, 2, 2, 3, 'all']) },
  }),
  'gossip 3': (world, channels) => ({
    ...PROTOCOLS['gossip 2'](world, channels),
    ...format3(world, channels),
  }),
  groups: (world, channels) => ({
    ...PROTOCOLS.committee(world, channels),
    ...format3(world, channels),
    groupSize: world.pick([3, 3, 3, 4, 'all', undefined]),
  }),
};

function format3(world, channels) {
  const without = () => world.pick([undefined, undefined, [world.pick(world.plan.names), 'not-yet']]);
  return { format: 3, channels: channels.map((channel) => ({ ...channel, without: without() })) };
}

export function askAnew(world, protocol = world.pick(world.plan.protocols)) {
  const channels = channelsFor(world);
  const { committee, whenUnsettled, format, groupSize, ...kept } = world.plan.settings;
  world.plan.settings = { ...kept, channels, ...PROTOCOLS[protocol](world, channels) };
}
