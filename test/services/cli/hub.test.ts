import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { probe } from '../../../broker/client/connection.js';
import { decodeToken, secretsOf } from '../../../services/lib/enrolment/token.js';
import { freePort } from '../../broker/outside-broker.js';
import { launch, odin } from '../../cli.js';
import { eventually, networkSettings, scratchFolder } from '../../network.js';

function start(args, env, folder) {
  const process = launch(args, env, folder);
  onTestFinished(async () => void (await process.kill('SIGKILL')));
  return process;
}

/** Resolves with what it says of its page. */
async function startHub(args, env, folder) {
  const hub = start(['hub', ...args], env, folder);
  await eventually(() => expect(hub.printed.stdout, hub.printed.stderr).toContain('Next: '));
  return { ...hub, page: /^Status page: (.*)/m.exec(hub.printed.stdout)[1] };
}

async function viewAt(page) {
  let text = '';
  for await (const chunk of (await fetch(`${page}events`)).body) {
    text += Buffer.from(chunk);
    const [, view] = /^data: (.*)\n/m.exec(text) ?? [];
    if (view) return JSON.parse(view);
  }
}

async function hubFolder(changes) {
  const [folder, settings] = [scratchFolder(), await networkSettings(changes)];
  writeFileSync(join(folder, 'network.yaml'), stringify(settings));
  return { folder, settings };
}

test('three commands on the hub, and two on each member before its terms, lead to a decision', async () => {
  const folder = scratchFolder();
  const onLoopback = { ODIN_LISTEN_HOST: '127.0.0.1', ODIN_LISTEN_VIEWER_PORT: 'off', ODIN_PERIOD: '1s' };
  const names = ['house-1', 'house-2', 'house-3', 'house-4'];
  await odin(['init', 'hub', `127.0.0.1:${await freePort()}`], {}, folder);
  const hub = await startHub(['--page-port', '0'], onLoopback, folder);
  expect(hub.printed.stdout).toMatch(/^Next: .*odin invite/m);
  const tokens = parse((await odin(['invite', ...names], {}, folder)).stdout);
  expect(Object.keys(tokens)).toEqual(names);

  const homes = names.map(() => scratchFolder());
  for (const [index, home] of homes.entries()) {
    await odin(['init', 'member', '--virtual'], {}, home);
    start(['agent', '--join', tokens[names[index]]], {}, home);
  }
  for (const home of homes) {
    await eventually(async () => {
      expect((await odin(['terms'], {}, home)).stdout.match(/^ {2}member house-\d {2}/gm)).toHaveLength(4);
      expect((await odin(['terms', '--accept'], {}, home)).code).toBe(0);
    });
  }
  await eventually(async () => {
    const [{ rows }] = (await viewAt(hub.page)).rules;
    expect(rows.map(({ state, record }) => [state, record?.contributors])).toEqual(
      names.map(() => ['off', 4]),
    );
  });
  const checked = await odin(['check'], {}, folder);
  expect([checked.code, checked.stdout.match(/^warning(?!.*at a reboot).*/gm)]).toEqual([0, null]);
  expect((await hub.kill()).code).toBe(0);
});

test("each side port that is taken is named by its setting, and the members' port stays open", async () => {
  const squatter = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void squatter.close());
  await once(squatter, 'listening');
  const taken = String(squatter.address().port);
  const { folder } = await hubFolder();
  const hub = await startHub(
    ['--page-port', taken, '--health-port', taken],
    { ODIN_LISTEN_VIEWER_PORT: taken },
    folder,
  );
  expect(hub.page).toMatch(/^none.*the port is taken.*--page-port/);
  for (const setting of ['health.port', 'listen.viewerPort']) expect(hub.printed.stderr).toContain(setting);
  const token = decodeToken((await odin(['invite', 'a'], {}, folder)).stdout);
  await probe({ ...token.service, username: 'a', password: secretsOf(token).password });
});

test('one health port speaks for the broker and the set-up service', async () => {
  const port = await freePort();
  const { folder } = await hubFolder({ health: { port } });
  const hub = await startHub(['--page-port', '0'], {}, folder);
  const get = async (path) => (await fetch(`http://127.0.0.1:${port}/${path}`)).text();
  await eventually(async () => expect(await get('healthz')).toBe('ok\n'));
  expect(await get('metrics')).toMatch(/^odin_broker_clients \d.*^odin_setup_members 0/ms);
  expect((await hub.kill()).code).toBe(0);
});

test('with no set-up service, the page follows the members that the file lists', async () => {
  const cards = await Promise.all(
    ['a', 'b', 'c'].map((name) => odin(['agent', '--card', name], {}, scratchFolder())),
  );
  const { folder } = await hubFolder({ members: parse(cards.map(({ stdout }) => stdout).join('')) });
  const { page } = await startHub(['--page-port', '0'], {}, folder);
  await eventually(async () =>
    expect((await viewAt(page)).nodes.map(({ name }) => name)).toEqual(['a', 'b', 'c']),
  );
});

test.for([
  [['a', 'b', 'a'], 'a is named twice'],
  [['a', 'Elm Street'], '"Elm Street" is not valid'],
])('odin invite %j invites nobody', async ([names, cause]) => {
  const { folder } = await hubFolder();
  const refusal = { code: 1, stdout: '', stderr: expect.stringContaining(cause) };
  expect(await odin(['invite', ...names], {}, folder)).toMatchObject(refusal);
  expect(existsSync(join(folder, 'odin-data'))).toBe(false);
});
