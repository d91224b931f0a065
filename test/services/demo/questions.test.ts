import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { planDemo } from '../../../services/demo/plan.js';
import { odin } from '../../cli.js';
import { outsideData } from '../../outside-data.js';
import { scratchFiles } from '../../scratch-file.js';
import { firstThenSlow } from '../../slow.js';

const save = scratchFiles();

// Both files have at most three decimals, so thousandths add up exactly.
const sum = (readings) => readings.reduce((total, reading) => total + Math.round(1000 * reading), 0) / 1000;
const cold = (readings) => readings.filter((reading) => reading < 0).length;

const TOTAL = ['sgsc-household-kwh.csv', '--total --above 3', 'Is the total reading above 3?'];
const isHigh = (readings, nodes) => (readings.length < nodes ? null : sum(readings) > 3);
const FROST = 'aberdeen-temperature.csv';

firstThenSlow('for', [
  ['--protocol committee', ...TOTAL, isHigh],
  ['--suite p256', ...TOTAL, isHigh],
  [
    '--protocol committee --collusion all',
    FROST,
    '--at-least 50% --below 0',
    'Do at least 50% of the contributors have a reading below 0?',
    (readings) => 2 * cold(readings) >= readings.length,
  ],
  [
    '--suite p256',
    FROST,
    '--at-least 3 --below 0',
    'Do at least 3 members have a reading below 0?',
    (readings) => cold(readings) >= 3,
  ],
])(
  '%s on a slice of %s with %s answers as a plain calculation does',
  async ([protocol, name, rule, question, answerOf], context) => {
    const [header, ...rows] = readFileSync(outsideData(context, name), 'utf8').trim().split('\n');
    const nodes = header.split(',').length - 1;
    const expected = (row) => answerOf(row.split(',').slice(1).filter(Boolean).map(Number), nodes);
    // Each side of the first two changes of answer, and a row with a gap.
    const turns = rows.flatMap((row, i) =>
      i > 0 && expected(row) !== expected(rows[i - 1]) ? [rows[i - 1], row] : [],
    );
    const slice = [...new Set([...turns.slice(0, 4), rows.find((row) => /,(,|$)/.test(row))])];
    const file = save(name, [header, ...slice].join('\n'));
    const { code, stdout, stderr } = await odin([
      'demo',
      '--port',
      '0',
      '--json',
      '--readings',
      file,
      ...`${protocol} ${rule}`.split(' '),
    ]);
    expect([code, stderr]).toEqual([0, expect.stringContaining(question)]);
    const records = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(records.map(({ time, decision, question }) => [time, decision, question])).toEqual(
      slice.flatMap((row) => Array(nodes).fill([row.split(',')[0], expected(row), question])),
    );
    expect(slice.map(expected)).toEqual(expect.arrayContaining([true, false]));
    const seats = protocol.endsWith('all') ? nodes : 3;
    if (protocol.includes('committee'))
      expect(records[0]).toMatchObject({ exchanges: 0, partners: { length: seats } });
    else expect(records[0].exchanges).toBeGreaterThan(0);
  },
);

test('the table names the chair, and a total is off by half a step for each reading and the threshold', async () => {
  const flags =
    '--protocol committee --total --above 500 --resolution 0.0001 --rounds 1 --port 0 --page-port 0';
  const { stdout } = await odin(['demo', ...flags.split(' ')]);
  expect(stdout).toMatch(/committee of 3\.\nIs the total temperature above 500 °C\?/);
  expect(stdout).toMatch(/error +chair +ms\n +1 +(OFF +){5}5 +0\.0003 +pi-\d /);
  expect(stdout).not.toMatch(/exchanges|tolerance/);
});

const plan = (flags) => planDemo({ suite: 'p256', ...flags });

test.for([
  [{ collusion: '3' }, /^--collusion needs --protocol committee/],
  [{ protocol: 'committee', collusion: '0' }, /^--collusion: give a number from 1 to 31, or all/],
  [{ protocol: 'committee', collusion: 'all', nodes: 33 }, /^--collusion: .*at most 32 members/],
  [{ atLeast: '0.5' }, /^--at-least: give a number of members/],
  [{ atLeast: '6' }, /^--at-least is 6, and there are only 5 nodes/],
  [{ atLeast: '2', above: 40, max: 40 }, /^--above: this rule can never be ON/],
  [{ above: 90, max: 40 }, /^--above: .*range.*add --total$/],
])('%j is refused, and the flag named', ([flags, message]) => expect(plan(flags)).rejects.toThrow(message));

test("a total's threshold is by default the middle of its reach, and a fitted range has room for any other", async () => {
  expect((await plan({ total: true })).network.rules.demo).toMatchObject({ of: 'total', above: 100 });
  expect((await plan({ total: true, above: 150 })).channel).toMatchObject({ min: 0, max: 40 });
  expect((await plan({ total: true, above: 1e6 })).channel.max).toBeGreaterThan(1e6 / 5);
  expect((await plan({ atLeast: '2', below: 0 })).channel.min).toBeLessThan(0);
});
