import { z } from 'zod';

export const replayOptions = {
  file: z.string().min(1).describe('The table to read'),
  column: z.string().min(1).describe('The heading of the column; "state" in a Home Assistant export'),
  unit: z.string().min(1).optional().describe("The unit of the column's values"),
  entity: z.string().min(1).optional().describe('Only the rows with this entity_id, sensor_id or station'),
  id: z.string().min(1).optional().describe('The column that names the entities, or "none"'),
  time: z.string().min(1).optional().describe('The column of times, by which several entities show'),
  where: z
    .record(z.string(), z.string())
    .optional()
    .describe('Only the rows with these values in these columns'),
  loop: z.boolean().default(false).describe('Start again after the last row'),
};

export type ReplayOptions = z.input<z.ZodObject<typeof replayOptions>>;
