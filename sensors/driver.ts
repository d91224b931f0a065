import { z } from 'zod';
import { durationSchema } from '../input/duration.js';
import { nameSchema } from '../input/name.js';
import { Refusal } from '../input/refusal.js';
import type { Login, Ports } from './ports.js';
import type { WatchfulSensor } from './sensor.js';

export interface Context {
  ports: Ports;
  baseDir: string;
  sharedBrokers: string[];
  home?: Login | undefined;
  warn(message: string): void;
}

/** The sensor works but has no value to give, so it is not started anew. */
export class NoReading extends Refusal {}

export const spanSchema = durationSchema.refine((ms) => ms >= 10, 'this must be 10ms or longer');

const VALID_RULE =
  'valid takes min and max, or those for each quantity, such as { temperature: { min: -30, max: 50 } }';

const calibrationSchema = z.union(
  [z.number(), z.record(z.string(), z.number())],
  'this is a number, or a number for each quantity, such as { temperature: -0.5 }',
);

const rangeSchema = z.strictObject(
  { min: z.number().optional(), max: z.number().optional() },
  { error: ({ code }) => (code === 'invalid_type' ? VALID_RULE : undefined) },
);

export type Range = z.output<typeof rangeSchema>;

const commonOptions = {
  feeds: z
    .record(nameSchema, z.string(), 'feeds maps channels to quantities, such as { temperature: temperature }')
    .refine((feeds) => Object.keys(feeds).length > 0, 'feeds must name at least one channel'),
  scale: calibrationSchema.optional(),
  offset: calibrationSchema.optional(),
  /** One range, or one for each quantity. */
  valid: z.object(rangeSchema.shape).catchall(rangeSchema).optional(),
  counter: z.boolean().optional(),
  interval: spanSchema.optional(),
  timeout: spanSchema.optional(),
  maxAge: spanSchema.optional(),
};

export type CommonOptions = z.output<z.ZodObject<typeof commonOptions>>;

export type Options<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>> & CommonOptions;

export interface Driver<Name extends string = string, Shape extends z.ZodRawShape = z.ZodRawShape> {
  name: Name;
  schema: z.ZodObject<{ driver: z.ZodLiteral<Name> } & typeof commonOptions & Shape, z.core.$strict>;
  /** Takes what `schema` gave. Touches no device: that waits for the sensor's `start`. */
  create(config: CommonOptions, context: Context): WatchfulSensor | Promise<WatchfulSensor>;
}

export function defineDriver<const Name extends string, Shape extends z.ZodRawShape>(
  name: Name,
  options: Shape,
  create: (options: Options<Shape>, context: Context) => WatchfulSensor | Promise<WatchfulSensor>,
): Driver<Name, Shape> {
  return {
    name,
    schema: z.strictObject({ driver: z.literal(name), ...commonOptions, ...options }),
    create: (config, context) => create(config as Options<Shape>, context),
  };
}
