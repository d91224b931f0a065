import { describe, expect, test } from 'vitest';
import { i2cPort } from '../../../sensors/hardware/i2c.js';
import { virtualChips } from '../../../sensors/virtual/chips.js';
import { board, finish, pass, systemError, useFakeClock, WINTER } from '../board.js';

useFakeClock();

/** Each chip's quantities, and how near its resolution lets them come. */
const EXPECTED = {
  bme280: { temperature: [-5, 0.01], pressure: [990, 0.01], humidity: [80, 0.01] },
  bmp280: { temperature: [-5, 0.01], pressure: [990, 0.01] },
  sht3x: { temperature: [-5, 0.01], humidity: [80, 0.01] },
  sht4x: { temperature: [-5, 0.01], humidity: [80, 0.01] },
  aht20: { temperature: [-5, 0.01], humidity: [80, 0.01] },
  scd4x: { temperature: [-5, 0.01], humidity: [80, 0.01], co2: [650, 0] },
  bh1750: { illuminance: [120, 1] },
  ina219: { current: [-0.25, 1e-4], voltage: [3, 0.004], power: [-0.75, 0.002] },
  ads1115: { a0: [3, 0.001], a1: [1.5, 0.001], 'a1-a3': [1.5, 0.001], a2: [0.75, 0.001] },
  tmp102: { temperature: [-5, 0] },
  lm75: { temperature: [-5, 0] },
};

function plug(pi, name, address = virtualChips[name].driver.addresses[0], world = WINTER) {
  const chip = virtualChips[name].model(() => world);
  pi.bus.plug(address, chip);
  return chip;
}

const thermometer = (driver, more) => ({ driver, feeds: { x: 'temperature' }, ...more });

describe.for(Object.keys(virtualChips))('%s', (driver) => {
  const quantities = Object.keys(EXPECTED[driver]);
  const units = virtualChips[driver].driver.quantities();
  const feeds = Object.fromEntries(quantities.map((quantity) => [quantity, quantity]));
  const channels = Object.fromEntries(quantities.map((quantity) => [quantity, { unit: units[quantity] }]));

  function expectWinter(sample) {
    for (const [quantity, [value, within]] of Object.entries(EXPECTED[driver])) {
      expect(Math.abs(sample[quantity] - value), quantity).toBeLessThanOrEqual(within);
    }
  }

  test('reads below zero, goes quiet when unplugged, and is set up again when plugged back', async () => {
    const pi = board();
    const faults = [];
    plug(pi, driver);
    const inputs = await pi.start({ driver, feeds }, '', { channels, onFault: (name) => faults.push(name) });
    await pass(7000);
    expectWinter(inputs.sample());

    pi.bus.unplug(virtualChips[driver].driver.addresses[0]);
    await pass(2000);
    expect(inputs.sample()).toEqual({});
    await pass(20_000);

    plug(pi, driver);
    await pass(9000);
    expectWinter(inputs.sample());
    expect(pi.logged).toEqual([
      expect.stringMatching(/nothing answers at 0x.. on .*wiring/),
      'readings are back',
    ]);
    expect(faults).toHaveLength(1);
  });

  test('that a kernel driver holds is named, and nothing goes to the general call', async () => {
    const pi = board();
    const heard = [];
    pi.bus.plug(0, { write: (bytes) => heard.push(bytes), read: () => [] });
    pi.bus.hold(virtualChips[driver].driver.addresses[0]);
    const [{ problem }] = await pi.check({ driver, feeds }, '', { channels });
    expect([problem, heard]).toEqual([
      expect.stringMatching(/a kernel driver holds 0x(..).*1-00\1\/name/),
      [],
    ]);
  });

  test('runs under the virtual driver', async () => {
    const inputs = await board().start({ driver: 'virtual', chip: driver, feeds }, '', { channels });
    await pass(7000);
    expect(Object.keys(inputs.sample())).toEqual(quantities);
  });
});

test('a virtual room swings from about 17 to about 23 °C in 40 s', async () => {
  const inputs = await board().start(thermometer('virtual', { chip: 'bme280' }), '°C');
  const seen = [];
  while (seen.length < 41) seen.push(await pass(1000).then(() => inputs.sample().x));
  expect(Math.abs(Math.min(...seen) - 17)).toBeLessThan(0.6);
  expect(Math.abs(Math.max(...seen) - 23)).toBeLessThan(0.6);
});

test('a "BME280" with chip id 0x58 is named, and gives no humidity', async () => {
  const pi = board();
  plug(pi, 'bmp280');
  const inputs = await pi.start({ driver: 'bme280', feeds: { x: 'humidity' } }, '%');
  expect(inputs.sample()).toEqual({});
  expect(pi.logged).toEqual([expect.stringMatching(/is a BMP280.*driver: bmp280/)]);
});

test('a BME280 that reads nonsense is reset, and its calibration is awaited', async () => {
  const pi = board();
  const chip = plug(pi, 'bme280');
  let [pointer, resetAt] = [0, Number.POSITIVE_INFINITY];
  pi.bus.plug(0x76, {
    write(bytes) {
      [pointer] = bytes;
      if (bytes.toString('hex') === 'e0b6') resetAt = performance.now();
      chip.write(bytes);
    },
    read(length) {
      if (pointer === 0xd0 || performance.now() > resetAt + 10) return chip.read(length);
      return Buffer.alloc(length, pointer === 0xf3 ? 0x01 : 0x55);
    },
  });
  expect((await pi.start(thermometer('bme280'), '°C')).sample().x).toBeCloseTo(-5, 2);
});

test('an AHT10, which sends no CRC, is named and gives no reading', async () => {
  const pi = board();
  const chip = plug(pi, 'aht20');
  pi.bus.plug(0x38, { ...chip, read: (length) => [...chip.read(length)].slice(0, 6) });
  const inputs = await pi.start(thermometer('aht20'), '°C');
  expect([inputs.sample(), pi.logged]).toEqual([{}, [expect.stringMatching(/is an AHT10/)]]);
});

test.for([
  [
    'ads1115',
    'a0',
    'V',
    { range: 2.048 },
    { voltage: 2.047 },
    { voltage: 3 },
    2.048,
    /a0 is saturated.*range/,
  ],
  [
    'ads1115',
    'a0-a3',
    'V',
    { range: 0.256 },
    { voltage: -0.255 },
    { voltage: -1 },
    -0.256,
    /a0-a3 is saturated/,
  ],
  [
    'bh1750',
    'illuminance',
    'lx',
    {},
    { illuminance: 54_000 },
    { illuminance: 9e4 },
    54_612.5,
    /saturated.*shade/,
  ],
  [
    'bh1750',
    'illuminance',
    'lx',
    { fine: true },
    { illuminance: 27_000 },
    { illuminance: 3e4 },
    27_306.25,
    /`fine`/,
  ],
])('a saturated %s warns once, and gives the end of its range: %#', async (row) => {
  const [driver, quantity, unit, options, within, beyond, end, words] = row;
  const pi = board();
  const world = { ...WINTER, ...within };
  plug(pi, driver, undefined, world);
  const inputs = await pi.start({ driver, feeds: { x: quantity }, ...options }, unit);
  expect(pi.logged).toEqual([]);
  Object.assign(world, beyond);
  await pass(10_000);
  expect(inputs.sample().x).toBeCloseTo(end, 3);
  expect(pi.logged).toEqual([expect.stringMatching(words)]);
});

describe('an SCD4x', () => {
  const config = { driver: 'scd4x', feeds: { x: 'co2' } };

  test('that is still measuring from the last run is stopped first', async () => {
    const pi = board();
    const chip = plug(pi, 'scd4x');
    const start = () => chip.write(Buffer.from([0x21, 0xb1]));
    start();
    expect(start).toThrow();
    const inputs = await pi.start(config, 'ppm');
    await pass(7000);
    expect([inputs.sample(), pi.logged]).toEqual([{ x: 650 }, []]);
  });

  test('that lost power between two reads is started again', async () => {
    const pi = board();
    plug(pi, 'scd4x');
    const inputs = await pi.start(config, 'ppm');
    await pass(7000);
    plug(pi, 'scd4x', 0x62, { ...WINTER, co2: 900 });
    await pass(25_000);
    expect(inputs.sample()).toEqual({ x: 900 });
    expect(pi.logged[0]).toMatch(/stopped measuring/);
  });
});

test.for(['tmp102', 'lm75'])('a %s that another program shut down is woken', async (driver) => {
  const pi = board();
  plug(pi, driver).write(Buffer.from([1, 0x61, 0xa0]));
  expect((await pi.start(thermometer(driver), '°C')).sample()).toEqual({ x: -5 });
});

describe('a bus', () => {
  test('carries one chip at a time, through its waits', async () => {
    const pi = board();
    const talkers = [];
    const names = ['sht4x', 'aht20', 'bme280'];
    for (const name of names) {
      const { read, write } = plug(pi, name);
      const noted = (call) => (argument) => {
        if (talkers.at(-1) !== name) talkers.push(name);
        return call(argument);
      };
      pi.bus.plug(virtualChips[name].driver.addresses[0], { read: noted(read), write: noted(write) });
    }
    const reads = [];
    for (const name of names) reads.push(await pi.open(thermometer(name)));
    talkers.length = 0;
    await Promise.all(reads.map((read) => read()));
    expect(talkers).toEqual(names);
  });

  test('reports a refused address even to a driver that catches it', async () => {
    const { bus } = board();
    bus.hold(0x44);
    const careless = (device) => device.write([0x06]).catch(() => 'fine');
    await expect(bus.port.transact(1, 0x44, careless)).rejects.toThrow(/kernel driver holds 0x44/);
  });

  test('that hangs gives no reading, builds no backlog, and recovers', async () => {
    const pi = board();
    plug(pi, 'sht4x');
    const inputs = await pi.start(thermometer('sht4x'), '°C');
    let release;
    const hang = new Promise((resolve) => {
      release = resolve;
    });
    pi.ports.i2c.transact(1, 0x10, () => hang);
    let hasRun = false;
    const late = pi.ports.i2c.transact(1, 0x10, async () => {
      hasRun = true;
    });
    await expect(finish(late)).rejects.toThrow(/i2c-1 is stuck/);
    expect(await pi.ports.i2c.transact(2, 0x10, async () => 'free')).toBe('free');
    await pass(30_000);
    expect(inputs.sample()).toEqual({});
    release();
    await pass(2000);
    expect(inputs.sample().x).toBeCloseTo(-5, 1);
    expect([hasRun, pi.logged.length]).toEqual([false, 2]);
  });

  test.for([
    [systemError('ENOENT'), /\/dev\/i2c-1 does not exist.*raspi-config.*devices:/],
    [systemError('EACCES'), /no permission to use \/dev\/i2c-1.*usermod.*group_add/],
    [{ code: '', errno: 16 }, /kernel driver holds 0x76/],
    [{ code: '', errno: 121 }, /nothing answers at 0x76/],
  ])('names the device and the cure for %o', async ([error, words]) => {
    const pi = board();
    pi.ports.i2c = i2cPort(() => Promise.reject(error));
    expect(await pi.check(thermometer('bme280'), '°C')).toEqual([
      { index: 0, problem: expect.stringMatching(words) },
    ]);
  });
});
