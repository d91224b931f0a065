import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { eventually } from '../network.js';
import { houses, machines } from '../processes.js';
import { slowTest } from '../slow.js';

test('the manual, from a bare hub to a restart from disk', async () => {
  const { root, running, type, run, start, enrol, view } = await machines({ suite: 'afgh', period: '1s' });
  start('broker');
  start('setup');
  const commands = {};
  for (const name of houses(1, 2, 3, 4)) commands[name] = (await enrol(name, -2)).command;
  const { round, held, urls } = await view();
  await round(houses(1, 2, 3, 4), { decision: true, contributors: 4 });
  const watch = type('hub', 'odin watch --username panel --password-file panel.password', {
    ODIN_BROKER_URL: urls[0],
  });
  await eventually(() => expect(watch.printed.stdout).toContain('frost house-4 ON'));
  await watch.kill();

  expect((await running.get('setup').kill()).code).toBe(0);
  await round(houses(1, 2, 3, 4), { decision: true, contributors: 4 });

  start('setup');
  await enrol('house-5', 30);
  await round(houses(1, 2, 3, 4, 5), { decision: false, contributors: 5 });

  await run('hub', 'odin revoke house-2');
  const rest = houses(1, 3, 4, 5);
  await round(rest, { decision: false, contributors: 4, members: 4 });
  await eventually(() => expect(running.get('house-2').printed.stderr).toContain('refused the login'));
  await eventually(() => expect([...held.keys()].filter((topic) => topic.includes('house-2'))).toEqual([]));

  const endings = await Promise.all([...running.values()].map(({ kill }) => kill()));
  expect(endings.map(({ code, stdout }) => [code, stdout])).toEqual(endings.map(() => [0, '']));
  // The agents come first, most with their used token still set, and the service stays off.
  for (const name of houses(1, 2, 3, 4, 5)) start(name, commands[name]);
  start('broker');
  await round(rest, { decision: false, contributors: 4, members: 4 });
  await eventually(() => expect(running.get('house-2').printed.stderr).toContain('refused the login'));

  for (const machine of ['hub', 'house-1']) {
    const data = join(root, machine, 'odin-data');
    const modes = readdirSync(data, { recursive: true }).map((file) => statSync(join(data, file)).mode);
    expect(new Set(modes.map((mode) => mode & 0o077))).toEqual(new Set([0]));
  }
});

slowTest('in relay mode, members that start before the hub reach decisions', async () => {
  const { start, enrol, view } = await machines({ mode: 'relay' });
  for (const name of houses(1, 2, 3)) await enrol(name, 5);
  start('setup');
  const { round } = await view();
  start('broker');
  await round(houses(1, 2, 3), { decision: false, contributors: 3 });
});

slowTest('with no service, members share a file, and follow its edits', async () => {
  const { settings, save, run, start, wire, view } = await machines({ members: {} });
  const names = houses(1, 2, 3);
  for (const name of names) {
    wire(name, 5);
    Object.assign(settings.members, parse(await run(name, `odin agent --card ${name}`)));
  }
  const share = () => {
    for (const machine of ['hub', ...names]) save(machine, 'network.yaml', settings);
  };
  share();
  settings.broker.fingerprint = await run('hub', 'odin broker --print fingerprint');
  share();
  start('broker');
  for (const name of names) start(name, 'odin agent --roster network.yaml');
  const { round } = await view();
  await round(names, { decision: false, contributors: 3 });

  settings.rules = { frost: { channel: 'temperature', below: 6 } };
  share();
  await round(names, { decision: true, contributors: 3 });
});
