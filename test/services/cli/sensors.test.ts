import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join, resolve } from 'node:path';
import { Aedes } from 'aedes';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cli, launch, odin } from '../../cli.js';
import { scratchFiles } from '../../scratch-file.js';

const save = scratchFiles();
const virtual = '{ driver: virtual, chip: bme280, feeds: { room: temperature } }';
const nodeFile = (name, ...sensors) => save(name, `sensors: [${sensors.join(', ')}]`);

test('a scan of a bus that does not exist says why', async () => {
  const { code, stdout } = await odin(['sensors', 'scan', '--bus', '250']);
  expect(code).toBe(0);
  expect(stdout).toMatch(/^# (\/dev\/i2c-250 does not exist.*raspi-config|the i2c-bus package is missing)/m);
});

test('read --once shows what there is, names what is missing, and fails', async () => {
  save('level', '41.5\n');
  const file = nodeFile(
    'once.yaml',
    '{ driver: file, path: level, unit: cm, scale: 2, feeds: { tank: value } }',
    '{ driver: file, path: absent, feeds: { well: value } }',
  );
  const { code, stdout, stderr } = await odin(['sensors', 'read', '-c', file, '--once']);
  expect([code, stdout]).toEqual([1, 'tank: 83 cm   well: no reading\n']);
  expect(stderr).toMatch(/^file absent: no reading: the file does not exist.*\nodin: no reading for well/);
});

test('read follows a topic on a real broker until it is interrupted', async () => {
  const broker = await Aedes.createBroker();
  const server = createServer(broker.handle).listen(0, '127.0.0.1');
  onTestFinished(() => broker.close(() => server.close()));
  await once(server, 'listening');
  broker.on('subscribe', () =>
    setImmediate(() => broker.publish({ topic: 'plug', payload: '{"ENERGY":{"Power":230}}' }, () => {})),
  );
  const url = `mqtt://127.0.0.1:${server.address().port}`;
  const sensor = `{ driver: mqtt, url: "${url}", topic: plug, path: ENERGY.Power, unit: W, feeds: { power: value } }`;
  const reader = launch(['sensors', 'read', '-c', nodeFile('mqtt.yaml', sensor), '--json']);
  onTestFinished(() => reader.kill());
  const line = JSON.stringify({ readings: { power: 230 }, units: { power: 'W' } });
  await vi.waitFor(() => expect(reader.printed.stdout).toContain(line), 60_000);
  expect((await reader.kill('SIGINT')).code).toBe(0);
});

test('without the addons, I2C names the cure and the rest runs', () => {
  const file = nodeFile('bare.yaml', virtual, '{ driver: sht4x, bus: 250, feeds: { damp: humidity } }');
  const copy = join(dirname(file), 'bare');
  mkdirSync(join(copy, 'node_modules'), { recursive: true });
  cpSync(resolve(cli, '../../..'), join(copy, 'dist'), { recursive: true });
  cpSync('package.json', join(copy, 'package.json'));
  for (const name of readdirSync('node_modules').filter(
    (name) => !['i2c-bus', 'onoff', 'epoll'].includes(name),
  )) {
    symlinkSync(resolve('node_modules', name), join(copy, 'node_modules', name));
  }
  const args = [join(copy, 'dist/services/cli/main.js'), 'sensors', 'read', '-c', file, '--once', '--json'];
  // Vitest's NODE_PATH could lead back to the addons.
  const { stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8', env: {} });
  expect(JSON.parse(stdout).readings).toEqual({ room: expect.closeTo(20, -1), damp: null });
  expect(stderr).toMatch(/i2c-bus package is missing.*build-essential/);
});
