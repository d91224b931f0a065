// Several sensors that feed one channel.
import { z } from 'zod';
import { nameSchema } from '../input/name.js';

export const combineSchema = z.record(nameSchema, z.enum(['sum', 'mean', 'min', 'max'])).default({});

export type Combine = z.output<typeof combineSchema>;
export type Method = Combine[string];

/** A sum needs every term. The others make do with the terms that have a reading. */
export function combined(terms: (number | null)[], method: Method = 'sum'): number | null {
  const values = terms.filter((term) => term !== null);
  if (values.length < (method === 'sum' ? terms.length : 1)) return null;
  if (method === 'min' || method === 'max') return Math[method](...values);
  const sum = values.reduce((total, value) => total + value);
  return method === 'sum' ? sum : sum / values.length;
}
