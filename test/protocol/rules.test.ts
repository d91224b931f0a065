// Every kind of rule on both protocols, against the plain oracle. All numbers are drawn in steps of the
// resolution, and close together, so that ties are common.
import './faults/cheap.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRoster } from '../../protocol/roster/roster.js';
import { effort, report } from './effort.js';
import { World } from './faults/world.js';
import { answerTo, channelOf, clamp, thresholdOf } from './oracle.js';
import { standInSuite as suite } from './stand-ins.js';

const ROUNDS = 4;
const near = (most) => fc.integer({ min: -most, max: most });
const several = (item, length) => fc.array(item, { minLength: length, maxLength: length });

const channels = fc.record({
  resolution: fc.constantFrom(1, 0.1, 0.25, 0.001, 50),
  middle: fc.oneof(near(3), near(100_000)),
  below: fc.constantFrom(3, 4, 100, 2 ** 20),
  above: fc.constantFrom(3, 4, 27, 2 ** 20),
});

const conditions = fc.record({
  channel: fc.constantFrom(0, 0, 1),
  kind: fc.constantFrom('mean', 'total', 'total', 'count'),
  direction: fc.constantFrom('above', 'below'),
  offset: near(1),
  hysteresis: fc.constantFrom(0, 1, 2),
  /** For a total. Some are just where a bound would wrap. */
  far: fc.constantFrom(0, 0, 0, 0, 32, -64, 2 ** 10, -(2 ** 24), 2 ** 25, 2 ** 45, -1e15),
  atLeast: fc.oneof(
    fc.integer({ min: 1, max: 6 }),
    fc.record({ percent: fc.constantFrom(1, 25, 34, 50, 60, 100) }),
  ),
});

const rules = fc.record({
  join: fc.constantFrom(undefined, undefined, 'all', 'any'),
  conditions: fc.array(conditions, { minLength: 1, maxLength: 3 }),
  minContributors: fc.constantFrom(undefined, 3, 3, 4, 'all'),
});

/** From the middle: close by, missing, or out of range. */
const readings = fc.oneof(
  { weight: 20, arbitrary: near(2) },
  { weight: 2, arbitrary: fc.constant(undefined) },
  fc.constantFrom(2 ** 21, -(2 ** 21)),
);

const cases = fc.record({
  size: fc.constantFrom(3, 4, 4, 5, 6),
  collusion: fc.constantFrom(1, 2, 3, 'all'),
  channels: several(channels, 2),
  rules: several(rules, 6),
  readings: several(several(several(readings, 2), 6), ROUNDS),
});

function worldOf(drawn, isCommittee) {
  const { size, collusion } = drawn;
  const conditionOf = ({ channel, kind, direction, offset, hysteresis, far, atLeast }) => {
    const { middle, resolution } = drawn.channels[channel];
    return {
      channel: `c${channel}`,
      direction,
      threshold: ((kind === 'total' ? size * middle + far : middle) + offset) * resolution,
      hysteresis: hysteresis * resolution,
      ...{ total: { of: 'total' }, count: { atLeast } }[kind],
    };
  };
  const changes = {
    ...(isCommittee && { committee: { collusion } }),
    channels: drawn.channels.map(({ resolution, middle, below, above }, i) => ({
      name: `c${i}`,
      min: (middle - below - 1) * resolution,
      max: (middle + above + 1) * resolution,
      resolution,
      tolerance: Math.max(2, (below + above) / 1000) * resolution,
    })),
    rules: drawn.rules.map(({ join, conditions, minContributors }, i) => ({
      name: `r${i}`,
      minContributors,
      ...(join && isCommittee
        ? { join, conditions: conditions.map(conditionOf) }
        : conditionOf(conditions[0])),
    })),
  };
  const world = new World({ seed: 1, suite, size, changes });
  parseRoster(world.stored.get('n0').roster);
  world.readingsOf = (name, round) => {
    const offsets = drawn.readings[round - 1]?.[Number(name.slice(1))] ?? [];
    const entries = drawn.channels.map(({ middle, resolution }, i) => [
      `c${i}`,
      (middle + offsets[i]) * resolution,
    ]);
    return Object.fromEntries(entries.filter(([, value]) => !Number.isNaN(value)));
  };
  return world.startAll();
}

/** How far a mean or a total is from its threshold. */
function marginOf(channel, rule, readings, wasOn) {
  const values = readings.flatMap((each) => each[rule.channel] ?? []);
  const total = values.reduce((sum, value) => sum + clamp(channel, value), 0);
  return Math.abs(total / (rule.of ? 1 : values.length) - thresholdOf(rule, wasOn));
}

test.each([
  ['a committee', true, ['all', 'any']],
  ['gossip', false, []],
])('%s agrees with the plain oracle', (_, isCommittee, joins) => {
  const seen = {};
  const note = (what) => Object.assign(seen, { [what]: (seen[what] ?? 0) + 1 });
  fc.assert(
    fc.property(cases, (drawn) => {
      const world = worldOf(drawn, isCommittee);
      const { roster } = world.stored.get('n0');
      const sides = new Map();
      for (let round = 1; round <= ROUNDS; round++) {
        const readings = world.plan.names.map((name) => world.readingsOf(name, round));
        const records = world.finish(round);
        expect(records).toHaveLength(drawn.size * roster.rules.length);
        for (const { node, rule: name, decision, contributors, error } of records) {
          const rule = roster.rules.find((each) => each.name === name);
          const wasOn = sides.get(node + name) ?? false;
          sides.set(node + name, decision ?? wasOn);
          const owed = answerTo(roster, rule, readings, wasOn);
          const kind = rule.join ?? rule.of ?? (rule.atLeast ? 'count' : 'mean');
          if (decision !== null && (kind === 'mean' || kind === 'total')) {
            const channel = channelOf(roster, rule);
            const margin = marginOf(channel, rule, readings, wasOn);
            // Gossip too is exact where the weights came out even, and the error is all quantization.
            const isExact =
              isCommittee ||
              (drawn.size === 4 && error <= 1.03 * channel.resolution * (rule.of ? contributors : 1));
            if (!isExact && margin <= error) continue;
            if (margin < channel.resolution / 100) note(`a tied ${kind}`);
            if (margin > drawn.size * (channel.max - channel.min)) note('out of reach');
          }
          expect({ decision, contributors }, `${name} in round ${round}`).toEqual(owed);
          note(`${kind} ${decision}`);
          if (decision !== answerTo(roster, rule, readings, false).decision) note(`a held ${kind}`);
          if (decision !== null && contributors < drawn.size) note('a gap');
        }
      }
    }),
    { seed: 1, numRuns: effort(24, 1000), endOnFailure: true },
  );
  report(seen);
  const kinds = ['mean', 'total', 'count', ...joins];
  expect(Object.keys(seen).sort()).toEqual(
    [
      ...kinds.flatMap((kind) => [`${kind} true`, `${kind} false`, `${kind} null`, `a held ${kind}`]),
      ...['a tied mean', 'a tied total', 'out of reach', 'a gap'],
    ].sort(),
  );
});
