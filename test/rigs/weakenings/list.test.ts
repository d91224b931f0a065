// `npm run test:weakenings` takes minutes. This keeps its lists true to the source in between.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { titleOf, weakened } from './edits.mjs';
import { guards } from './guards.mjs';
import { secrets } from './secrets.mjs';

test('every weakening still applies to the source', () => {
  expect([...secrets, ...guards].filter((each) => !weakened(each)).map(titleOf)).toEqual([]);
});

test('the test that each check names is still there', () => {
  const lost = guards.filter(({ test: { file, words } }) => !readFileSync(file, 'utf8').includes(words));
  expect(lost.map(titleOf)).toEqual([]);
});
