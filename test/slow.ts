// CI must fit ten minutes on a slow host too. So `npm test` leaves out some scenarios that start many processes
// or repeat another in a second mode, and `npm run test:all` runs them as well.
import { test } from 'vitest';

const isAll = process.env.ALL_TESTS === '1';

export const slowTest = test.runIf(isAll);

/** In `npm test`, only the first so many. */
export const someOf = (cases, count = 1) => (isAll ? cases : cases.slice(0, count));
