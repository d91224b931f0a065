// Runs inside the guest. Bus 0 is command-bus.c, bus 1 is i2c-stub, and gpio-mockup starts at 512.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import i2c from 'i2c-bus';
import { sensorSchema } from './dist/sensors/drivers.js';
import { checkInputs, startInputs } from './dist/sensors/inputs.js';
import { outputSchema, startOutputs } from './dist/sensors/outputs/outputs.js';
import { hardwarePorts } from './dist/sensors/ports.js';
import { scan } from './dist/sensors/scan.js';
import { virtualBme280 } from './dist/sensors/virtual/bosch.js';

const ports = hardwarePorts();
const sh = (command) => execFileSync('sh', ['-c', command]);
const cat = (path) => readFileSync(path, 'utf8').trim();
const wire = (pin) => `/sys/kernel/debug/gpio-mockup/gpiochip0/${pin}`;
const pull = (pin, level) => writeFileSync(wire(pin), String(level));
const near = (value, wanted, by) => assert.ok(Math.abs(value - wanted) <= by, `${value} is not ${wanted}`);

async function until(isDone) {
  for (let tries = 0; tries < 600 && !isDone(); tries++) await sleep(50);
  assert.ok(isDone(), `never came true: ${isDone}`);
}

function recorder() {
  const lines = [];
  const write = (_, message) => lines.push(message);
  return { lines, log: { info: write, warn: write } };
}

function setting(sensor, unit) {
  const sensors = [sensorSchema.parse({ interval: '100ms', timeout: '20s', ...sensor })];
  return { sensors, channels: { x: { unit } }, ports, baseDir: '/', sharedBrokers: [], ...recorder() };
}

async function start(context, sensor, unit) {
  const options = setting(sensor, unit);
  const inputs = await startInputs(options);
  context.after(() => inputs.stop());
  return { lines: options.lines, value: () => inputs.sample().x };
}

async function drive(context, output) {
  const { log, lines } = recorder();
  const outputs = [outputSchema.parse({ rule: 'frost', ...output })];
  const running = await startOutputs({ outputs, period: 60_000, ports, log });
  context.after(() => running.stop());
  return { ...running, lines };
}

/** Loads i2c-stub with the registers of a BME280 that has just measured −5 °C, and of an LM75 at −25 °C. */
async function plugStub() {
  const chip = virtualBme280(() => ({ temperature: -5, humidity: 80, pressure: 990 }));
  for (const register of [0xf2, 0xf4]) chip.write(Buffer.from([register, 1]));
  await sleep(20);
  chip.write(Buffer.from([0]));
  sh('insmod /modules/i2c-stub.ko chip_addr=0x76,0x48');
  const bus = i2c.openSync(1);
  for (const [register, byte] of chip.read(0x100).entries()) bus.writeByteSync(0x76, register, byte);
  bus.writeWordSync(0x48, 0, 0x00e7);
  bus.closeSync();
}

const bme280 = { driver: 'bme280', feeds: { x: 'temperature' } };
const problemOf = async (sensor) => (await checkInputs(setting(sensor, '°C')))[0]?.problem;

test('a BME280 that appears after the start is read through SMBus calls', async (context) => {
  const { value, lines } = await start(context, bme280, '°F');
  await until(() => lines.length === 1);
  await plugStub();
  await until(() => value() !== undefined);
  near(value(), 23, 0.02);
  assert.equal(lines.length, 2);
});

test('an SHT4x is read through plain transfers, unplugged, and plugged back', async (context) => {
  const { value, lines } = await start(context, { ...bme280, driver: 'sht4x', bus: 0 }, '°C');
  for (const plugged of ['Y', 'N', 'Y']) {
    writeFileSync('/sys/module/command_bus/parameters/plugged', plugged);
    await until(() => value() === (plugged === 'Y' ? -10 : undefined));
  }
  assert.equal(lines.length, 2);
  assert.match(lines[0], /nothing answers at 0x44 on \/dev\/i2c-0/);
});

test('a chip that a kernel driver holds is named, and read through hwmon', async (context) => {
  sh('insmod /modules/lm75.ko && echo lm75 0x48 > /sys/bus/i2c/devices/i2c-1/new_device');
  assert.match(await problemOf({ ...bme280, driver: 'lm75' }), /a kernel driver holds 0x48/);
  const { options } = (await scan(ports)).findings.find(({ options }) => options.driver === 'file');
  const { value } = await start(context, { ...options, feeds: { x: 'value' } }, '°C');
  await until(() => value() === -25);
});

test('an SHT3x that a kernel driver holds is named, and nothing goes to the general call', async () => {
  sh('echo dummy 0x45 > /sys/bus/i2c/devices/i2c-0/new_device');
  const problem = await problemOf({ ...bme280, driver: 'sht3x', bus: 0, address: 0x45 });
  assert.match(problem, /a kernel driver holds 0x45/);
  assert.equal(cat(/\/sys\S+name/.exec(problem)[0]), 'dummy');
  assert.equal(cat('/sys/module/command_bus/parameters/general_calls'), '0');
});

function odin(words, options) {
  const args = ['dist/services/cli/main.js', ...words.split(' ')];
  return spawnSync('node', args, { encoding: 'utf8', ...options }).stdout;
}

test('what `odin sensors scan` prints is a file that `odin sensors read` reads', () => {
  const yaml = odin('sensors scan');
  assert.match(yaml, /driver: sht4x, bus: 0, address: 0x44/);
  assert.match(yaml, /driver: bme280, address: 0x76/);
  writeFileSync('/tmp/node.yaml', yaml);
  assert.equal(JSON.parse(odin('sensors read -c /tmp/node.yaml --once --json')).readings.temperature, -10);
});

test('a contact on pin 4 is line 516, and outlives its release by another program', async (context) => {
  pull(4, 1);
  const { value, lines } = await start(context, { driver: 'contact', pin: 4, feeds: { x: 'closed' } });
  await until(() => value() === 0);
  assert.ok(existsSync('/sys/class/gpio/gpio516'));
  for (const level of [0, 1, 0, 1, 0]) pull(4, level);
  await until(() => value() === 1);
  writeFileSync('/sys/class/gpio/unexport', '516');
  await until(() => lines.length === 2);
  pull(4, 1);
  await until(() => value() === 0);
});

test('pulses on pin 17 give a power', async (context) => {
  pull(17, 1);
  const meter = { driver: 'pulse', pin: 17, pulsesPerKwh: 1000, feeds: { x: 'power' } };
  const { value } = await start(context, meter, 'kW');
  const falls = [];
  while (falls.length < 12) {
    falls.push(performance.now());
    pull(17, 0);
    await sleep(100);
    pull(17, 1);
    await sleep(falls.length < 12 ? 400 : 100);
  }
  const sent = (3600 * 11) / (falls[11] - falls[0]);
  context.diagnostic(`sent ${sent.toFixed(3)} kW, read ${value()?.toFixed(3)} kW`);
  // One pulse too many or too few would be 9% off.
  near(value(), sent, 0.04 * sent);
});

test('a former input becomes an output', async (context) => {
  const relay = await drive(context, { pin: 17 });
  assert.deepEqual([cat(wire(17)), relay.lines], ['0', []]);
});
