// The rate of pulses on a pin: an energy meter's S0 output, a flow meter, an anemometer.
import { z } from 'zod';
import { durationSchema } from '../../input/duration.js';
import { Refusal } from '../../input/refusal.js';
import { defineDriver, spanSchema } from '../driver.js';
import type { InputPin, Level } from '../hardware/gpio.js';
import { pinSchema } from '../hardware/pins.js';

interface Counter {
  onEdge(level: Level): void;
  /** Undefined until two pulses have come or a window has passed. */
  hertz(): number | undefined;
}

function counter(window: number, debounce: number): Counter {
  const began = performance.now();
  /** When the pulses in the window came; always the last two at least. */
  let times: number[] = [];
  let edge = { level: 1, at: Number.NEGATIVE_INFINITY };
  return {
    onEdge(level) {
      const at = performance.now();
      // Anything but low-then-high holds a fall. High twice is a whole pulse that passed while we were busy.
      const fell = edge.level === 1 || level === 0;
      if (fell && at - edge.at >= debounce) times.push(at);
      edge = { level, at };
    },
    hertz() {
      const now = performance.now();
      times = times.filter((at, index) => now - at <= window || index >= times.length - 2);
      const [first = now, last = now] = [times[0], times.at(-1)];
      if (last === first) return now - began < window ? undefined : (1000 * times.length) / (now - began);
      // A silence longer than the pulses' spacing shows that the rate has fallen at least that far.
      return 1000 / Math.max((last - first) / (times.length - 1), now - last);
    },
  };
}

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
    let running: { input: InputPin; pulses: Counter } | undefined;
    return {
      name: `pulse counter on pin ${pin}`,
      quantities: { power: 'W', flow: 'L/min', rate: unit },
      maxAge: window + 10_000,
      async start() {
        const pulses = counter(window, debounce ?? (pulsesPerLitre ? 0 : 10));
        running = { pulses, input: await ports.gpio.input(pin, pulses.onEdge) };
      },
      read() {
        // Throws if the pin is gone, which would otherwise look like a meter at rest.
        running?.input.level();
        const rate = running?.pulses.hertz();
        if (rate === undefined) return undefined;
        return {
          rate,
          power: pulsesPerKwh && (rate * 3_600_000) / pulsesPerKwh,
          flow: pulsesPerLitre && (rate * 60) / pulsesPerLitre,
        };
      },
      stop() {
        running?.input.close();
        running = undefined;
      },
    };
  },
);
