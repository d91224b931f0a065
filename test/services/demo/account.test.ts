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
    '  Time:      k (a guess: no heading names the time, so give --time if it is wrong)',
    '  Nodes:     a, kuche (Küche)',
    '  Left out:  c (beyond --nodes)',
    '  Rounds:    1, one for each row',
  ]);
});

test('doubts a number that stands for no reading', async () => {
  const lines = await accountOf('time,a,b\n1,-999,200\n');
  expect(lines.at(-1)).toMatch(/Check: +the least reading is a number that loggers write for none/);
});

test.each([
  ['time,n,kw\n1,7,5\n1,8,6\n', /times repeat. .* --id/],
  ['time,place,kw\n1,elm,5\n2,oak,6\n', /there is one node. .* --id/],
  [
    'time,Temperature,Temperature_Fahrenheit\n1,21,70\n',
    /Fahrenheit is in °F, and Temperature states no unit/,
  ],
])('doubts %j', async (content, doubt) => {
  expect((await accountOf(content)).at(-1)).toMatch(doubt);
});

test('takes the roles from the flags, and names the column of ids', async () => {
  const flags = { time: ['k'], id: 'n', where: ['kind=in'] };
  expect(await accountOf('n,kind,k,kw\n7,in,1,5\n8,in,1,6\n8,out,1,2\n', flags)).toEqual([
    '  Time:      k',
    '  Nodes:     7, 8, from column kw, by n',
    '  Left out:  kind (text)',
    '  Rounds:    1, matched by time, one for each time in the rows',
  ]);
});
