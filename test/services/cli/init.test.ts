import { existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadNetwork } from '../../../services/lib/settings/network-file.js';
import { loadNodeConfig } from '../../../services/lib/settings/node-config.js';
import { hubStarter, memberStarter } from '../../../services/lib/settings/starters.js';
import { odin } from '../../cli.js';
import { scratchFolder } from '../../network.js';
import { scratchFiles } from '../../scratch-file.js';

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
  expect(loadNetwork(join(folder, 'network.yaml'), {})).toMatchObject({
    name: 'null',
    format: 3,
    protocol: 'committee',
    groupSize: 4,
  });
  const checked = await run('check --network network.yaml -c new/node.yaml');
  expect(checked).toMatchObject({ code: 0, stdout: expect.stringContaining('virtual answers') });
  for (const file of ['network.yaml', 'new/node.yaml']) {
    expect(existsSync(/ in (\/.*\.md)$/m.exec(readFileSync(join(folder, file), 'utf8'))[1])).toBe(true);
  }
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
  [['hub\nmode: dealer'], 'that is no address of a hub'],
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
    page: { port: 8081 },
    broker: { url: ['mqtts://192.168.1.20:8883'] },
  });
});
