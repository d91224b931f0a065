// The rows that are wanted, with their numbers bare.
import { Refusal } from '../../input/refusal.js';
import { isText, sharedUnit } from './cells.js';
import { folded } from './headings.js';
import { findColumn, firstOf, type Layout, openLayout, sampleOf } from './layout.js';
import { fits, hint, listed, quoted } from './names.js';
import type { TableRecord } from './records.js';

interface Condition {
  column: number;
  value: string;
}

const MAX_HINTS = 1024;

/** A heading may hold "=" too. */
function conditionOf(layout: Layout, text: string): Condition {
  const splits = [...text.matchAll(/=/g)].map(({ index }) => index);
  const at =
    splits.find((index) => layout.header.map(folded).includes(folded(text.slice(0, index)))) ?? splits[0];
  if (at === undefined) throw new Refusal(`--where: write COLUMN=VALUE, as in _field=temperature`);
  return { column: findColumn(layout, text.slice(0, at).trim()), value: text.slice(at + 1) };
}

/** A mistyped value must not pass unseen beside a right one. */
async function checkOccurs({ file, header, records }: Layout, { column, value }: Condition): Promise<void> {
  const seen = new Set<string>();
  for await (const { cells } of records()) {
    if (fits(value, cells[column] ?? '')) return;
    if (seen.size < MAX_HINTS) seen.add(cells[column] ?? '');
  }
  // Numbers may be readings.
  const cure = isText([...seen]) ? hint(value, [...seen]) : 'write it as the file does';
  throw new Refusal(`${file}: no row has "${value}" under ${quoted(header[column] ?? '')}; ${cure}`);
}

/** A row must fit each column that is named, and any of the values that are given for it. */
async function narrowed(layout: Layout, where: string[]): Promise<Layout> {
  const conditions = where.map((text) => conditionOf(layout, text));
  const filtered = [...new Set(conditions.map(({ column }) => column))];
  const isWanted = (cells: string[], wanted: number): boolean =>
    conditions.some(({ column, value }) => column === wanted && fits(value, cells[column] ?? ''));
  async function* records(): AsyncGenerator<TableRecord> {
    for await (const record of layout.records())
      if (filtered.every((column) => isWanted(record.cells, column))) yield record;
  }

  for (const condition of conditions) await checkOccurs(layout, condition);
  const sample = await firstOf(records());
  if (sample.length === 0) throw new Refusal(`${layout.file}: no row fits all of ${listed(where)}; drop one`);
  return { ...layout, filtered, sample, records };
}

function withoutSuffixes(layout: Layout): Layout {
  const suffixes = layout.header.map((_, column) => sharedUnit(sampleOf(layout, column)));
  if (!suffixes.some(Boolean)) return layout;
  const bare = ({ row, cells }: TableRecord): TableRecord => ({
    row,
    cells: cells.map((cell, column) => {
      const unit = suffixes[column];
      return unit && cell.endsWith(unit) ? cell.slice(0, -unit.length).trim() : cell;
    }),
  });
  return {
    ...layout,
    suffixes,
    sample: layout.sample.map(bare),
    async *records() {
      for await (const record of layout.records()) yield bare(record);
    },
  };
}

/** With `where`, of only the rows that fit each "COLUMN=VALUE". */
export async function openRows(file: string, where: string[] = []): Promise<Layout> {
  const whole = await openLayout(file);
  return withoutSuffixes(where.length > 0 ? await narrowed(whole, where) : whole);
}
