import { type DecimalMark, parseWithMark } from '../../input/number.js';
import { Refusal } from '../../input/refusal.js';
import { listed } from './names.js';
import { isUnit } from './quantities.js';
import type { TableRecord } from './records.js';

const GAP =
  /^(|#?n\/?a|n\.a\.|nan|null|none|nil|missing|unavailable|unknown|undefined|\\n|[?.]|[-–—−]+([.,][-–—−]+)?)$/i;

const SWITCH_STATES = new Map<string, number>([
  ['on', 1],
  ['true', 1],
  ['off', 0],
  ['false', 0],
]);

export const isGap = (cell: string): boolean => GAP.test(cell);

export function isNumber(cell: string): boolean {
  return (parseWithMark(cell, '.') ?? parseWithMark(cell, ',')) !== undefined;
}

/** Whether the cell is a reading or a gap. */
export function isValue(cell: string): boolean {
  return isGap(cell) || SWITCH_STATES.has(cell.toLowerCase()) || isNumber(cell);
}

export const isWhole = (cell: string): boolean => /^\d+$/.test(cell);

export function isText(cells: string[]): boolean {
  const filled = cells.filter((cell) => !isGap(cell));
  return filled.length > 0 && filled.every((cell) => /^\p{L}/u.test(cell) && !isValue(cell));
}

/** The unit that ends each of the cells, as in "21.5 °C". */
export function sharedUnit(cells: string[]): string | undefined {
  const [, unit = ''] = /\d\s*([^\d\s.,].{0,7})$/.exec(cells[0] ?? '') ?? [];
  const hasIt = (cell: string): boolean => cell.endsWith(unit) && isValue(cell.slice(0, -unit.length).trim());
  return isUnit(unit) && cells.every(hasIt) ? unit : undefined;
}

function provenMark(cell: string): DecimalMark | undefined {
  const fitting = (['.', ','] as const).filter((mark) => parseWithMark(cell, mark) !== undefined);
  return fitting.length === 1 ? fitting[0] : undefined;
}

export type CellReader = (record: TableRecord, column: number) => number | undefined;

/**
 * "1,234" and "1.234" have two meanings each. The plainer numbers among the first records settle which:
 * those of the same column, or else those of all the `columns` that hold readings.
 */
export function cellReader(
  table: { file: string; delimiter: string; header: string[]; sample: TableRecord[] },
  columns: number[],
  otherCure: string = '',
): CellReader {
  const proven = new Map<number, Set<DecimalMark>>();
  const marksIn = (column: number): Set<DecimalMark> => {
    const marks =
      proven.get(column) ??
      new Set(table.sample.flatMap(({ cells }) => provenMark(cells[column] ?? '') ?? []));
    proven.set(column, marks);
    return marks;
  };
  let provenAnywhere: Set<DecimalMark> | undefined;

  function markOf(cell: string, column: number): DecimalMark | undefined {
    provenAnywhere ??= new Set(columns.flatMap((other) => [...marksIn(other)]));
    const marks = marksIn(column).size > 0 ? marksIn(column) : provenAnywhere;
    if (marks.size === 0 && table.delimiter !== ';' && cell.includes('.')) return '.';
    return marks.size === 1 ? [...marks][0] : undefined;
  }

  return ({ row, cells }, column) => {
    const refusal = (problem: string): Refusal => {
      const name = table.header[column] ?? '';
      const label = name === '' || isNumber(name) ? '' : ` (${listed([name])})`;
      return new Refusal(`${table.file}, row ${row}, column ${column + 1}${label}: ${problem}`);
    };
    const cell = cells[column] ?? '';
    if (isGap(cell)) return undefined;
    const withPoint = parseWithMark(cell, '.');
    const withComma = parseWithMark(cell, ',');
    if (withPoint === undefined || withComma === undefined || withPoint === withComma) {
      const value = withPoint ?? withComma ?? SWITCH_STATES.get(cell.toLowerCase());
      if (value !== undefined) return value;
      throw refusal(
        `not a number; write one, with the same unit as the others or none, or leave the cell empty${otherCure}`,
      );
    }
    const mark = markOf(cell, column);
    if (mark) return mark === '.' ? withPoint : withComma;
    throw refusal(
      'the mark in this number could set off decimals or thousands; ' +
        'save the table without thousands separators, or with a fourth decimal place',
    );
  };
}
