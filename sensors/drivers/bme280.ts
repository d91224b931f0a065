// Bosch BME280 and BMP280, in forced mode: one measurement a read, and no self-heating in between.
import { Refusal } from '../../input/refusal.js';
import { type Chip, defineChip, type Signature, untilReady } from '../chip.js';
import { hex, type I2cDevice } from '../hardware/i2c.js';
import { type Compensation, compensation } from './bme280-compensation.js';

const ID = 0xd0;
const RESET = 0xe0;
const CTRL_HUM = 0xf2;
const STATUS = 0xf3;
const CTRL_MEAS = 0xf4;
const DATA = 0xf7;

const LOADING = 0x01;
const MEASURING = 0x08;
/** One sample each of temperature and pressure, then sleep. */
const FORCED = 0b001_001_01;
/** What the data registers hold when nothing has been measured since a reset. */
const UNMEASURED = 0x80000;

const MODELS = new Map([
  [0x55, 'BMP180'],
  [0x58, 'BMP280'],
  [0x60, 'BME280'],
  [0x61, 'BME680'],
]);

async function modelOf(device: I2cDevice): Promise<string> {
  const id = (await device.readRegister(ID, 1)).readUInt8();
  return MODELS.get(id) ?? `chip with id ${hex(id)}`;
}

function untilClear(device: I2cDevice, ms: number, flag: number): Promise<void> {
  return untilReady(ms, async () => ((await device.readRegister(STATUS, 1)).readUInt8() & flag) === 0);
}

async function setUp(device: I2cDevice, withHumidity: boolean): Promise<Compensation> {
  const model = await modelOf(device);
  if (model === 'BMP280' && withHumidity) {
    throw new Refusal('this chip is a BMP280, which measures no humidity: use `driver: bmp280`');
  }
  if (model !== 'BMP280' && model !== 'BME280') {
    throw new Refusal(
      `this is a ${model}, which the driver cannot read: use its kernel driver and \`driver: file\``,
    );
  }
  await device.writeRegister(RESET, [0xb6]);
  await untilClear(device, 4, LOADING);
  const main = await device.readRegister(0x88, withHumidity ? 26 : 24);
  if ([0, 0xffff].includes(main.readUInt16LE()))
    throw new Refusal('its calibration is blank: check the wiring');
  return compensation(main, withHumidity ? await device.readRegister(0xe1, 7) : undefined);
}

function connect(withHumidity: boolean): Chip {
  let compensate: Compensation | undefined;
  return {
    quantities: { temperature: '°C', pressure: 'hPa', ...(withHumidity && { humidity: '%' }) },
    async start(device) {
      compensate = await setUp(device, withHumidity);
    },
    async read(device) {
      if (withHumidity) await device.writeRegister(CTRL_HUM, [1]);
      await device.writeRegister(CTRL_MEAS, [FORCED]);
      await untilClear(device, 11, MEASURING);
      const data = await device.readRegister(DATA, withHumidity ? 8 : 6);
      const pressure = data.readUIntBE(0, 3) >> 4;
      const temperature = data.readUIntBE(3, 3) >> 4;
      if (pressure === temperature && [0, UNMEASURED, 0xfffff].includes(pressure)) {
        throw new Refusal('the chip measured nothing: check its power supply');
      }
      return compensate?.({ pressure, temperature, humidity: withHumidity ? data.readUInt16BE(6) : 0 });
    },
  };
}

function signature(model: string): Signature {
  return { addresses: [0x76, 0x77], identify: async (device) => (await modelOf(device)) === model };
}

export const bme280 = defineChip('bme280', signature('BME280'), {}, () => connect(true));
export const bmp280 = defineChip('bmp280', signature('BMP280'), {}, () => connect(false));
