// A condition on one of the node's own readings. It is judged here, and neither it nor its result is sent.
import { z } from 'zod';
import { nameSchema } from '../../input/name.js';
import type { Values } from '../sensor.js';

export const conditionSchema = z
  .strictObject({
    channel: nameSchema,
    above: z.number().optional(),
    below: z.number().optional(),
    hysteresis: z.number().min(0).default(0),
  })
  .refine(
    ({ above, below }) => (above === undefined) !== (below === undefined),
    'a condition takes either above or below, such as { channel: boiler, above: 50 }',
  );

export type Condition = z.output<typeof conditionSchema>;

export interface Conditioned {
  onlyIf?: Condition | undefined;
}

export const watchedBy = (outputs: Conditioned[]): string[] =>
  outputs.flatMap(({ onlyIf }) => onlyIf?.channel ?? []);

/** Why an output's condition could never be met. */
export function unfed(
  { onlyIf }: Conditioned,
  sensors: { feeds: Record<string, string> }[],
): string | undefined {
  const fed = new Set(sensors.flatMap(({ feeds }) => Object.keys(feeds)));
  if (!onlyIf || fed.has(onlyIf.channel)) return undefined;
  const others = fed.size > 0 ? `, or use ${[...fed].join(' or ')}` : '';
  return `no sensor feeds "${onlyIf.channel}", so onlyIf could never be met: add one that does${others}`;
}

/** The judge gives null for a missing reading, and keeps its side of the hysteresis through such a gap. */
export function judgeOf({
  channel,
  above,
  below,
  hysteresis,
}: Condition): (readings: Values) => boolean | null {
  let holds = false;
  return (readings) => {
    const reading = readings[channel];
    if (reading === undefined || !Number.isFinite(reading)) return null;
    const slack = holds ? hysteresis : 0;
    holds = reading > (above ?? -Infinity) - slack && reading < (below ?? Infinity) + slack;
    return holds;
  };
}
