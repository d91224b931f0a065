import { z } from 'zod';
import { isLoopback } from '../input/loopback.js';
import { nameSchema } from '../input/name.js';
import { brokerKeys, dataSchema, healthSchema, portSchema } from './shared.js';

const { username, password, ca, fingerprint } = brokerKeys;

const pageSchema = z
  .strictObject({
    port: portSchema.optional(),
    host: z.string().min(1).default('127.0.0.1'),
    password: z.string().min(8, 'give a password of 8 characters or more').optional(),
    url: z
      .url({ protocol: /^https?$/, error: 'give an address such as http://house-1.local:8081', abort: true })
      .refine((url) => !new URL(url).username && !new URL(url).password, 'leave the login out of it')
      .optional(),
  })
  .refine(
    ({ port, host, password, url }) =>
      port === undefined ||
      password !== undefined ||
      (isLoopback(host) && (!url || !URL.canParse(url) || isLoopback(new URL(url).hostname))),
    {
      path: ['password'],
      error:
        'other machines could reach the page and accept terms: give it a password, or keep it on 127.0.0.1',
    },
  )
  .prefault({});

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
  page: pageSchema,
  health: healthSchema,
};
