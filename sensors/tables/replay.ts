import { closest } from 'fastest-levenshtein';
import { z } from 'zod';
import { Refusal } from '../../input/refusal.js';
import { cellReader } from './cells.js';
import { findColumns, refuseSensorsInRows } from './columns.js';
import { folded, namesSourceId } from './headings.js';
import { findColumn, type Layout, openLayout } from './layout.js';
import { idKey } from './names.js';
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

/** Which rows come from which sensor. */
interface Source {
  /** Or -1. */
  column: number;
  /** Set where the column may as well say where one sensor was. Then only a repeated time shows a second. */
  timeOf?: (cells: string[]) => string;
}

/** The wanted sensor's records. With none named, the file must hold just one. */
async function* recordsOf(
  layout: Layout,
  { column, timeOf }: Source,
  entity: string | undefined,
): AsyncGenerator<TableRecord> {
  const seen = new Set<string>();
  let first: string[] | undefined;
  let previous: string[] | undefined;
  for await (const record of layout.records()) {
    const { row, cells } = record;
    const id = cells[column] ?? '';
    const isRival = (other: string[] | undefined): boolean =>
      other !== undefined && idKey(other[column] ?? '') !== idKey(id) && timeOf?.(other) === timeOf?.(cells);
    if (!entity && (isRival(first) || isRival(previous))) {
      throw new Refusal(
        `${layout.file}, row ${row}, column ${column + 1}: a second entity starts here; ` +
          `pick one, as in "entity: ${id}"`,
      );
    }
    first ??= cells;
    previous = cells;
    if (entity) seen.add(id);
    if (!entity || id === entity) yield record;
  }
  if (entity && !seen.has(entity)) {
    throw new Refusal(
      `${layout.file} has no entity "${entity}"; did you mean "${closest(entity, [...seen])}"?`,
    );
  }
}

function sourceOf(layout: Layout, entity: string | undefined): Source {
  const headed = layout.header.map(folded).indexOf(ENTITY_HEADING);
  if (headed >= 0) return { column: headed };
  const { source, time } = findColumns(layout);
  const column = source ?? (entity ? findColumn(layout, ENTITY_HEADING) : -1);
  return namesSourceId(layout.header[column] ?? '') ? { column } : { column, timeOf: time.textOf };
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
