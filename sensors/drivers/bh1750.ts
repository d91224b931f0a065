// Rohm BH1750. It powers down after each one-time measurement.
import { z } from 'zod';
import { defineChip, sendsData } from '../chip.js';
import { sleep } from '../time.js';

const POWER_ON = 0x01;
const MEASURE = 0x20;
const MEASURE_FINE = 0x21;
/** The two halves of the default measurement time, 69, for which a lux is 1.2 counts. */
const DEFAULT_TIME = [0x40 | (69 >> 5), 0x60 | (69 & 0x1f)];

export const bh1750 = defineChip(
  'bh1750',
  { addresses: [0x23, 0x5c], identify: sendsData, doubt: 'going by its address alone' },
  { fine: z.boolean().default(false) },
  ({ fine }, warnOnce) => ({
    quantities: { illuminance: 'lx' },
    async start(device) {
      for (const command of [POWER_ON, ...DEFAULT_TIME]) await device.write([command]);
    },
    async read(device) {
      await device.write([POWER_ON]);
      await device.write([fine ? MEASURE_FINE : MEASURE]);
      await sleep(185);
      const count = (await device.read(2)).readUInt16BE();
      if (count === 0xffff) {
        const cure = fine ? 'remove `fine`' : 'shade it, and make up for that with `scale`';
        warnOnce(`the chip is saturated, so it reads short of the truth: ${cure}`);
      }
      return { illuminance: count / (fine ? 2.4 : 1.2) };
    },
  }),
);
