// A user's own sensor: a JavaScript file whose default export is a Sensor, or a function that makes one.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { messageOf, Refusal } from '../../input/refusal.js';
import { defineDriver } from '../driver.js';
import type { Sensor } from '../sensor.js';

const sensorShape = z.object({
  quantities: z.record(z.string(), z.string()),
  read: z.function(),
  interval: z.number().positive().optional(),
});

export const module = defineDriver(
  'module',
  { path: z.string().min(1), options: z.record(z.string(), z.unknown()).default({}) },
  async ({ path, options }, { baseDir }) => {
    const file = resolve(baseDir, path);
    const { default: exported }: { default?: unknown } = await import(pathToFileURL(file).href).catch(
      (error: unknown) => {
        throw new Refusal(`cannot load ${file} (${messageOf(error)}): correct \`path\` or the file`);
      },
    );
    const sensor: unknown = typeof exported === 'function' ? await exported(options) : exported;
    if (sensorShape.safeParse(sensor).success) return sensor as Sensor;
    throw new Refusal(
      `${file} exports no sensor: its default export needs \`quantities\`, with their units, and \`read()\``,
    );
  },
);
