// One file, with the columns that the user wants of it.
import { Refusal } from '../../input/refusal.js';
import { type CellReader, cellReader, isNumber } from './cells.js';
import { type Columns, findColumns, type Roles, sidewaysFault } from './columns.js';
import { folded, isHistory, namesSource } from './headings.js';
import { findColumn, type Layout, sampleOf } from './layout.js';
import { choices, fits, listed, quoted } from './names.js';
import { namesQuantity, unitOf, unitsIn, unlikePair, unlikeUnits } from './quantities.js';
import { openRows } from './rows.js';
import { cureOf } from './sources.js';
import { findTotals, SUMMARY } from './totals.js';

export interface SheetChoice extends Roles {
  /** Headings. Here and in a value of `where`, "*" stands for any text. */
  columns?: string[] | undefined;
  /** Each as "COLUMN=VALUE". */
  where?: string[] | undefined;
}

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

function askForColumn(sheet: Layout & Columns, problem: string, more: string = ''): Refusal {
  const filled = sheet.readings.filter((column) => sampleOf(sheet, column).length > 0);
  return new Refusal(
    `${sheet.file}, row ${sheet.headerRow}: ${problem}; pick with --column NAME, ` +
      `where * stands for any text, from ${choices(filled.map((column) => sheet.header[column] ?? ''))}${more}`,
  );
}

function checkRoles(sheet: Layout & Columns, readings: number[]): void {
  const { file, header, headerRow, time, source, rival } = sheet;
  const timed = readings.find((column) => time.used.includes(column));
  if (timed !== undefined) {
    throw askForColumn(
      sheet,
      `column ${timed + 1} holds the time, not readings`,
      '; or name the time with --time COLUMN',
    );
  }
  if (source !== undefined && time.used.includes(source)) {
    throw new Refusal(
      `${file}: column ${source + 1} cannot be both the id and the time; name the time with --time COLUMN`,
    );
  }
  if (rival !== undefined) {
    const [id, where] = cureOf(sheet, source, rival);
    throw new Refusal(
      `${file}: ${quoted(header[rival] ?? '')} sets rows of one time apart, so they would be mixed; ` +
        `keep one kind of row, as with --id ${id === undefined ? 'COLUMN' : quoted(id)} --where ${quoted(where)}`,
    );
  }
  if (readings.length === 0) {
    throw new Refusal(
      `${file}, row ${headerRow}: ${header.length === 1 ? 'only one column' : 'no column holds numbers to read'}; ` +
        'give the time and a column for each node, separated by commas, semicolons or tabs',
    );
  }
}

export async function openSheet(file: string, choice: SheetChoice): Promise<Sheet> {
  const { columns: wanted = [], time = [] } = choice;
  const layout = await openRows(file, choice.where);
  const { header } = layout;
  const sideways = time.length === 0 && sidewaysFault(layout);
  if (sideways) throw new Refusal(`${sideways}, or name the column of times with --time COLUMN`);
  const columns = await findColumns(layout, choice);
  const all = columns.readings;
  let picked = isHistory(header) ? [header.map(folded).indexOf('state')] : all;
  if (wanted.length > 0) picked = [...new Set(wanted.flatMap((name) => named(layout, all, name)))];
  checkRoles({ ...layout, ...columns }, picked);

  const read = cellReader(
    layout,
    [...all, ...picked],
    '. If this column holds no readings, use --column, --id or --time',
  );
  const exact = wanted.filter((name) => !name.includes('*')).map((name) => findColumn(layout, name));
  const totals = findTotals(layout, read, all, picked).filter((column) => !exact.includes(column));
  const readings = picked.filter((column) => !totals.includes(column));
  const others = new Map(columns.others);
  for (const column of all) others.set(column, totals.includes(column) ? SUMMARY : 'not picked');
  for (const column of readings) others.delete(column);
  const sheet = { ...layout, ...columns, readings, others, read };
  const unlike = wanted.length === 0 && unlikePair(readings.map((column) => header[column] ?? ''));
  if (unlike) throw askForColumn(sheet, `${listed(unlike)} look like different quantities`);
  return sheet;
}

/** The unit of each sheet's each column of readings, from its cells, a row of units or its heading. */
export function unitsOf(sheets: Sheet[]): { names: string[]; units: (string | undefined)[] } {
  const columns = sheets.flatMap((sheet) => sheet.readings.map((column) => ({ ...sheet, column })));
  const headings = columns.map(({ header, column }) => header[column] ?? '');
  const headed = unitsIn(headings);
  return {
    names: sheets.length > 1 ? columns.map(({ file }, at) => `${headings[at]} of ${file}`) : headings,
    units: columns.map(
      ({ suffixes, units, column }, at) => unitOf(suffixes[column] ?? units[column] ?? '') ?? headed[at],
    ),
  };
}

/** No choice of columns makes 21 °C compare with 70 °F. */
export function checkOneUnit(sheets: Sheet[]): void {
  const { names, units } = unitsOf(sheets);
  const unlike = unlikeUnits(names, units);
  const [only, other] = sheets;
  if (unlike && only && !other) throw askForColumn(only, `the units differ: ${unlike}`);
  if (unlike) throw new Refusal(`the units differ: ${unlike}; convert one, or pick with --column NAME`);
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
  if (wide)
    throw askForColumn(
      wide,
      'a sensor has several columns of readings',
      sheets.length > 1 ? '' : '; or, if the columns are the sensors, give --id none',
    );
  const unlike = unlikePair(
    sheets.flatMap(({ header, readings }) => readings.map((column) => header[column] ?? '')),
  );
  if (unlike) throw new Refusal(`the files hold different quantities, ${listed(unlike)}: give those of one`);
}

function askForEntity(ids: string[], problem: string): Refusal {
  return new Refusal(`${problem}; pick with --entity ID, where * stands for any text, from ${choices(ids)}`);
}

export function checkAlikeSensors(ids: string[], arePicked: boolean): void {
  const unlike = !arePicked && unlikePair(ids);
  if (unlike) throw askForEntity(ids, `${listed(unlike)} look like different quantities`);
  const units = unlikeUnits(ids);
  if (units) throw askForEntity(ids, `the units differ: ${units}`);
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
