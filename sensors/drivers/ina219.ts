// Texas Instruments INA219. The chip works out current and power from a calibration word.
import { z } from 'zod';
import { Refusal } from '../../input/refusal.js';
import { addressRange, defineChip, readSignedWord, readWord, wordBytes } from '../chip.js';
import { sleep } from '../time.js';

const CONFIG = 0;
const SHUNT = 1;
const BUS = 2;
const POWER = 3;
const CURRENT = 4;
const CALIBRATION = 5;

/** Also the state after reset: 32 V, ±320 mV, 12 bits, continuous. */
const SETTINGS = 0x399f;
const OVERFLOW = 0x01;
/** Calibration × amperes per count × ohms. */
const SCALING = 0.04096;

export const ina219 = defineChip(
  'ina219',
  {
    addresses: addressRange(0x40, 0x4f),
    identify: async (device) => (await readWord(device, CONFIG)) === SETTINGS,
  },
  { shuntOhms: z.number().positive().default(0.1), maxAmps: z.number().positive().optional() },
  ({ shuntOhms, maxAmps = 0.32768 / shuntOhms }) => {
    // The nudge keeps a whole quotient from being truncated to the number below. Bit 0 does not exist.
    const calibration = 2 * Math.floor((SCALING * 2 ** 15) / (maxAmps * shuntOhms) / 2 + 1e-9);
    if (calibration < 2 || calibration > 0xfffe) {
      throw new Refusal('maxAmps × shuntOhms is outside what the chip can scale: leave maxAmps out');
    }
    const ampsPerCount = SCALING / (calibration * shuntOhms);
    return {
      quantities: { power: 'W', current: 'A', voltage: 'V', shuntVoltage: 'mV' },
      async read(device) {
        // Set each time: a sharp load can reset the chip, which then reports a current of 0.
        await device.writeRegister(CALIBRATION, wordBytes(calibration));
        await device.writeRegister(CONFIG, wordBytes(SETTINGS));
        await sleep(3);
        const bus = await readWord(device, BUS);
        const voltages = {
          voltage: (bus >> 3) * 0.004,
          shuntVoltage: (await readSignedWord(device, SHUNT)) / 100,
        };
        if (bus & OVERFLOW) return voltages;
        const current = (await readSignedWord(device, CURRENT)) * ampsPerCount;
        const watts = (await readWord(device, POWER)) * 20 * ampsPerCount;
        return { ...voltages, current, power: current < 0 ? -watts : watts };
      },
    };
  },
);
