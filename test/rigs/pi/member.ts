// ODIN's commands on the emulated Pi, typed by its ordinary user. The tests share one Pi.
import { afterAll, beforeAll, expect, onTestFailed, onTestFinished, test, vi } from 'vitest';
import { startNetwork } from '../../network.js';
import { bootPi, HOST } from './board.js';

const [DOOR, HEATER, FAN] = [17, 27, 22];
const lm75 = { driver: 'lm75', timeout: '60s', feeds: { level: 'temperature' } };
const relay = { rule: 'frost', pin: HEATER, activeLow: true };

let pi;
/** It follows the time that the boot took, so that a busy machine makes the test slower and no less sure. */
let period;

beforeAll(async () => {
  const start = performance.now();
  pi = await bootPi(process.env.PI_FOLDER);
  period = `${Math.min(60, Math.max(10, Math.round((performance.now() - start) / 3000)))}s`;
  const system = await asRoot('echo "$(cat /proc/device-tree/model), Linux $(uname -rm), Node $(node -v)"');
  console.log(`${system}; a round every ${period}`);
});
afterAll(() => pi?.powerOff());

const eventually = (check) => vi.waitFor(check, { timeout: 900_000, interval: 500 });
const type = (command, user = 'pi') => pi.shell(`su ${user} -c '${command}'`);
const save = (settings) => asRoot(`echo '${JSON.stringify(settings)}' >node.yaml`);

async function asRoot(command) {
  const { status, printed } = await pi.shell(command);
  expect(status, printed).toBe(0);
  return printed;
}

/** Changes the system until the test ends. */
async function meanwhile(change, undoing) {
  await asRoot(change);
  onTestFinished(() => asRoot(undoing));
}

async function faultsOf(settings, user = undefined) {
  await save(settings);
  const { status, printed } = await type('odin check', user);
  expect(status, printed).toBe(1);
  return printed;
}

test('an agent joins a committee, reads a chip and a contact, and switches two pins', async () => {
  const network = await startNetwork(['house-1', 'house-2'], {
    protocol: 'committee',
    period,
    rules: { frost: { channel: 'level', below: 0 } },
  });
  // With the other two at the threshold, the Pi's chip tips the answer.
  Object.assign(network.levels, { 'house-1': 0, 'house-2': 0 });
  await pi.setTemperature(-12.5);
  await pi.pull(DOOR, 1);
  await save({
    data: 'member',
    broker: { url: `mqtts://${HOST}:${network.settings.listen.port}` },
    sensors: [lm75, { driver: 'contact', pin: DOOR, timeout: '60s', feeds: { shut: 'closed' } }],
    outputs: [relay, { rule: 'frost', pin: FAN, onlyIf: { channel: 'shut', above: 0.5 } }],
  });
  await asRoot(`su pi -c 'exec odin agent --join ${await network.token('pi')}' >agent.log 2>&1 &`);
  onTestFailed(async () => console.log(await asRoot('kill $!; cat agent.log')));

  const expectState = (decision, heater, fan) =>
    eventually(async () => {
      const latest = (name) => network.records.findLast(({ node }) => node === name);
      for (const name of ['pi', 'house-1']) expect(latest(name)).toMatchObject({ decision, contributors: 3 });
      expect([await pi.probe(HEATER), await pi.probe(FAN)]).toEqual([heater, fan]);
    });

  await expectState(true, 'low', 'low');
  expect(await asRoot('stat -c %U /proc/$!')).toBe('pi');
  await pi.pull(DOOR, 0);
  await expectState(true, 'low', 'high');
  await pi.setTemperature(12.5);
  await expectState(false, 'high', 'low');
  await pi.setTemperature(-12.5);
  await expectState(true, 'low', 'high');

  await asRoot('kill $! && wait $!');
  expect([await pi.probe(HEATER), await pi.probe(FAN)]).toEqual(['high', 'low']);
});

test('a missing bus and a read-only /sys are named, with their cures', async () => {
  await meanwhile('rmmod i2c-dev', 'modprobe i2c-dev && udevadm settle');
  await meanwhile('mount -o remount,ro /sys', 'mount -o remount,rw /sys');
  const faults = await faultsOf({ sensors: [lm75], outputs: [relay] });
  expect(faults).toMatch(/\/dev\/i2c-1 does not exist.*raspi-config/);
  expect(faults).toMatch(/\/sys\/class\/gpio is read-only.*writable/);
});

test("a user is told which groups to join, and to keep off the bus's pins", async () => {
  const faults = await faultsOf({ sensors: [lm75], outputs: [relay, { ...relay, pin: 2 }] }, 'nobody');
  expect(faults).toMatch(/no permission to use \/dev\/i2c-1.*usermod -aG i2c/);
  expect(faults).toMatch(/no permission to use \/sys\/class\/gpio.*usermod -aG gpio/);
  expect(faults).toContain('pin 2 is the SDA wire');
});
