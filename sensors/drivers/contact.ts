// A switch between a pin and ground: a reed contact, a float switch, a relay's dry contact.
import { z } from 'zod';
import { durationSchema } from '../../input/duration.js';
import { defineDriver } from '../driver.js';
import type { InputPin, Level } from '../hardware/gpio.js';
import { pinSchema } from '../hardware/pins.js';

export const contact = defineDriver(
  'contact',
  {
    pin: pinSchema,
    debounce: durationSchema.default(50),
    closedWhen: z.enum(['low', 'high']).default('low'),
  },
  ({ pin, debounce, closedWhen }, { ports }) => {
    const closedLevel: Level = closedWhen === 'high' ? 1 : 0;
    let input: InputPin | undefined;
    let edge: { level?: Level; at: number } = { at: Number.NEGATIVE_INFINITY };
    const onEdge = (level: Level): void => {
      edge = { level, at: performance.now() };
    };
    return {
      name: `contact on pin ${pin}`,
      quantities: { open: 'fraction', closed: 'fraction' },
      interval: 250,
      async start() {
        input = await ports.gpio.input(pin, onEdge);
        edge.level = input.level();
      },
      read() {
        if (!input) return undefined;
        const level = input.level();
        // A busy process can get here before it hears of the edge.
        if (level !== edge.level) onEdge(level);
        const closed = Number(level === closedLevel);
        const isBouncing = performance.now() - edge.at < debounce;
        return isBouncing ? undefined : { closed, open: 1 - closed };
      },
      stop() {
        input?.close();
        input = undefined;
      },
    };
  },
);
