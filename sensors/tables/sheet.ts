// One file, with the columns that the user wants of it.
import { Refusal } from '../../input/refusal.js';
import { type CellReader, cellReader, isNumber } from './cells.js';
import { type Columns, findColumns, refuseSensorsInRows } from './columns.js';
import { folded, isHistory, namesSource } from './headings.js';
import { findColumn, type Layout, openLayout, sampleOf } from './layout.js';
import { fits, listed } from './names.js';
import { namesQuantity, unlikePair } from './quantities.js';

export interface Sheet extends Layout, Columns {
  read: CellReader;
}

/** Patterns pick among the readings. A plain name may also pick a column that would be left out. */
function named(layout: Layout, readings: number[], name: string): number[] {
  const { file, header, headerRow } = layout;
  if (!name.includes('*') || header.includes(name)) return [findColumn(layout, name)];
  const found = readings.filter((column) => fits(name, header[column] ?? ''));
  if (found.length > 0) return found;
  throw new Refusal(`${file}, row ${headerRow}: no column of readings fits "${name}"`);
}

function askForColumn(sheet: Layout & Columns, problem: string): Refusal {
  const filled = sheet.readings.filter((column) => sampleOf(sheet, column).length > 0);
  return new Refusal(
    `${sheet.file}, row ${sheet.headerRow}: ${problem}; pick with --column NAME, ` +
      `where * stands for any text, from ${listed(filled.map((column) => sheet.header[column] ?? ''))}`,
  );
}

export async function openSheet(file: string, wanted: string[]): Promise<Sheet> {
  const layout = await openLayout(file);
  const { header, headerRow } = layout;
  refuseSensorsInRows(layout);
  const columns = findColumns(layout);
  const all = columns.readings;
  let readings = isHistory(header) ? [header.map(folded).indexOf('state')] : all;
  if (wanted.length > 0) readings = [...new Set(wanted.flatMap((name) => named(layout, all, name)))];

  const timed = readings.find((column) => columns.time.used.includes(column));
  if (timed !== undefined) {
    throw askForColumn({ ...layout, ...columns }, `column ${timed + 1} holds the time, not readings`);
  }
  if (readings.length === 0) {
    throw new Refusal(
      `${file}, row ${headerRow}: ${header.length === 1 ? 'only one column' : 'no column holds numbers to read'}; ` +
        'give the time and a column for each node, separated by commas, semicolons or tabs',
    );
  }
  const others = new Map([...columns.others, ...all.map((column) => [column, 'not picked'] as const)]);
  for (const column of readings) others.delete(column);
  const sheet = { ...layout, ...columns, readings, others, read: cellReader(layout, [...all, ...readings]) };
  const unlike = wanted.length === 0 && unlikePair(readings.map((column) => header[column] ?? ''));
  if (unlike) throw askForColumn(sheet, `${listed(unlike)} look like different quantities`);
  return sheet;
}

/** A row for each quantity, as in `time,type,north,south`. Then the columns are the sensors. */
export function hasQuantitiesInRows(sheet: Sheet): boolean {
  const { source, header } = sheet;
  return (
    source !== undefined && !namesSource(header[source] ?? '') && sampleOf(sheet, source).some(namesQuantity)
  );
}

/** Where files or rows stand for the sensors, columns stand for quantities, and only one is wanted. */
export function checkOneQuantity(sheets: Sheet[]): void {
  const wide = sheets.find(({ readings }) => readings.length > 1);
  if (wide) throw askForColumn(wide, 'a sensor has several columns of readings');
  const unlike = unlikePair(
    sheets.flatMap(({ header, readings }) => readings.map((column) => header[column] ?? '')),
  );
  if (unlike) throw new Refusal(`the files hold different quantities, ${listed(unlike)}: give those of one`);
}

function askForEntity(ids: string[], problem: string): Refusal {
  return new Refusal(`${problem}; pick with --entity ID, where * stands for any text, from ${listed(ids)}`);
}

export function checkAlikeSensors(ids: string[]): void {
  const unlike = unlikePair(ids);
  if (unlike) throw askForEntity(ids, `${listed(unlike)} look like different quantities`);
}

/** A history holds whatever was on the screen, so there any entity that is not like the rest raises doubt. */
export async function checkAlikeEntities(histories: Sheet[]): Promise<void> {
  const hasNumbers = new Map<string, boolean>();
  for (const { records, source = 0, readings } of histories) {
    for await (const { cells } of records()) {
      const id = cells[source] ?? '';
      hasNumbers.set(id, hasNumbers.get(id) || readings.some((column) => isNumber(cells[column] ?? '')));
    }
  }
  const ids = [...hasNumbers.keys()];
  const kindOf = (id: string): string => [id.split('.')[0], hasNumbers.get(id), namesQuantity(id)].join();
  const odd = ids.find((id) => kindOf(id) !== kindOf(ids[0] ?? ''));
  if (odd !== undefined)
    throw askForEntity(ids, `${listed([ids[0] ?? '', odd])} look like different quantities`);
}
