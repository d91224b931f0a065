import './cheap.js';
import { expect, test } from 'vitest';
import { effort, report } from '../effort.js';
import { standInSuite as suite } from '../stand-ins.js';
import { PROTOCOLS } from './rules.js';
import { KINDS, runSeeds, storm, worldFor } from './storms.js';

test('small networks keep the promise through storms', () => {
  const sizes = effort([3, 4, 3, 3, 4, 3, 3, 5], [3, 4, 3, 5, 3, 4, 3, 6]);
  const { kinds, ...total } = runSeeds({
    suite,
    sizes,
    seeds: effort(120, 200),
    rounds: effort(0, 100_000),
    storms: effort(1, 3),
  });
  report(total);
  // What follows holds for the seeds together, and not for the replay of one.
  if (process.env.SEED) return;
  expect([...kinds]).toEqual(expect.arrayContaining(KINDS.gossip));
  // Saying "unknown" every time would keep the promise too.
  expect(total.known).toBeGreaterThan(3 * total.unknown);
});

test.each([
  ['networks of ten', { sizes: [10], seeds: effort(1, 50) }],
  [
    'committees in large networks',
    { sizes: [effort(12, 30)], protocols: ['committee'], seeds: effort(1, 8) },
  ],
  [
    'slow lines, where Part 1 goes in advance,',
    {
      sizes: [3, 4, 5],
      layouts: ['mesh'],
      protocols: ['gossip 1', 'gossip 3'],
      latency: [26, 34],
      seeds: effort(20, 600),
    },
  ],
  ['large overlays', { sizes: [effort(12, 40)], layouts: ['overlay'], seeds: effort(1, 8) }],
])('%s keep the promise through storms', (_, options) => {
  const { kinds, ...total } = runSeeds({ suite, ...options });
  report(total);
  expect(total.known).toBeGreaterThan(total.unknown);
});

const RARE = ['adjourned', 'absent', 'object', 'unreachable', ...effort([], ['pass', 'outdated'])];

test.each([
  ['a committee', ['committee'], [3, 4, 5, 4, 6], effort(30, 1500), [...KINDS.committee, ...RARE]],
  ['gossip on format 2', ['gossip 2'], [3, 4, 3, 5], effort(10, 500), KINDS.gossip],
  ['groups', ['groups'], [4, 7, 6, 3, 9], effort(25, 1000), [...KINDS.committee, 'summon', 'nonce']],
  ['gossip on format 3', ['gossip 3'], [4, 5], effort(6, 300), ['answer']],
  ['changes of protocol', Object.keys(PROTOCOLS), [3, 4, 5], effort(13, 500), ['answer', 'result']],
])('totals and counts are right through storms, with %s', (_, protocols, sizes, seeds, expected) => {
  const { kinds, ...total } = runSeeds({ suite, protocols, sizes, seeds, storms: effort(1, 2) });
  report(total);
  if (process.env.SEED) return;
  expect([...kinds]).toEqual(expect.arrayContaining(expected));
  expect(total.known).toBeGreaterThan(total.unknown);
});

test('a seed gives the same run every time', () => {
  const recordsOf = (seed) => {
    const world = worldFor(seed, { suite, sizes: [5] });
    storm(world);
    return world.simulation.records;
  };
  expect(recordsOf(7)).toEqual(recordsOf(7));
  expect(recordsOf(7)).not.toEqual(recordsOf(12));
});
