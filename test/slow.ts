// `npm test` stays quick by leaving out scenarios that start many processes, or repeat another in a second mode.
// `npm run test:slow` runs just those.
import { test } from 'vitest';

const SLOW = { tags: ['slow'] };

export const slowTest = (name, run, timeout) => test(name, { ...SLOW, ...(timeout && { timeout }) }, run);

/** As `test.each` or `test.for`, with all cases but the first slow. */
export const firstThenSlow =
  (form, [first, ...others], base = test) =>
  (name, run) => {
    base[form]([first])(name, run);
    base[form](others)(name, SLOW, run);
  };
