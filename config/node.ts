import { z } from 'zod';
import { nameSchema } from '../input/name.js';
import { brokerKeys, dataSchema, healthSchema } from './shared.js';

/** The keys of node.yaml but for `sensors` and `outputs`, whose schemas stand beside the drivers. */
export const nodeKeys = {
  thresholds: z.record(nameSchema, z.number()).default({}),
  join: z.string().min(1).optional(),
  roster: z.string().min(1).optional(),
  data: dataSchema,
  broker: z.strictObject(brokerKeys).prefault({}),
  homeAssistant: z.boolean().default(true),
  health: healthSchema,
};
