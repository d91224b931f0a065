import { expect, onTestFinished, test } from 'vitest';
import { lineOf } from '../../../protocol/committee/line.js';
import { useBrowser } from '../../browser.js';
import { launch } from '../../cli.js';
import { startNetwork } from '../../network.js';
import { decided, groupedRoster, PATIENCE, roster, startStage } from './stage.js';

const open = useBrowser();

async function serve(env: object, port = '0') {
  const run = launch(['monitor', '--port', port], env);
  onTestFinished(async () => void (await run.kill()));
  await expect.poll(() => run.printed.stdout, PATIENCE).toContain('\n');
  return { url: run.printed.stdout.trim(), stop: run.kill };
}

test('the page follows a real network through a flip, a lost node and a broker restart', async () => {
  const network = await startNetwork(['a', 'b', 'c', 'd']);
  const { urls, username, password } = network.viewer;
  const monitor = await serve({
    ODIN_BROKER_URL: urls[0],
    ODIN_BROKER_USERNAME: username,
    ODIN_BROKER_PASSWORD: password,
  });
  const { page, faults, shows } = await open(monitor.url);

  await shows('tbody .badge').toEqual(['ON', 'ON', 'ON', 'ON']);
  await shows('.card .title').toEqual(['highIs the mean level above 0?']);
  await shows('tbody .readings').toEqual(Array(4).fill('4 of 4'));
  await expect.poll(() => page.locator('.graph .met').getAttribute('d'), PATIENCE).toMatch(/^M/);

  network.levels.a = -50;
  await shows('tbody .badge').toEqual(['OFF', 'OFF', 'OFF', 'OFF']);
  await shows('.card .badge').toEqual(['OFF']);
  await shows('.card .timeline').toEqual([expect.stringMatching(/\d+ OFF, \d+ ON/)]);

  await network.stop('d');
  await shows('tbody .badge').toEqual(['OFF', 'OFF', 'OFF', 'offline']);
  await shows('.facts').toEqual([expect.stringContaining('3 of 4 online')]);
  await shows('.graph [data-node=d]:has(.offline) title').toEqual(['d: offline']);

  await network.stop('BROKER');
  await shows('.warning').toEqual([expect.stringContaining('The broker at mqtt://127.0.0.1')]);
  await shows('.card .badge').toEqual(['unknown']);
  await network.start('BROKER');
  await shows('tbody .badge').toEqual(['OFF', 'OFF', 'OFF', 'offline']);

  await network.stop('c');
  await shows('.notes .why').toContainEqual(
    expect.stringMatching(/^Too few readings: 2 of the 3 needed; offline: c, d/),
  );
  await shows('tbody .reason').toContain('Too few readings: 2 of the 3 needed.');
  await shows('.card .cause').toEqual(['Too few readings: 2 of the 3 needed.']);
  expect(faults).toEqual([]);
});

test('on a phone: who chairs and who sits on a real committee, also when the chair is lost', async () => {
  const rules = { high: { channel: 'level', above: 0, atLeast: '50%' } };
  const names = ['a', 'b', 'c', 'd'];
  const network = await startNetwork(names, { protocol: 'committee', rules });
  const { urls, username, password } = network.viewer;
  const monitor = await serve({
    ODIN_BROKER_URL: urls[0],
    ODIN_BROKER_USERNAME: username,
    ODIN_BROKER_PASSWORD: password,
  });
  const { page, faults, shows } = await open(monitor.url, { viewport: { width: 340, height: 700 } });

  async function expectFirstInLine(online: string[]) {
    const { order } = lineOf({ network: 'test', members: online.map((name) => ({ name })) });
    const [chair, ...seats] = order.slice(0, 3).map((place) => online[place]);
    await shows('.network .hint').toEqual([`Chaired by ${chair}, with ${seats.join(', ')}.`]);
    await shows('.label:has(.chair)').toEqual([`${chair}chair`]);
    await shows('.graph g:has(.halo.seat) title').toEqual(seats.sort().map((seat) => `${seat}: ON; seat`));
    return chair;
  }
  const chair = await expectFirstInLine(names);
  await shows('.card .title').toEqual(['highDo at least 50% of the contributors read level above 0?']);
  expect(await page.innerHTML('#page')).not.toMatch(/exchang|tolerance|neighbour/i);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(340);
  await network.stop(chair);
  await expectFirstInLine(names.filter((name) => name !== chair));
  expect(faults).toEqual([]);
});

test('on a phone, behind a password: text stays text, rules can be chosen, and a lost monitor shows', async () => {
  const markup = '<img src=x onerror=alert(1)>';
  const names = ['a', 'b', 'c'].map((letter) => letter.repeat(32));
  const stage = await startStage([
    roster(names, ['frost', 'heat'], '<b>°C</b>'),
    ...decided(names[0], null, { reason: markup + 'x'.repeat(200) }),
    ...decided(names[0], true, { rule: 'heat', error: 0.5 }),
  ]);
  const env = { ODIN_BROKER_URL: stage.url, ODIN_MONITOR_PASSWORD: 'hunter2' };
  const monitor = await serve(env);
  const httpCredentials = { username: 'me', password: 'hunter2' };
  const { page, faults, shows } = await open(monitor.url, {
    viewport: { width: 340, height: 700 },
    httpCredentials,
  });

  await shows('.reason').toContainEqual(expect.stringContaining(markup));
  expect(await page.locator('main img, main b').count()).toBe(0);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(340);

  await page.click('.card[href="#heat"]');
  await shows('tbody .error').toEqual(['±0.5\u00a0<b>°C</b> over']);

  await monitor.stop();
  await shows('.link, .card .badge').toEqual(['Not connected', 'unknown', 'unknown']);
  await serve(env, new URL(monitor.url).port);
  await shows('.link, .card .badge').toEqual(['Live', 'unknown', 'ON']);
  expect(faults).toEqual([]);
});

test('on a phone: rounds that start again, clock times, every mark in the legend, and singulars', async () => {
  const stage = await startStage([
    roster(['a', 'b', 'c'], ['frost', 'heat']),
    ...decided('a', true, { round: 32 }),
  ]);
  const monitor = await serve({ ODIN_BROKER_URL: stage.url });
  const { page, faults, shows } = await open(monitor.url, {
    viewport: { width: 340, height: 700 },
    locale: 'en-GB',
    timezoneId: 'Asia/Kolkata',
  });
  await shows('thead .history').toEqual(['Last round']);
  await shows('.card .cause').toEqual(['a has not decided since it started.']);

  const before = Date.now();
  await stage.say([
    ...decided('a', true, { round: 27, exchanges: 1, partners: ['b'] }),
    ...decided('b', false, { round: 27 }),
  ]);
  await shows('.card .badge').toEqual(['split', 'unknown']);
  await shows('thead .history > span').toEqual(['Last 2 rounds']);
  const times = [];
  for (let time = before; time < Date.now() + 1000; time += 1000) {
    times.push(new Date(time).toLocaleTimeString('en-GB', { timeZone: 'Asia/Kolkata' }));
  }
  await shows('.clock text').toEqual([expect.toBeOneOf(times)]);
  expect(await page.locator('.clock text').isVisible()).toBe(true);
  await shows('.nodes .key li:has(.split)').toEqual([expect.stringMatching(/split$/)]);
  expect(await page.getAttribute('[data-node=a] .readings', 'title')).toBe('Round 27: 1 exchange in 30 ms');
  expect(await page.getAttribute('.graph', 'aria-label')).toContain('1 pair exchanged');
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(340);
  expect(faults).toEqual([]);
});

test('the page says where terms are waiting, until they are accepted', async () => {
  const notice = (waiting: boolean) => JSON.stringify({ waiting, takesPart: true, accepted: null });
  const stage = await startStage([roster(['a', 'b', 'c']), ...decided('a', true), ['terms/b', notice(true)]]);
  const { shows } = await open((await serve({ ODIN_BROKER_URL: stage.url })).url);
  await shows('.warning').toEqual(['Terms wait to be accepted at b: run "odin terms" there.']);
  await stage.say([['terms/b', notice(false)]]);
  await shows('.warning').toEqual(['']);
});

test('the page names who is out, who only listens, and who is on the way in', async () => {
  const record = { contributors: 4, members: 9, exchanges: 0, partners: ['a'], out: 'e, f and g wait for h' };
  const stage = await startStage([
    groupedRoster(['abcd', 'efgh'], { newcomers: { invited: ['j'], joining: ['i'] } }, {}, ['relay']),
    ...[...'abcdefg', 'relay'].flatMap((name) => decided(name, true, record)),
  ]);
  const { shows } = await open((await serve({ ODIN_BROKER_URL: stage.url })).url);
  await shows('.notes .why').toContain('A group counts only whole: e, f and g wait for h.');
  await shows('[data-node=relay] :is(.role, .readings)').toEqual(['listens', '4 of 8']);
  await shows('.facts li').toEqual(
    expect.arrayContaining(['8 of 10 taking part', '1 waiting for consent', '1 yet to join']),
  );
});
