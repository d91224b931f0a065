// `npm run test:weakenings` takes minutes. This keeps its lists true to the source in between.
import { expect, test } from 'vitest';
import { titleOf, weakened } from './edits.mjs';
import { secrets } from './secrets.mjs';

test('every weakening still applies to the source', () => {
  expect(secrets.filter((each) => !weakened(each)).map(titleOf)).toEqual([]);
});
