import { expect, test } from 'vitest';
import { planDemo } from '../../../services/demo/plan.js';
import { scratchFiles } from '../../scratch-file.js';

const save = scratchFiles();

async function accountOf(content, flags) {
  const { account } = await planDemo({ readings: [save('t.csv', content)], suite: 'p256', ...flags });
  return account.split('\n').slice(1);
}

test('says that the time is a guess, and which nodes were left out', async () => {
  expect(await accountOf('k,a,Küche,c\n1,1,2,3\n', { nodes: 2 })).toEqual([
    '  Time:      k (a guess: no heading names the time)',
    '  Nodes:     a, kuche (Küche)',
    '  Left out:  c (beyond --nodes)',
    '  Rounds:    1, one for each row',
  ]);
});

test('doubts a number that stands for no reading', async () => {
  const lines = await accountOf('time,a,b\n1,-999,200\n');
  expect(lines.at(-1)).toMatch(/Check: +the least reading is a number that loggers write for none/);
});
