import { Refusal } from '../../input/refusal.js';
import { converter } from '../units.js';
import { cellReader } from './cells.js';
import { findColumns, type Roles, sidewaysFault } from './columns.js';
import { folded } from './headings.js';
import { findColumn, type Layout } from './layout.js';
import { hint, idKey, listed } from './names.js';
import type { TableRecord } from './records.js';
import type { ReplayOptions } from './replay-options.js';
import { openRows } from './rows.js';
import { cureOf } from './sources.js';

export interface Replay {
  /** The one that was asked for, or else the one in the cells. */
  unit: string | undefined;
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
          `pick one, as in "entity: ${listed([id])}", or take all rows with "id: none"`,
      );
    }
    first ??= cells;
    previous = cells;
    if (entity) seen.add(id);
    if (!entity || id === entity) yield record;
  }
  if (entity && !seen.has(entity)) {
    throw new Refusal(`${layout.file} has no entity "${entity}"; ${hint(entity, [...seen])}`);
  }
}

async function sourceOf(layout: Layout, entity: string | undefined, roles: Roles): Promise<Source> {
  const headed = layout.header.map(folded).indexOf(ENTITY_HEADING);
  if (headed >= 0 && roles.id === undefined) return { column: headed };
  const { source, isSourceSure, rival, time } = await findColumns(layout, roles);
  if (rival !== undefined) {
    const [id = 'COLUMN', where] = cureOf(layout, source, rival);
    throw new Refusal(
      `${layout.file}: ${listed([layout.header[rival] ?? ''])} sets rows of one time apart, so they would be mixed; ` +
        `keep one kind of row, as with "id: ${listed([id])}" and "where: { ${listed([where.replace('=', ': ')])} }"`,
    );
  }
  if (entity && source === undefined)
    throw new Refusal(`${layout.file} has no column that names entities; name it with "id: COLUMN"`);
  const column = source ?? -1;
  return isSourceSure ? { column } : { column, timeOf: time.textOf };
}

function readingsOf(layout: Layout, heading: string): number {
  try {
    return findColumn(layout, heading);
  } catch (error) {
    const sideways = sidewaysFault(layout);
    throw sideways ? new Refusal(sideways) : error;
  }
}

/** Reads the column through once before it resolves, so that a bad row is refused now and not days later. */
export async function openReplay(options: ReplayOptions): Promise<Replay> {
  const { file, entity, id, time, where = {}, loop } = options;
  const layout = await openRows(
    file,
    Object.entries(where).map((condition) => condition.join('=')),
  );
  const column = readingsOf(layout, options.column);
  const source = await sourceOf(layout, entity, { id, time: time === undefined ? [] : [time] });
  const read = cellReader(layout, [...layout.header.keys()]);
  for await (const record of recordsOf(layout, source, entity)) read(record, column);
  const written = layout.suffixes[column];
  const { unit = written } = options;
  const convert = converter(written ?? unit ?? '', unit ?? '');
  if (!convert)
    throw new Refusal(`${file}: its cells are in ${written}, which is not ${unit}; remove "unit"`);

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
    unit,
    async next() {
      const { value } = await remaining.next();
      return value === undefined ? undefined : convert(value);
    },
    close: async () => void (await remaining.return(undefined)),
  };
}
