import './cheap.js';
import { expect, test } from 'vitest';
import { effort, isLong, report } from '../effort.js';
import { standInSuite as suite } from '../stand-ins.js';
import { CALM, World } from './world.js';

/** The share of rounds in which every node decides, on all readings and within the default tolerance. */
function wholeShare({ shape, size, period = 10_000, loss = 0, rounds, changes }) {
  const world = new World({ seed: 1, suite, size, shape, changes: { period, ...changes } }).startAll();
  world.weather = { ...CALM, loss };
  let whole = 0;
  const slowest = [];
  for (let round = 1; round <= rounds; round++) {
    const records = world.finish(round);
    if (!world.shortfall(records)) whole++;
    slowest.push(Math.max(...records.map(({ ms }) => ms)));
  }
  report({ rounds, whole, medianMs: slowest.sort((a, b) => a - b)[rounds >> 1] });
  return whole / rounds;
}

test.each([
  ['mesh', 5, 0.1, effort(50, 1000)],
  ['mesh', 10, 0.1, effort(5, 500)],
  ['mesh', 32, 0.1, effort(1, 100)],
  ['overlay', 40, 0.1, effort(1, 100)],
  ['ring', 10, 0.1, effort(3, 200)],
  ['star', 8, 0.1, effort(3, 200)],
  ['line', 6, 0.1, effort(3, 200)],
  ['mesh', 10, 0.3, effort(3, 200)],
])('%s of %i, loss of %f: 99 rounds in 100 are whole', (shape, size, loss, rounds) => {
  expect(wholeShare({ shape, size, loss, rounds })).toBeGreaterThanOrEqual(0.99);
});

test.each([
  [5, 0.1, effort(10, 200)],
  [5, 0.3, effort(5, 200)],
  [32, 0.1, effort(1, 100)],
])('a committee in a network of %i, loss of %f: 99 rounds in 100 are whole', (size, loss, rounds) => {
  const changes = { committee: { collusion: 2 } };
  expect(wholeShare({ size, loss, rounds, changes })).toBeGreaterThanOrEqual(0.99);
});

// These mark the limits that docs/contributing/reliability.md states.
test.runIf(isLong).each([
  ['line', 9, 0.1, 10_000, 60_000],
  ['star', 12, 0.1, 10_000, 60_000],
  ['line', 10, 0, 2000, 10_000],
])(
  'a %s of %i that loses %f is too slow for a period of %i, and not for %i',
  (shape, size, loss, short, long) => {
    const rounds = 20;
    expect(wholeShare({ shape, size, loss, period: short, rounds })).toBeLessThan(0.99);
    expect(wholeShare({ shape, size, loss, period: long, rounds })).toBe(1);
  },
);
