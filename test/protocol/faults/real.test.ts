import { expect, test } from 'vitest';
import { loadSuite } from '../../../protocol/crypto/suites.js';
import { effort, report } from '../effort.js';
import { runSeeds } from './storms.js';

test.each([
  ['p256', effort(1, 25)],
  ['afgh', effort(1, 10)],
])('the promise holds with no stand-in, on %s', async (name, seeds) => {
  const suite = await loadSuite(name);
  const { kinds, ...total } = runSeeds({ suite, sizes: [effort(3, 4)], seeds, changes: { suite: name } });
  report(total);
  expect(total.known).toBeGreaterThan(0);
});

test('and on a committee', async () => {
  const suite = await loadSuite('p256');
  const { kinds, ...total } = runSeeds({
    suite,
    protocols: ['committee'],
    sizes: [effort(3, 4)],
    seeds: effort(1, 10),
  });
  report(total);
  expect(total.known).toBeGreaterThan(0);
});
