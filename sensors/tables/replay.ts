import { closest } from 'fastest-levenshtein';
import { z } from 'zod';
import { Refusal } from '../../input/refusal.js';
import { cellReader } from './cells.js';
import { findColumns, refuseSensorsInRows } from './columns.js';
import { folded } from './headings.js';
import { findColumn, type Layout, openLayout } from './layout.js';
import type { TableRecord } from './records.js';

export const replayOptions = {
  file: z.string().min(1).describe('The table to read'),
  column: z.string().min(1).describe('The heading of the column; "state" in a Home Assistant export'),
  unit: z.string().min(1).optional().describe("The unit of the column's values"),
  entity: z.string().min(1).optional().describe('Only the rows with this entity_id, sensor_id or station'),
  loop: z.boolean().default(false).describe('Start again after the last row'),
};

type ReplayOptions = z.input<z.ZodObject<typeof replayOptions>>;

export interface Replay {
  /** The next row's value: undefined for a gap, and after the end. */
  next(): Promise<number | undefined>;
  close(): Promise<void>;
}

const ENTITY_HEADING = 'entity_id';

/** The wanted sensor's records. With none named, the file must hold just one. */
async function* recordsOf(
  layout: Layout,
  column: number,
  entity: string | undefined,
): AsyncGenerator<TableRecord> {
  const seen = new Set<string>();
  for await (const record of layout.records()) {
    const id = record.cells[column] ?? '';
    seen.add(id);
    if (!entity && seen.size > 1) {
      throw new Refusal(
        `${layout.file}, row ${record.row}, column ${column + 1}: a second entity starts here; ` +
          `pick one, as in "entity: ${id}"`,
      );
    }
    if (!entity || id === entity) yield record;
  }
  if (entity && !seen.has(entity)) {
    throw new Refusal(
      `${layout.file} has no entity "${entity}"; did you mean "${closest(entity, [...seen])}"?`,
    );
  }
}

/** The column that names the sensors, or -1. */
function sourceOf(layout: Layout, entity: string | undefined): number {
  const headed = layout.header.map(folded).indexOf(ENTITY_HEADING);
  if (headed >= 0) return headed;
  return findColumns(layout).source ?? (entity ? findColumn(layout, ENTITY_HEADING) : -1);
}

function readingsOf(layout: Layout, heading: string): number {
  try {
    return findColumn(layout, heading);
  } catch (error) {
    refuseSensorsInRows(layout);
    throw error;
  }
}

/** Reads the column through once before it resolves, so that a bad row is refused now and not days later. */
export async function openReplay({ file, column: heading, entity, loop }: ReplayOptions): Promise<Replay> {
  const layout = await openLayout(file);
  const column = readingsOf(layout, heading);
  const source = sourceOf(layout, entity);
  const read = cellReader(layout, [...layout.header.keys()]);
  for await (const record of recordsOf(layout, source, entity)) read(record, column);

  async function* values(): AsyncGenerator<number | undefined, undefined> {
    let hasRows: boolean;
    do {
      hasRows = false;
      for await (const record of recordsOf(layout, source, entity)) {
        hasRows = true;
        yield read(record, column);
      }
    } while (loop && hasRows);
  }

  const remaining = values();
  return {
    next: async () => (await remaining.next()).value,
    close: async () => void (await remaining.return(undefined)),
  };
}
