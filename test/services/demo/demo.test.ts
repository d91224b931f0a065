import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { skipMosquitto, startMosquitto } from '../../broker/mosquitto.js';
import { freePort } from '../../broker/outside-broker.js';
import { launch, odin } from '../../cli.js';
import { eventually, scratchFolder } from '../../network.js';
import { outsideData } from '../../outside-data.js';
import { scratchFiles } from '../../scratch-file.js';
import { firstThenSlow } from '../../slow.js';
import { checkDemo } from './oracle.mjs';

const save = scratchFiles();
const demo = (...flags) => odin(['demo', '--port', '0', '--json', ...flags]);
const recordsOf = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

firstThenSlow('for', [
  ['aberdeen-temperature.csv', '--below', 0, 'afgh'],
  ['sgsc-household-kwh.csv', '--above', 0.4, 'p256'],
  ['beijing-pm25.csv', '--above', 75, 'p256'],
])('a slice of %s decides as its plain mean does', async ([name, flag, threshold, suite], context) => {
  const [header, ...rows] = readFileSync(outsideData(context, name), 'utf8').trim().split('\n');
  const meanOf = (row) => {
    const readings = row.split(',').slice(1).filter(Boolean).map(Number);
    return readings.reduce((sum, reading) => sum + reading) / readings.length;
  };
  const byDistance = rows.toSorted(
    (a, b) => Math.abs(meanOf(a) - threshold) - Math.abs(meanOf(b) - threshold),
  );
  const side = (sign) => byDistance.filter((row) => sign * (meanOf(row) - threshold) > 0);
  // The nearest and the farthest on each side of the threshold, and one with a gap.
  const slice = [-1, 1].flatMap((sign) => [side(sign)[0], side(sign).at(-1)]);
  const table = [header, ...slice, rows.find((row) => /,(,|$)/.test(row))].join('\n');
  const run = await demo('--readings', save(name, table), flag, String(threshold), '--suite', suite);
  const { on, off, withGaps } = checkDemo(table, flag, threshold, run);
  expect(Math.min(on, off, withGaps)).toBeGreaterThan(0);
});

test('a file for each station decides by time, and says first how it was read', async () => {
  const station = (name, firstHour, readings) => {
    const rows = readings.map((reading, row) => `${row + 1},2024,1,9,${firstHour + row},${reading},1020,N`);
    return save(`${name}.csv`, ['No,year,month,day,hour,PM2.5,PRES,wd', ...rows].join('\n'));
  };
  const files = [station('elm', 5, [9, 1, 9]), station('oak', 5, [9, 2, 8]), station('ash', 5, [9, 3, 7])];
  const flags = ['--readings', ...files, '--readings', station('yew', 6, [4, 900]), '--column', 'pm2.5'];
  const run = await demo(...flags, '--above', '5', '--tolerance', '0.5', '--suite', 'p256');
  const byHour = ['05:00,9,9,9,', '06:00,1,2,3,4', '07:00,9,8,7,900'].map((row) => `2024-01-09 ${row}`);
  const tally = checkDemo(['time,elm,oak,ash,yew', ...byHour].join('\n'), '--above', 5, run);
  expect(tally).toMatchObject({ on: 8, off: 4 });
  expect(run.stderr.split('\n').slice(0, 6)).toEqual([
    'Read 4 files.',
    '  Time:      year, month, day, hour',
    '  Nodes:     elm, oak, ash, yew, from column PM2.5',
    '  Left out:  No (row numbers); wd (text); PRES (not picked)',
    '  Rounds:    3, matched by time, about 1 h apart',
    expect.stringMatching(/yew reads far higher than elm.*--column/),
  ]);
});

test('fewer than three readings give no decision, and say why', async () => {
  const file = save('few.csv', 'time,a,b,c,d\nmon,1,2,,\ntue,,,,\nwed,1,2,3,\nthu,1.5,1.5,1.5,1.5\n');
  const records = recordsOf(await demo('--readings', file, '--above', '1.5', '--suite', 'p256'));
  const days = ['mon', 'tue', 'wed', 'thu'].map((day) => [
    ...new Set(records.filter(({ time }) => time === day).map(({ decision, reason }) => reason ?? decision)),
  ]);
  expect(days).toEqual([
    ['too few readings: 2 of the 3 needed; no reading: c, d'],
    ['too few readings: 0 of the 3 needed; no reading: a, b, c, d'],
    [true],
    [false],
  ]);
  expect(records.filter(({ decision }) => decision === null)).toHaveLength(8);
});

test.for([
  [['--above', 'warm'], /--above.*Give a number/],
  [['--above', '1', '--below', '2'], /--above.*cannot be used with.*--below/],
  [['--nodes', '0'], /--nodes.*from 1 to 1024/],
  [['--period', '5ms'], /--period must be 100ms or longer/],
  [['--min', '5', '--max', '1'], /--max/],
  [['--min', '0', '--max', '10', '--above', '11'], /--above: .*range/],
  [['--suite', 'rsa'], /--suite.*afgh, p256/],
  [['--column', 'a'], /--column needs --readings/],
  [['--readings', 'absent.csv'], /absent\.csv/],
  [['--readings', save('bad.csv', 'time,a,b,c\n1,1,2,3\n2,1,warm,3\n')], /bad\.csv.*row 3, column 3/],
  [['--readings', save('bare.csv', 'time,a,b,c\n')], /bare\.csv.*no rows/],
])('%j gets one message that names the cause', async ([flags, message]) => {
  const { code, stdout, stderr } = await demo(...flags);
  expect([code, stdout, stderr.trim().split('\n')]).toEqual([1, '', [expect.stringMatching(message)]]);
});

test('--page-port serves the page there, and a taken port is refused', async () => {
  const port = String(await freePort());
  const flags = ['--nodes', '3', '--suite', 'p256', '--period', '1s', '--page-port', port];
  const { printed, kill } = launch(['demo', '--port', '0', '--json', ...flags]);
  onTestFinished(() => kill());
  await eventually(() => expect(printed.stderr).toContain(`http://127.0.0.1:${port}`));
  expect(await (await fetch(`http://127.0.0.1:${port}`)).text()).toContain('<html');
  expect(await demo(...flags)).toMatchObject({ code: 1, stderr: expect.stringMatching(/port is taken/) });
});

describe.skipIf(skipMosquitto)('with Mosquitto', () => {
  test('waits for a broker that is killed and comes back, and loses no row', async () => {
    let broker = await startMosquitto();
    onTestFinished(() => broker.stop());
    const rows = Array.from({ length: 12 }, (_, row) => `${row},1,2,${row % 2 ? 30 : 3}`);
    const table = ['time,a,b,c', ...rows].join('\n');
    const flags = ['--readings', save('outage.csv', table), '--above', '5', '--suite', 'p256'];
    const { child, printed, ended, kill } = launch(['demo', '--json', '--broker', broker.url, ...flags]);
    onTestFinished(() => kill('SIGKILL'));
    await once(child.stdout, 'data');
    await broker.stop();
    await eventually(() => expect(printed.stderr).toMatch(/"level":"warn"/));
    broker = await startMosquitto({ port: broker.port });
    expect(checkDemo(table, '--above', 5, await ended)).toMatchObject({ on: 18, off: 18 });
  });

  test('the line that the demo prints follows its decisions, and Ctrl-C leaves nothing behind', async () => {
    const folder = scratchFolder();
    const { printed, kill } = launch(['demo', '--port', '0', '--nodes', '3', '--period', '1s'], {
      TMPDIR: folder,
    });
    onTestFinished(() => kill('SIGKILL'));
    const line = await eventually(() => /mosquitto_sub .*/.exec(printed.stdout)[0]);
    const follower = spawn('sh', ['-c', `exec ${line}`]);
    onTestFinished(() => follower.kill());
    let heard = '';
    follower.stdout.on('data', (text) => {
      heard += text;
    });
    await eventually(() => {
      for (const node of ['pi-1', 'pi-2', 'pi-3'])
        expect(heard).toMatch(new RegExp(`^odin/demo/decision/demo/${node} O(N|FF)$`, 'm'));
      expect(printed.stdout).toMatch(/^round +pi-1 +pi-2 +pi-3 +readings.*(\n.*)*\n +\d+ +(O(N|FF) +){3}3 /m);
    });
    expect(readdirSync(folder)).toHaveLength(1);
    expect(await kill('SIGINT')).toMatchObject({ code: 0, stderr: '' });
    expect(readdirSync(folder)).toEqual([]);
  });

  test('--broker runs on it, also over what an earlier demo left there', async () => {
    const { url, stop } = await startMosquitto();
    onTestFinished(stop);
    for (const [flag, decision] of [
      ['--above', true],
      ['--below', false],
    ]) {
      const flags = ['--broker', url, '--nodes', '3', '--rounds', '2', '--suite', 'p256', flag, '-5'];
      const records = recordsOf(await odin(['demo', '--json', ...flags]));
      expect(records.map((record) => record.decision)).toEqual(Array(6).fill(decision));
    }
  });
});
