import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { i2cPort } from '../../sensors/hardware/i2c.js';
import { scan } from '../../sensors/scan.js';
import { scanYaml } from '../../sensors/scan-yaml.js';
import { virtualChips } from '../../sensors/virtual/chips.js';
import { board, finish, systemError, useFakeClock, WINTER } from './board.js';

useFakeClock();

function withBus() {
  const pi = board();
  pi.disk['/dev/i2c-1'] = '';
  return pi;
}

test.for(Object.keys(virtualChips))('finds a %s at each of its addresses, and sets nothing', async (name) => {
  const { driver, model } = virtualChips[name];
  for (const address of driver.addresses) {
    const pi = withBus();
    const chip = model(() => WINTER);
    const written = [];
    const write = (bytes) => written.push(bytes.toString('hex')) && chip.write(bytes);
    pi.bus.plug(address, { ...chip, write });
    const { sensors } = parse(scanYaml(await finish(scan(pi.ports))));
    expect(pi.options(sensors).sensors).toMatchObject([{ driver: name, address }]);
    // Register pointers, and the Sensirion chips' questions for serial number and status.
    expect(written.filter((bytes) => !/^(0[0-3]|d0|89|f32d|e4b8)$/.test(bytes))).toEqual([]);
  }
});

test('prints a file that runs as it stands, with one sensor a channel', async () => {
  const pi = withBus();
  for (const name of ['bme280', 'sht4x', 'bh1750']) {
    const { driver, model } = virtualChips[name];
    pi.bus.plug(
      driver.addresses[0],
      model(() => WINTER),
    );
  }
  Object.assign(pi.disk, {
    '/sys/bus/w1/devices/28-0123456789ab/w1_slave': '',
    '/sys/bus/iio/devices/iio:device0': { link: '/sys/devices/dht11@4/iio:device0' },
    '/sys/devices/dht11@4/iio:device0/in_humidityrelative_input': '61000',
    '/sys/class/hwmon/hwmon0/name': 'cpu_thermal\n',
    '/sys/class/hwmon/hwmon0/fan1_input': '900',
  });
  const yaml = scanYaml(await finish(scan(pi.ports)));
  expect(yaml).toMatch(/# - { driver: ds18b20, id: 28-0123456789ab/);
  expect(yaml).toMatch(/cpu_thermal\n {2}# - /);
  const channels = { temperature: { unit: '°C' }, humidity: { unit: '%' }, illuminance: { unit: 'lx' } };
  const inputs = await pi.start(parse(yaml).sensors, '', { channels });
  expect(inputs.sample()).toEqual({ temperature: expect.closeTo(-5, 1), humidity: 61, illuminance: 120 });
});

test.for(['EREMOTEIO', 'ENXIO', 'ENODEV', 'EIO'])('takes %s for an empty address', async (code) => {
  const { ports } = withBus();
  ports.i2c = i2cPort(() => Promise.reject(systemError(code)));
  expect(await scan(ports)).toEqual({ buses: [1], findings: [], hints: [] });
});

test('says how to enable a bus', async () => {
  expect(scanYaml(await scan(board().ports))).toMatch(/raspi-config nonint do_i2c 0.*No sensors were found/s);
});

test('names an unknown chip, and leaves out a bus that answers everywhere', async () => {
  const pi = withBus();
  const blank = { write() {}, read: () => [] };
  pi.bus.plug(0x77, blank);
  expect(await finish(scan(pi.ports))).toMatchObject({ hints: [expect.stringMatching(/answers at 0x77/)] });
  for (let address = 0; address < 0x80; address++) pi.bus.plug(address, blank);
  expect(await finish(scan(pi.ports))).toMatchObject({
    findings: [],
    hints: [expect.stringMatching(/every address/)],
  });
});

describe("a display's bus", () => {
  test.for([
    [2, 'bcm2835 (i2c@7e805000)'],
    [20, 'fef04500.i2c'],
    [21, 'fef09500.i2c'],
    [21, 'Broadcom STB : '],
    [11, '107d508200.i2c'],
    [14, '107d508280.i2c'],
  ])('%i, named %s, is not touched, and a real probe is offered', async ([number, name]) => {
    const pi = withBus();
    pi.disk['/sys/bus/i2c/devices/i2c-1/name'] = 'bcm2835 (i2c@7e804000)\n';
    pi.disk['/sys/bus/w1/devices/28-0123456789ab/w1_slave'] = '';
    const written = [];
    pi.addDisplay(number, name).plug(0x4a, { write: (bytes) => written.push(bytes), read: () => [] });
    const found = await finish(scan(pi.ports));
    expect([found.buses, found.hints, written]).toEqual([
      [1],
      [expect.stringContaining(`--bus ${number}`)],
      [],
    ]);
    expect(parse(scanYaml(found)).sensors).toMatchObject([{ driver: 'ds18b20' }]);
  });

  test('that is asked for gives no chip that sent no data', async () => {
    const pi = withBus();
    pi.addDisplay(20, 'fef04500.i2c');
    expect(await finish(scan(pi.ports, 20))).toEqual({ buses: [20], findings: [], hints: [] });
  });

  test.for(Object.keys(virtualChips))('that is asked for gives the %s on it, and no other', async (name) => {
    const pi = withBus();
    const { driver, model } = virtualChips[name];
    pi.addDisplay(20, 'fef04500.i2c').plug(
      driver.addresses[0],
      model(() => WINTER),
    );
    const { findings } = await finish(scan(pi.ports, 20));
    expect(findings).toMatchObject([{ options: { driver: name, bus: 20 } }]);
  });
});

test.for([
  [0x23, [0xff, 0xff]],
  [0x38, [0xff, 0xff]],
  [0x62, [0xc0, 0x80]],
])('neither offers nor writes to a stranger at %i that sends %o', async ([address, answer]) => {
  const pi = withBus();
  const written = [];
  pi.bus.plug(address, { write: (bytes) => written.push(bytes), read: () => answer });
  const { findings, hints } = await finish(scan(pi.ports));
  expect([findings, hints, written]).toEqual([[], [expect.stringMatching(/something answers/)], []]);
});

test('names a DS18S20, and offers no ds18b20 for it', async () => {
  const pi = withBus();
  pi.disk['/sys/bus/w1/devices/10-000802b4c1d2/w1_slave'] = '';
  const { findings, hints } = await finish(scan(pi.ports));
  expect([findings, hints]).toEqual([[], [expect.stringMatching(/10-000802b4c1d2 is a DS18S20/)]]);
});

test('offers a raw IIO channel that has a scale and no finished twin', async () => {
  const pi = withBus();
  const files = {
    in_illuminance_raw: '600',
    in_illuminance_offset: '400',
    in_illuminance_scale: '0.500000',
    in_temp_raw: '1',
    in_temp_scale: '1',
    in_temp_input: '-5000',
    in_voltage0_raw: '7',
  };
  for (const [name, text] of Object.entries(files))
    pi.disk[`/sys/bus/iio/devices/iio:device0/${name}`] = text;
  const found = await finish(scan(pi.ports));
  const channels = { temperature: { unit: '°C' }, illuminance: { unit: 'lx' } };
  const inputs = await pi.start(parse(scanYaml(found)).sensors, '', { channels });
  expect([found.findings.length, inputs.sample()]).toEqual([2, { illuminance: 500, temperature: -5 }]);
});
