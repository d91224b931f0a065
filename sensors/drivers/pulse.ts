// The rate of pulses on a pin: an energy meter's S0 output, a flow meter, an anemometer.
import { z } from 'zod';
import { durationSchema } from '../../input/duration.js';
import { Refusal } from '../../input/refusal.js';
import { defineDriver, spanSchema } from '../driver.js';
import type { InputPin } from '../hardware/gpio.js';
import { pinSchema } from '../hardware/pins.js';
import { type Counter, counter } from './pulse-counter.js';

export const pulse = defineDriver(
  'pulse',
  {
    pin: pinSchema,
    pulsesPerKwh: z.number().positive().optional(),
    pulsesPerLitre: z.number().positive().optional(),
    unit: z.string().default('Hz'),
    window: spanSchema.default(30_000),
    debounce: durationSchema.optional(),
  },
  ({ pin, pulsesPerKwh, pulsesPerLitre, unit, window, debounce, feeds }, { ports }) => {
    const fed = Object.values(feeds);
    if (fed.includes('power') && !pulsesPerKwh) {
      throw new Refusal('power needs pulsesPerKwh, which is printed on the meter as imp/kWh');
    }
    if (fed.includes('flow') && !pulsesPerLitre) {
      throw new Refusal("flow needs pulsesPerLitre, which is in the meter's data sheet");
    }
    let input: InputPin | undefined;
    let pulses: Counter | undefined;
    return {
      name: `pulse counter on pin ${pin}`,
      quantities: { power: 'W', flow: 'L/min', rate: unit },
      maxAge: window + 10_000,
      async start() {
        input = await ports.gpio.input(pin, (level) => pulses?.onEdge(level));
        pulses = counter(window, debounce ?? (pulsesPerLitre ? 0 : 10), input.level());
      },
      read() {
        // Throws if the pin is gone, which would otherwise look like a meter at rest.
        input?.level();
        const rate = pulses?.hertz();
        if (rate === undefined) return undefined;
        return {
          rate,
          power: pulsesPerKwh && (rate * 3_600_000) / pulsesPerKwh,
          flow: pulsesPerLitre && (rate * 60) / pulsesPerLitre,
        };
      },
      stop() {
        input?.close();
        [input, pulses] = [undefined, undefined];
      },
    };
  },
);
