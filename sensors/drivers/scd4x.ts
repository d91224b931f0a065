// Sensirion SCD40 and SCD41, in periodic mode: a new measurement every 5 s.
import { Refusal } from '../../input/refusal.js';
import { defineChip, type Signature, sendsData } from '../chip.js';
import { ask, celsius, percent, tell } from '../sensirion.js';

const STOP = [0x3f, 0x86];
const START = [0x21, 0xb1];
const IS_READY = [0xe4, 0xb8];
const FETCH = [0xec, 0x05];

/** After a power cut the chip answers as before but measures nothing. Only this silence shows it. */
const LONGEST_SILENCE = 12_000;

/** It sends nothing unasked. What does is another kind of chip, which the question could upset. */
const signature: Signature = {
  addresses: [0x62],
  identify: async (device) => !(await sendsData(device)) && ask(device, IS_READY, 3, 1).then(() => true),
};

export const scd4x = defineChip('scd4x', signature, {}, () => {
  let heardAt = 0;
  return {
    quantities: { co2: 'ppm', temperature: '°C', humidity: '%' },
    maxAge: 15_000,
    async start(device) {
      // A chip that is still measuring from the last run refuses to start.
      await tell(device, STOP, 510);
      await tell(device, START, 2);
      heardAt = performance.now();
    },
    async read(device) {
      const status = await ask(device, IS_READY, 3, 1);
      if ((status(0) & 0x07ff) === 0) {
        if (performance.now() - heardAt < LONGEST_SILENCE) return undefined;
        throw new Refusal('the chip has stopped measuring: check its power supply');
      }
      const word = await ask(device, FETCH, 3, 3);
      heardAt = performance.now();
      // 0 ppm marks a failed measurement.
      return { co2: word(0) || undefined, temperature: celsius(word(1)), humidity: percent(word(2)) };
    },
  };
});
