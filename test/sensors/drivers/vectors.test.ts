// Each vector's bytes are served on the wire, and the whole driver reads them.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { crc8, crc8Maxim } from '../../../sensors/crc.js';
import { drivers } from '../../../sensors/drivers.js';
import { outsideData } from '../../outside-data.js';
import { board, useFakeClock } from '../board.js';

useFakeClock();

const load = (context) => JSON.parse(readFileSync(outsideData(context, 'chip-vectors.json'), 'utf8'));
const bytes = (text = '') => Buffer.from(text.replaceAll(' ', ''), 'hex');
const driverOf = (name) => drivers.find((driver) => driver.name === name.toLowerCase());

/** Reads a chip whose answer depends on the last thing written to it. */
async function read(driver, options, answer, written = []) {
  const pi = board();
  pi.bus.plug(driverOf(driver).addresses[0], {
    write: (sent) => written.push(sent.toString('hex')),
    read: () => bytes(answer(written.at(-1))),
  });
  return (await pi.open({ driver, feeds: { x: 'a0' }, ...options }))();
}

const bosch = (driver, id) => (given) =>
  read(
    driver,
    {},
    (at) => ({ d0: id, f3: '00', 88: given.calib_88, e1: given.calib_e1, f7: given.data_f7 })[at],
  );
const plain = (driver) => (given) => read(driver, {}, () => given.bytes);

const READERS = {
  BMP280: bosch('bmp280', '58'),
  BME280: bosch('bme280', '60'),
  SHT3x: plain('sht3x'),
  AHT20: plain('aht20'),
  TMP102: plain('tmp102'),
  SHT4x: plain('sht4x'),
  BH1750: (given) => read('bh1750', { fine: given.mode === 'h2' }, () => given.bytes),
  LM75: (given) => read('lm75', { bits: given.bits }, () => given.bytes),
  async SCD4x({ data_ready_bytes = '80 06 04', bytes = 'be ef 92'.repeat(3) }) {
    const values = await read('scd4x', {}, (command) => (command === 'e4b8' ? data_ready_bytes : bytes));
    return { ...values, ready: values !== undefined };
  },
  async ADS1115({ bytes, full_scale_v: range = 4.096 }) {
    const { a0 } = await read('ads1115', { range }, (at) => (at === '00' ? bytes : '85 83'));
    return { volts: a0, counts: Math.round((a0 / range) * 2 ** 15) };
  },
  async INA219({ register, bytes, current_lsb_a, shunt_ohm: shuntOhms }) {
    const registers = { [{ shunt: '01', bus: '02', power: '03', current: '04' }[register]]: bytes };
    // At a calibration of 4096, the chip copies its shunt register to its current register.
    if (shuntOhms) registers['04'] = bytes;
    const options = { shuntOhms, maxAmps: current_lsb_a && current_lsb_a * 2 ** 15 };
    const written = [];
    const values = await read('ina219', options, (at) => registers[at] ?? '00 00', written);
    const calibration = Number.parseInt(written.find((sent) => sent.startsWith('05')).slice(2), 16);
    return { ...values, calibration, ready: 'voltage' in values, overflow: !('current' in values) };
  },
  async DS18B20(given) {
    const pi = board();
    const pad = [...bytes(given.bytes), 0x4b, 0x46, 0x7f, 0xff, 0x10, 0x10];
    const text = Buffer.from([...pad, crc8Maxim(pad)])
      .toString('hex')
      .replace(/../g, '$& ');
    pi.disk['/sys/bus/w1/devices/28-000000000001/w1_slave'] = given.w1_slave ?? text;
    return (await pi.open({ driver: 'ds18b20', feeds: { x: 'temperature' } }))();
  },
};

const QUANTITIES = {
  temperature_c: (values) => values.temperature,
  t_fine: (values) => Math.trunc(values.temperature * 5120),
  pressure_pa: (values) => values.pressure * 100,
  humidity_pct: (values) => values.humidity,
  co2_ppm: (values) => values.co2,
  lux: (values) => values.illuminance,
  shunt_mv: (values) => values.shuntVoltage,
  bus_v: (values) => values.voltage,
  current_a: (values) => values.current,
  power_w: (values) => values.power,
};

const REFUSALS = {
  crc: /fails its CRC/,
  busy: /stays busy/,
  not_calibrated: /calibration/,
  power_on_value: /power-on value/,
  low_power: /lack of power/,
  all_zero: /held low/,
};

test.for(Object.keys(READERS))('%s gives every value and refuses every error', async (chip, context) => {
  const { vectors, i2c_addresses } = load(context).chips[chip];
  expect(driverOf(chip).addresses ?? []).toEqual(expect.arrayContaining(i2c_addresses.map(Number)));
  expect(vectors.length).toBeGreaterThan(0);
  for (const { in: given, out, tolerance } of vectors) {
    const label = JSON.stringify(given);
    if (out.error) {
      await expect(READERS[chip](given), label).rejects.toThrow(REFUSALS[out.error]);
      continue;
    }
    const values = await READERS[chip](given);
    for (const [key, stated] of Object.entries(out)) {
      // The SHT4x vectors leave humidity unclamped, and say what a driver that clamps gives.
      const wanted = key === 'humidity_pct' ? Math.min(100, Math.max(0, stated)) : stated;
      const allowed = typeof tolerance === 'number' ? tolerance : (tolerance[key] ?? 0);
      const got = QUANTITIES[key]?.(values) ?? values[key];
      expect(Math.abs(got - wanted), `${key} of ${label}`).toBeLessThanOrEqual(allowed);
    }
  }
});

test('no chip of the vectors is left out', (context) => {
  expect(Object.keys(READERS).sort()).toEqual(Object.keys(load(context).chips).sort());
});

test.for([
  ['crc8_0x31', crc8],
  ['crc8_maxim', crc8Maxim],
])('%s', ([name, crc], context) => {
  const { vectors } = load(context).crc[name];
  expect(vectors.map((vector) => crc(bytes(vector.in.bytes)))).toEqual(
    vectors.map(({ out }) => bytes(out.crc)[0]),
  );
});
