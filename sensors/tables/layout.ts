import type { CodePage } from '../../input/code-page.js';
import { Refusal } from '../../input/refusal.js';
import { isGap, isNumber, isText, isValue } from './cells.js';
import { folded, isHistory, namesRemarks, namesSummary, namesTime } from './headings.js';
import { hint, nodeNames } from './names.js';
import { findCodePage, findDelimiter, readRecords, type TableRecord } from './records.js';
import { timeShape } from './times.js';

export interface Layout {
  file: string;
  delimiter: string;
  codePage: CodePage | undefined;
  header: string[];
  headerRow: number;
  /** For each column, what a row of units says. */
  units: string[];
  /** For each column, the unit that ends each of its cells. The records come without it. */
  suffixes: (string | undefined)[];
  /** The columns by which rows were picked. */
  filtered: number[];
  /** The first records under the header. */
  sample: TableRecord[];
  /** All records under the header. */
  records(): AsyncGenerator<TableRecord>;
}

/** Fewer rows than this show no pattern. */
export const ENOUGH_ROWS = 5;

const MAX_COLUMNS = 1024;
const MAX_TITLE_ROWS = 30;
const SAMPLED_CELLS = 20_000;

const UNIT =
  /^(|-|[[(].*[\])]|units?|utc|m?s|°\s?[cf]|[℃℉]|%(rh)?|[km]?(wh?|v|a)|h?pa|ppm|lx|[µμu]g\/m[³3])$/i;

const extent = (cells: string[]): number => cells.findLastIndex((cell) => cell !== '') + 1;
const isTime = (cell: string = ''): boolean => /^[-+]?\d[\d\s.,:/+TZ-]*([ap]m|utc)?$/i.test(cell);
export const isComment = (cells: string[]): boolean =>
  /^(#|\/\/)/.test(cells[0] ?? '') && !isValue(cells[0] ?? '');
export const isSummary = (cells: string[]): boolean => namesSummary(cells[0] ?? '');
const isData = (cells: string[]): boolean => isTime(cells[0]) || cells.slice(1, extent(cells)).some(isValue);

/** Columns may be named by numbers, but only by whole ones that differ. */
function couldBeHeader(cells: string[]): boolean {
  const numbers = cells.filter(isNumber);
  return numbers.every((cell) => /^\d+$/.test(cell)) && new Set(numbers).size === numbers.length;
}

/** The header is the first row that spans the data right under it. Titles and notes above it do not. */
function findHeader(records: TableRecord[]): TableRecord | undefined {
  const top = records.slice(0, MAX_TITLE_ROWS + 1);
  const history = top.find(({ cells }) => isHistory(cells));
  if (history) return history;
  const firstTimed = top.findIndex(({ cells }) => isTime(cells[0]) && extent(cells) > 1);
  const candidates = top
    .slice(0, firstTimed < 0 ? undefined : firstTimed)
    .filter(({ cells }) => couldBeHeader(cells));
  const spanning = candidates.find(({ row, cells }) => {
    const below = records.filter((other) => other.row > row && extent(other.cells) > 1).slice(0, 3);
    const fits = (other: TableRecord): boolean => isData(other.cells) && extent(other.cells) <= extent(cells);
    return extent(cells) > 1 && row !== records.at(-1)?.row && below.every(fits);
  });
  return spanning ?? candidates.toSorted((a, b) => extent(b.cells) - extent(a.cells))[0];
}

/** A row of units, between a row that is as wide and the data. */
function findUnits(records: TableRecord[]): TableRecord | undefined {
  return records.slice(0, MAX_TITLE_ROWS + 2).find(({ cells }, index) => {
    const above = records[index - 1]?.cells;
    return (
      above && !isData(above) && extent(above) >= extent(cells) && cells.every((cell) => UNIT.test(cell))
    );
  });
}

/**
 * The headings, and the last row that they take. Rows of words under the header, with no time, carry it on;
 * then a row of stations above belongs to it too. R leaves out the heading over its row numbers.
 */
function readHeader(records: TableRecord[], found: TableRecord): { header: string[]; lastRow: number } {
  const index = records.indexOf(found);
  const own = found.cells.slice(0, extent(found.cells));
  const isWords = ({ cells }: TableRecord): boolean =>
    cells[0] === '' &&
    extent(cells) <= own.length &&
    cells.every((cell) => cell === '' || (/^\p{L}/u.test(cell) && !isValue(cell))) &&
    cells.some((cell, column) => cell !== '' && !namesRemarks(own[column] ?? ''));
  const below = records.slice(index + 1);
  const further = below.slice(
    0,
    Math.max(
      below.findIndex((record) => !isWords(record)),
      0,
    ),
  );
  const above = further.length > 0 ? records.slice(0, index).slice(-1).filter(isWords) : [];
  const header = own.map((_, column) =>
    [...above, found, ...further].flatMap(({ cells }) => cells[column] || []).join(' '),
  );
  const isNumbered = ({ cells }: TableRecord): boolean =>
    cells.length === own.length + 1 &&
    /^\d+$/.test(cells[0] ?? '') &&
    timeShape(cells[1] ?? '') !== undefined;
  if (namesTime(own[0] ?? '') && below.length > 0 && below.every(isNumbered)) header.unshift('');
  return { header, lastRow: (further.at(-1) ?? found).row };
}

export async function firstOf(all: AsyncIterable<TableRecord>): Promise<TableRecord[]> {
  const records: TableRecord[] = [];
  let cells = 0;
  for await (const record of all) {
    records.push(record);
    cells += record.cells.length;
    if (cells > SAMPLED_CELLS && records.length > 2 * MAX_TITLE_ROWS) break;
  }
  return records;
}

/** Words past the header are a logger's notes, unless a comma inside a number may have pushed them there. */
function hasNotes(cells: string[], width: number, delimiter: string): boolean {
  const own = cells.slice(0, width + 1);
  const rest = own.some((cell) => /^-?\d+\.\d+$/.test(cell)) ? /^\d{3}(\.\d+)?$/ : /^\d+$/;
  const mayBeSplit = own.some((cell, at) => /^\D?\d+$/.test(cell) && rest.test(own[at + 1] ?? ''));
  return isText(cells.slice(width).filter(Boolean).slice(0, 1)) && !(delimiter === ',' && mayBeSplit);
}

function checkWidth(file: string, { row, cells }: TableRecord, width: number, least: number): void {
  if (extent(cells) > width) {
    throw new Refusal(
      `${file}, row ${row}, column ${extent(cells)}: the header names only ${width} columns; ` +
        'name this one, or, if commas mark decimals, separate the cells with semicolons',
    );
  }
  if (cells.length < least) {
    throw new Refusal(
      `${file}, row ${row}, column ${cells.length + 1}: the row ends before the header's ${width} columns do; ` +
        'give each gap an empty cell, or remove the row',
    );
  }
}

/** Finds a table's delimiter and header. */
export async function openLayout(file: string): Promise<Layout> {
  const delimiter = await findDelimiter(file);
  const first = await firstOf(readRecords(file, delimiter));
  if (first.length === 0) throw new Refusal(`${file} is empty: it needs a header and at least one row`);
  const units = findUnits(first);
  const top = first.filter((record) => record !== units);
  const found = findHeader(top);
  if (!found) throw new Refusal(`${file}, row ${first[0]?.row}: no header; add a row that names the columns`);
  const { header, lastRow } = readHeader(top, found);
  if (header.length > MAX_COLUMNS + 1) {
    throw new Refusal(
      `${file}, row ${found.row}: over the limit of ${MAX_COLUMNS} columns of readings; drop some`,
    );
  }

  // In a history, only thermostats and the like fill the columns after the third.
  const leastWidth = isHistory(header) ? 3 : header.length;
  const timeColumn = Math.max(header.findIndex(namesTime), 0);
  const isRepeatedHeader = (cells: string[]): boolean =>
    header.every((name, column) => name === cells[column]);
  const withoutNotes = ({ row, cells }: TableRecord): TableRecord => {
    const isNoted = cells.length > header.length && hasNotes(cells, header.length, delimiter);
    return { row, cells: isNoted ? cells.slice(0, header.length) : cells };
  };
  const isBody = ({ row, cells }: TableRecord): boolean =>
    row > lastRow &&
    cells.some(Boolean) &&
    row !== units?.row &&
    !isComment(cells) &&
    !isRepeatedHeader(cells) &&
    !isSummary(cells) &&
    !namesSummary(cells[timeColumn] ?? '');
  const sample = first.map(withoutNotes).filter(isBody);
  if (sample.length === 0) throw new Refusal(`${file}, row ${found.row}: no rows under the header; add some`);

  return {
    file,
    delimiter,
    codePage: await findCodePage(file),
    header,
    headerRow: found.row,
    units: units?.cells ?? [],
    suffixes: [],
    filtered: [],
    sample,
    async *records() {
      for await (const whole of readRecords(file, delimiter)) {
        const record = withoutNotes(whole);
        if (!isBody(record)) continue;
        checkWidth(file, record, header.length, leastWidth);
        yield record;
      }
    },
  };
}

/** The column's first cells, without its gaps. */
export function sampleOf({ sample }: Layout, column: number): string[] {
  return sample.map(({ cells }) => cells[column] ?? '').filter((cell) => !isGap(cell));
}

/** From each of the column's first numbers to the next. */
export function stepsIn(layout: Layout, column: number): number[] {
  const numbers = sampleOf(layout, column).map((cell) => Number(cell.replace(',', '.')));
  return numbers.slice(1).map((number, row) => number - (numbers[row] ?? 0));
}

export function findColumn({ file, header, headerRow, codePage }: Layout, name: string): number {
  const spellings = [header, header.map(folded), nodeNames(header)];
  for (const [index, headings] of spellings.entries()) {
    const wanted = index === 0 ? name : folded(name);
    const [first, last] = [headings.indexOf(wanted), headings.lastIndexOf(wanted)];
    if (first !== last) {
      throw new Refusal(
        `${file}, row ${headerRow}: columns ${first + 1} and ${last + 1} are both "${name}"; rename one`,
      );
    }
    if (first >= 0) return first;
  }
  const isGuessed = codePage !== undefined || /\P{ASCII}/u.test(name);
  const encoding = isGuessed
    ? ' (if the headings look garbled, the encoding is the cause: save the file as UTF-8)'
    : '';
  throw new Refusal(`${file}, row ${headerRow}: no column "${name}"; ${hint(name, header)}${encoding}`);
}
