// The analysis of rules, against trying every set of readings on small ranges.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { giveawaysOf } from '../../../protocol/roster/giveaways.js';
import { largestRosterOf, stuckOf } from '../../../protocol/roster/reach.js';
import { clausesOf } from '../../../protocol/roster/rules.js';
import { namesOf } from '../rig.js';

const RANGES = { a: [-1, 2], b: [1, 3] };
const channels = Object.entries(RANGES).map(([name, [min, max]]) => ({
  name,
  min,
  max,
  resolution: 1,
  tolerance: 2,
}));
const settingsFor = (rule, collusion = 2) => ({
  minContributors: 3,
  committee: { collusion },
  channels,
  rules: [rule],
});
const between = (min, max) => fc.integer({ min, max });

function conditionOn(channel) {
  const [min, max] = RANGES[channel];
  const common = { channel: fc.constant(channel), direction: fc.constantFrom('above', 'below') };
  const inRange = between(min, max).chain((threshold) =>
    between(0, Math.min(threshold - min, max - threshold)).map((hysteresis) => ({ threshold, hysteresis })),
  );
  const atLeast = fc.oneof(
    between(1, 6),
    fc.constantFrom(10, 34, 50, 75, 100).map((percent) => ({ percent })),
  );
  return fc.oneof(
    fc.record({
      ...common,
      of: fc.constant('total'),
      threshold: between(-7, 16),
      hysteresis: fc.constantFrom(0, 0, 2, 6),
    }),
    fc
      .tuple(fc.record({ ...common, atLeast: fc.option(atLeast, { nil: undefined, freq: 4 }) }), inRange)
      .map(([a, b]) => ({ ...a, ...b })),
  );
}

function ruleOf(condition) {
  const joined = fc.record({
    join: fc.constantFrom('all', 'any'),
    conditions: fc.array(condition, { minLength: 2, maxLength: 4 }),
  });
  return fc
    .tuple(fc.oneof(condition, joined, joined), fc.constantFrom(undefined, undefined, 'all', 3, 4))
    .map(([rule, minContributors]) => ({ name: 'rule', ...rule, minContributors }));
}

/** Every way for so many members to read a channel, up to their order. */
function readingsOf([min, max], count) {
  if (count === 0) return [[]];
  if (min > max) return [];
  return [
    ...readingsOf([min, max], count - 1).map((rest) => [min, ...rest]),
    ...readingsOf([min + 1, max], count),
  ];
}

function isPast({ direction, threshold, hysteresis }, value, wasOn) {
  const slack = wasOn ? hysteresis : 0;
  return direction === 'above' ? value > threshold - slack : value < threshold + slack;
}

function holds(condition, readings, wasOn) {
  const { of, atLeast } = condition;
  const total = readings.reduce((sum, reading) => sum + reading);
  if (atLeast === undefined) return isPast(condition, of ? total : total / readings.length, wasOn);
  const count = readings.filter((reading) => isPast(condition, reading, wasOn)).length;
  return atLeast.percent ? 100 * count >= atLeast.percent * readings.length : count >= atLeast;
}

const partsOf = (rule) => rule.conditions ?? [rule];
const joined = (rule, bits) => (rule.join === 'any' ? bits.includes(true) : !bits.includes(false));

function answersOf(rule, size, wasOn) {
  const [a, b] = Object.keys(RANGES).map((channel) => {
    const own = partsOf(rule).filter((condition) => condition.channel === channel);
    if (own.length === 0) return [[]];
    const quorum = rule.minContributors ?? (own.some(({ of }) => of) ? 'all' : 3);
    const bits = new Set();
    for (let count = quorum === 'all' ? size : quorum; count <= size; count++) {
      for (const readings of readingsOf(RANGES[channel], count)) {
        bits.add(
          joined(
            rule,
            own.map((condition) => holds(condition, readings, wasOn)),
          ),
        );
      }
    }
    return [...bits].map((bit) => [bit]);
  });
  return a.flatMap((left) => b.map((right) => joined(rule, [...left, ...right])));
}

function stateOf(rule, size) {
  const [fromOff, fromOn] = [false, true].map((wasOn) => answersOf(rule, size, wasOn));
  if (fromOff.length === 0) return 'unknown';
  if (!fromOff.includes(true)) return 'OFF';
  if (!fromOff.includes(false)) return 'ON';
  return fromOn.includes(false) ? undefined : 'latched';
}

test('a rule is found stuck exactly where no readings free it', () => {
  const seen = new Set();
  const rules = ruleOf(fc.oneof(conditionOn('a'), conditionOn('a'), conditionOn('b')));
  fc.assert(
    fc.property(rules, between(3, 6), (rule, size) => {
      const state = stateOf(rule, size);
      seen.add(state);
      expect(stuckOf(settingsFor(rule, 'all'), rule, size)?.state).toBe(state);
      // What works at one size is never refused for all.
      if (!state) expect(stuckOf(settingsFor(rule), rule)).toBeUndefined();
    }),
    { seed: 1, numRuns: 1000 },
  );
  expect(seen).toEqual(new Set([undefined, 'unknown', 'OFF', 'ON', 'latched']));
});

test('an answer is said to give members away exactly where all readings that lead to it agree', () => {
  const LARGEST = 5;
  let found = 0;
  fc.assert(
    fc.property(ruleOf(conditionOn('a')), (given) => {
      const rule = { ...given, minContributors: 3 };
      const [min, max] = RANGES.a;
      const values = readingsOf(RANGES.a, 1).flat();
      function tells(isOn, count, wasOn) {
        const counts = partsOf(rule).filter(({ atLeast }) => atLeast !== undefined);
        const facts = [
          ...counts.flatMap((c) => [true, false].map((side) => (value) => isPast(c, value, wasOn) === side)),
          ...[min, max].map((end) => (value) => value === end),
        ];
        const possible = readingsOf(RANGES.a, count)
          .filter(
            (readings) =>
              joined(
                rule,
                partsOf(rule).map((c) => holds(c, readings, wasOn)),
              ) === isOn,
          )
          .flat();
        return possible.length > 0 && facts.some((fact) => possible.every(fact) && !values.every(fact));
      }
      const expected = [true, false].flatMap((isOn) => {
        const counts = [3, 4, LARGEST].filter(
          (count) => tells(isOn, count, false) || tells(isOn, count, true),
        );
        return counts.length > 0 ? { isOn, from: counts[0], to: counts.at(-1) } : [];
      });
      found += expected.length;
      const [clauses] = clausesOf({ ...settingsFor(rule), members: namesOf(LARGEST) });
      const giveaways = giveawaysOf(clauses, LARGEST);
      const spans = [true, false].flatMap((isOn) => {
        const own = giveaways.filter((each) => each.isOn === isOn);
        return own.length > 0
          ? { isOn, from: Math.min(...own.map(({ from }) => from)), to: Math.max(...own.map(({ to }) => to)) }
          : [];
      });
      expect(spans).toEqual(expected);
    }),
    { seed: 2, numRuns: 500 },
  );
  expect(found).toBeGreaterThan(100);
});

test('the largest roster bounds what a total can reach', () => {
  const total = (threshold) => ({
    name: 'rule',
    channel: 'b',
    of: 'total',
    direction: 'above',
    threshold,
    hysteresis: 0,
  });
  const stuck = (threshold, collusion, size) =>
    stuckOf(settingsFor(total(threshold), collusion), total(threshold), size);
  expect(largestRosterOf(settingsFor(total(0), 'all'))).toBe(32);
  expect([stuck(95, 'all'), stuck(96, 'all')?.state]).toEqual([undefined, 'OFF']);
  expect([stuck(3071, 2), stuck(3072, 2)?.state]).toEqual([undefined, 'OFF']);
  expect(stuck(20, 2, 5)).toEqual({ state: 'OFF', freeAt: 7 });
  expect(stuck(20, 2, 30)).toEqual({ state: 'ON', freeAt: 20 });
});
