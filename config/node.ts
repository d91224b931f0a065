import { z } from 'zod';
import { nameSchema } from '../input/name.js';
import { brokerKeys, dataSchema, healthSchema } from './shared.js';

const { username, password, ca, fingerprint } = brokerKeys;

/** The keys of node.yaml but for `sensors`, `combine` and `outputs`, whose schemas stand beside the drivers. */
export const nodeKeys = {
  thresholds: z.record(nameSchema, z.number()).default({}),
  consent: z.enum(['auto', 'ask']).default('auto'),
  join: z.string().min(1).optional(),
  roster: z.string().min(1).optional(),
  data: dataSchema,
  broker: z.strictObject(brokerKeys).prefault({}),
  home: z.strictObject({ url: z.string().min(1), username, password, ca, fingerprint }).optional(),
  homeAssistant: z.boolean().default(true),
  health: healthSchema,
};
