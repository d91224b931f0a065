// What each column of a table is for. Only what is nothing else holds readings.
import { Refusal } from '../../input/refusal.js';
import { isGap, isValue } from './cells.js';
import { folded, namesLabel, namesRemarks, namesRowNumber, namesSource } from './headings.js';
import { type Layout, sampleOf, stepsIn } from './layout.js';
import { findTimeColumns, type TimeColumns } from './time-columns.js';
import { isZoned, timeShape } from './times.js';

export interface Columns {
  /** With no column in `used`, the table has no times. */
  time: TimeColumns;
  /** Says which sensor a row comes from. */
  source: number | undefined;
  readings: number[];
  /** Why each of the other columns holds no readings. */
  others: Map<number, string>;
}

/** Fewer rows than this show no pattern. */
const ENOUGH_ROWS = 5;

const isWhole = (cell: string): boolean => /^\d+$/.test(cell);

function isText(cells: string[]): boolean {
  const filled = cells.filter((cell) => !isGap(cell));
  return filled.length > 0 && filled.every((cell) => /^\p{L}/u.test(cell) && !isValue(cell));
}

/** "NO" is also a gas, so a heading alone does not do. */
function isRowNumber(layout: Layout, column: number): boolean {
  const cells = sampleOf(layout, column);
  if (cells.length === 0 || !cells.every(isWhole)) return false;
  const steps = stepsIn(layout, column);
  if (!steps.every((step) => step > 0) && !steps.every((step) => step < 0)) return false;
  if (namesRowNumber(layout.header[column] ?? '')) return true;
  return column === 0 && cells.length >= ENOUGH_ROWS && new Set(steps).size === 1;
}

/** "room" may also head a sensor's readings. Over whole numbers it names sensors only if times repeat. */
function findSource(layout: Layout, time: TimeColumns): number | undefined {
  const { header, sample } = layout;
  const timesRepeat = new Set(sample.map(({ cells }) => time.textOf(cells))).size <= sample.length * 0.75;
  const candidates = [...header.keys()].filter((column) => namesSource(header[column] ?? ''));
  return (
    candidates.find((column) => /(id|name|no)$/.test(folded(header[column] ?? ''))) ??
    candidates.find(
      (column) =>
        isText(sampleOf(layout, column)) || (timesRepeat && sampleOf(layout, column).every(isWhole)),
    )
  );
}

export function refuseSensorsInRows(layout: Layout): void {
  const [first = '', ...rest] = layout.header;
  // Under a heading for the time, ten digits are a sensor's serial number and not Unix time.
  const hasNoTime = findTimeColumns(layout).isAssumed;
  const hasTimesAcross =
    rest.filter((heading) => timeShape(heading) || (hasNoTime && isZoned(heading))).length > rest.length / 2;
  if (hasTimesAcross || (hasNoTime && namesSource(first))) {
    throw new Refusal(
      `${layout.file}, row ${layout.headerRow}: the times seem to run across the header, with a sensor in each row; ` +
        'transpose the table, so that each row is a time and each column a sensor',
    );
  }
}

export function findColumns(layout: Layout): Columns {
  const time = findTimeColumns(layout);
  const source = time.isAssumed ? undefined : findSource(layout, time);

  function roleOf(heading: string, column: number): string | undefined {
    if (time.all.includes(column)) return 'the time again';
    if (isRowNumber(layout, column)) return 'row numbers';
    if (namesRemarks(heading) || isText(sampleOf(layout, column))) return 'text';
    if (namesLabel(heading) || (source !== undefined && namesSource(heading))) return 'labels';
    return undefined;
  }

  const readings: number[] = [];
  const others = new Map<number, string>();
  for (const [column, heading] of layout.header.entries()) {
    if (time.used.includes(column) || column === source) continue;
    const role = roleOf(heading, column);
    if (role) others.set(column, role);
    else readings.push(column);
  }
  return { time, source, readings, others };
}
