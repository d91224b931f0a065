import { existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { loadNetwork } from '../../../services/lib/settings/network-file.js';
import { loadNodeConfig } from '../../../services/lib/settings/node-config.js';
import { hubStarter, memberStarter } from '../../../services/lib/settings/starters.js';
import { launch, odin } from '../../cli.js';
import { eventually, follow, networkSettings, scratchFolder } from '../../network.js';
import { scratchFiles } from '../../scratch-file.js';
import { slowTest } from '../../slow.js';

const save = scratchFiles();

const uncommented = (text) => text.replace(/^( *)# (?=[a-z]\w*:| {2}-)/gm, '$1');

test('what it writes passes odin check, and points to pages that exist', async () => {
  const folder = scratchFolder();
  const run = (line) => odin(line.split(' '), {}, folder);
  const [hub, member] = await Promise.all([
    run('init hub fd00::1 --name null'),
    run('init member --virtual -c new/node.yaml'),
  ]);
  expect(hub).toMatchObject({ code: 0, stdout: expect.stringContaining('at mqtts://[fd00::1]:8883.') });
  expect(member).toMatchObject({ code: 0, stdout: expect.stringContaining('temperature (virtual)') });
  expect(loadNetwork(join(folder, 'network.yaml'), {})).toMatchObject({ name: 'null', mode: 'relay' });
  const checked = await run('check --network network.yaml -c new/node.yaml');
  expect(checked).toMatchObject({ code: 0, stdout: expect.stringContaining('virtual answers') });
  for (const file of ['network.yaml', 'new/node.yaml']) {
    expect(existsSync(/ in (\/.*\.md)$/m.exec(readFileSync(join(folder, file), 'utf8'))[1])).toBe(true);
  }
});

slowTest('three members decide from the starter files, unedited', async () => {
  const { listen, broker, period, suite } = await networkSettings();
  const onLoopback = {
    ODIN_LISTEN_HOST: listen.host,
    ODIN_LISTEN_PORT: String(listen.port),
    ODIN_LISTEN_VIEWER_PORT: String(listen.viewerPort),
    ODIN_BROKER_PUBLIC_URL: broker.url,
    ODIN_PERIOD: period,
    ODIN_SUITE: suite,
  };
  const hub = scratchFolder();
  const onHub = async (...args) => (await odin(args, onLoopback, hub)).stdout.trim();
  function start(args, env, folder) {
    const { kill } = launch(args, env, folder);
    onTestFinished(async () => void (await kill('SIGKILL')));
  }

  await onHub('init', 'hub');
  const password = await onHub('invite', '--viewer', 'panel');
  for (const service of ['broker', 'setup']) start([service], onLoopback, hub);
  const names = ['house-1', 'house-2', 'house-3'];
  const folders = names.map(() => scratchFolder());
  for (const [index, name] of names.entries()) {
    const folder = folders[index];
    const [token] = await Promise.all([
      onHub('invite', name),
      odin(['init', 'member', '--virtual'], {}, folder),
    ]);
    start(['agent', '--join', token], {}, folder);
  }
  for (const folder of folders) {
    await eventually(async () => {
      expect((await odin(['terms'], {}, folder)).stdout.match(/^ {2}member house-\d {2}/gm)).toHaveLength(3);
      expect((await odin(['terms', '--accept'], {}, folder)).code).toBe(0);
    });
  }
  const viewer = { urls: [`mqtt://127.0.0.1:${listen.viewerPort}`], username: 'panel', password };
  await follow(viewer, 'home').round(names, { rule: 'frost', decision: false, contributors: 3 });
});

test('it overwrites nothing, not even through a link', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'network.yaml'), 'mine');
  symlinkSync('elsewhere', join(folder, 'node.yaml'));
  for (const args of [['hub'], ['member', '--virtual']]) {
    const refusal = { code: 1, stderr: expect.stringContaining('.yaml exists, and is left as it is') };
    expect(await odin(['init', ...args], {}, folder)).toMatchObject(refusal);
  }
  expect(readFileSync(join(folder, 'network.yaml'), 'utf8')).toBe('mine');
  expect(readdirSync(folder).sort()).toEqual(['network.yaml', 'node.yaml']);
});

test.for([
  [['hub.local:8883'], 'give the address alone'],
  [['hub\nmode: dealer'], 'give the address alone'],
  [['--name', 'Elm Street'], '--name is not valid'],
])('init hub %j is refused, and writes nothing', async ([args, cause]) => {
  const folder = scratchFolder();
  const { code, stderr } = await odin(['init', 'hub', ...args], {}, folder);
  expect([code, stderr, readdirSync(folder)]).toEqual([1, expect.stringContaining(cause), []]);
});

test("the hub's file loads with no address, and with its examples uncommented", () => {
  const text = hubStarter('007', undefined);
  expect(loadNetwork(save('bare.yaml', text), {}).name).toBe('007');
  expect(loadNetwork(save('whole.yaml', uncommented(text)), {})).toMatchObject({
    rules: { damp: { channel: 'humidity' } },
    broker: { publicUrl: ['mqtts://192.168.1.10:8883'] },
  });
});

test("the member's file lists what a scan found, and loads with its examples uncommented", () => {
  const load = (text) => loadNodeConfig(save('node.yaml', text), {}).value;
  expect(load(memberStarter({ buses: [], findings: [], hints: ['no bus'] })).sensors).toEqual([]);
  const options = { driver: 'sht4x', address: '0x44' };
  const found = { description: 'An sht4x', options, feeds: { temperature: 'temperature' }, internal: false };
  const text = memberStarter({ buses: [1], findings: [found], hints: [] });
  expect(text).not.toMatch(/paste/i);
  expect(load(uncommented(text))).toMatchObject({
    sensors: [{ driver: 'sht4x', address: 0x44 }],
    outputs: [{ rule: 'frost', pin: 27 }],
    thresholds: { frost: 2 },
    broker: { url: ['mqtts://192.168.1.20:8883'] },
  });
});
