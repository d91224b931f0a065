import { relative } from 'node:path';
import { expect } from 'vitest';

/** Set by `npm run test:long`, which runs the same tests on many more cases. */
export const isLong = process.env.LONG_TESTS === '1';

export const effort = (short, long) => (isLong ? long : short);

/** The long run prints the figures that docs/contributing/reliability.md quotes. */
export function report(figures) {
  if (isLong) process.stdout.write(`${expect.getState().currentTestName}: ${JSON.stringify(figures)}\n`);
}

export function commandOfTest() {
  const { testPath, currentTestName } = expect.getState();
  const runner = effort('npx vitest run', 'npm run test:long --');
  return `${runner} ${relative(process.cwd(), testPath)} -t '${currentTestName}'`;
}
