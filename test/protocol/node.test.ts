import './quick-transfers.js';
import { describe, expect, test } from 'vitest';
import { withDefaults } from '../../protocol/roster/channel.js';
import { settings, shapes, simulate } from './rig.js';
import { standInSuite as suite } from './stand-ins.js';

const place = (name) => Number(name.slice(1));
const decisions = (records) => records.map(({ decision }) => decision);

describe.each(Object.keys(shapes))('on a %s', (shape) => {
  test.each([
    ['every node has a reading', () => true],
    ['some have none', (i) => i % 3 !== 0],
  ])('every node settles when %s', (_, hasReading) => {
    const level = (i, round) => (i % 2 ? 40 : -40) + (round % 2 ? 1 : -1);
    const read = (name, round) => (hasReading(place(name)) ? { level: level(place(name), round) } : {});
    const { names, run } = simulate({ size: 10, shape, suite, read });
    for (const round of [1, 2]) {
      const records = run(round);
      expect(records.map(({ node }) => node).sort()).toEqual(names.toSorted());
      for (const record of records) {
        expect(record.decision).toBe(round === 1);
        expect(record.contributors).toBe(names.filter((_, i) => hasReading(i)).length);
        expect(record.error).toBeLessThanOrEqual(0.1);
        expect(record.ms).toBeLessThan(7000);
      }
    }
  });
});

test('round 0 is not published', () => {
  const { simulation, run } = simulate({ size: 3, read: () => ({ level: 1 }) });
  run(1);
  expect(simulation.records.map(({ round }) => round)).toEqual([1, 1, 1]);
});

test('ten nodes need at most 15 exchanges each', () => {
  const records = simulate({ size: 10, read: () => ({ level: 1 }) }).run(1);
  expect(records).toHaveLength(10);
  expect(Math.max(...records.map(({ exchanges }) => exchanges))).toBeLessThanOrEqual(15);
});

test('fewer than three readings give unknown, and say who has none', () => {
  const records = simulate({ size: 4, read: (name) => (place(name) < 2 ? { level: 9 } : {}) }).run(1);
  expect(records).toHaveLength(4);
  for (const { decision, reason } of records) {
    expect([decision, reason]).toEqual([null, 'too few readings: 2 of the 3 needed; no reading: n2, n3']);
  }
});

test('a channel with too few readings does not hold up another', () => {
  const changes = {
    channels: [...settings.channels, withDefaults({ name: 'constructor', min: 0, max: 1 })],
    rules: [...settings.rules, { ...settings.rules[0], name: 'other', channel: 'constructor' }],
  };
  const records = simulate({ size: 5, changes, read: () => ({ level: 3 }) }).run(1);
  expect(decisions(records.filter(({ rule }) => rule === 'high'))).toEqual(Array(5).fill(true));
  expect(decisions(records.filter(({ rule }) => rule === 'other'))).toEqual(Array(5).fill(null));
  expect(Math.max(...records.map(({ ms }) => ms))).toBeLessThan(1000);
});

test.each(['above', 'below'])('a mean equal to the threshold is not %s it', (direction) => {
  const changes = { rules: [{ ...settings.rules[0], direction, threshold: 10.05 }] };
  expect(decisions(simulate({ size: 3, changes, read: () => ({ level: 10.05 }) }).run(1))).toEqual([
    false,
    false,
    false,
  ]);
});

test.each([
  ['above', [-1, 1, -1, -3, -1, 1]],
  ['below', [1, -1, 1, 3, 1, -1]],
])('hysteresis holds a rule on, %s', (direction, levels) => {
  const changes = { rules: [{ ...settings.rules[0], direction, hysteresis: 2 }] };
  const { run } = simulate({ size: 3, changes, read: (_, round) => ({ level: levels[round - 1] }) });
  expect(levels.map((_, i) => run(i + 1)[0].decision)).toEqual([false, true, true, false, false, true]);
});

test('a node asks with its own threshold, and an unusable one gives unknown without showing it', () => {
  const own = { n0: { thresholds: { high: 20 } }, n1: { thresholds: { high: 777 } } };
  const records = simulate({ size: 3, own, read: () => ({ level: 10 }) }).run(1);
  expect(Object.fromEntries(records.map((r) => [r.node, r.decision]))).toEqual({
    n0: false,
    n1: null,
    n2: true,
  });
  expect(JSON.stringify(records)).not.toContain('777');
});

test('a reading out of range is clamped, with a local warning', () => {
  const clamped = [];
  const { run } = simulate({
    size: 3,
    read: (name) => ({ level: name === 'n0' ? 1e6 : -26 }),
    observe: (name, _, outputs) =>
      clamped.push(...outputs.filter(({ type }) => type === 'clamped').map(() => name)),
  });
  expect(decisions(run(1))).toEqual([false, false, false]);
  expect(clamped).toEqual(['n0']);
});

test('a restarted node only relays in its first round', () => {
  const { memberships, simulation, run } = simulate({ size: 4, read: () => ({ level: 5 }) });
  run(1);
  simulation.crash('n3');
  simulation.agenda.after(2000, () => simulation.start(memberships[3]));
  const byNode = run(2).sort((a, b) => place(a.node) - place(b.node));
  expect(byNode.map(({ decision, contributors }) => [decision, contributors])).toEqual([
    ...Array(3).fill([true, 3]),
    [null, 3],
  ]);
  expect(run(3).map(({ contributors }) => contributors)).toEqual([4, 4, 4, 4]);
});

test('a fine tolerance on a long line passes through size reductions', () => {
  const changes = { channels: [{ name: 'level', min: -50, max: 50, resolution: 1e-9, tolerance: 1e-6 }] };
  const read = (name, round) => ({ level: place(name) * 4 - 14 + (round === 1 ? 2e-6 : -2e-6) });
  const { run } = simulate({ size: 8, shape: 'line', suite, changes, read });
  expect(decisions(run(1))).toEqual(Array(8).fill(true));
  expect(decisions(run(2))).toEqual(Array(8).fill(false));
  expect(Math.max(...run(2).map(({ exchanges }) => exchanges))).toBeGreaterThan(192);
});
