// Texas Instruments ADS1115: one single-shot conversion for each input that feeds a channel.
import { z } from 'zod';
import { addressRange, defineChip, readSignedWord, readWord, untilReady, wordBytes } from '../chip.js';
import type { Values } from '../sensor.js';

const CONVERSION = 0;
const CONFIG = 1;

/** Written, it starts a conversion; read, it says that none is under way. */
const START = 0x8000;
/** Single shot, 128 samples a second, comparator off. */
const SETTINGS = 0x0183;

/** In the order of their codes in the config register, as are the ranges. */
const INPUTS = ['a0-a1', 'a0-a3', 'a1-a3', 'a2-a3', 'a0', 'a1', 'a2', 'a3'];
export const RANGES = [6.144, 4.096, 2.048, 1.024, 0.512, 0.256];

export const ads1115 = defineChip(
  'ads1115',
  {
    addresses: addressRange(0x48, 0x4b),
    identify: async (device) =>
      (await readWord(device, 2)) === 0x8000 && (await readWord(device, 3)) >> 4 === 0x7ff,
  },
  { range: z.literal(RANGES).default(4.096), unit: z.string().default('V') },
  ({ range, unit, feeds }, warnOnce) => ({
    quantities: Object.fromEntries(INPUTS.toSorted().map((input) => [input, unit])),
    async read(device) {
      const values: Values = {};
      for (const input of new Set(Object.values(feeds))) {
        const config = START | (INPUTS.indexOf(input) << 12) | (RANGES.indexOf(range) << 9) | SETTINGS;
        await device.writeRegister(CONFIG, wordBytes(config));
        await untilReady(10, async () => ((await readWord(device, CONFIG)) & START) !== 0);
        const count = await readSignedWord(device, CONVERSION);
        if (count === 0x7fff || count === -0x8000) {
          warnOnce(
            `${input} is saturated, so it reads short of the truth: raise \`range\`, or divide the voltage`,
          );
        }
        values[input] = (count * range) / 2 ** 15;
      }
      return values;
    },
  }),
);
