// What each column of a table is for. Only what is nothing else holds readings.
import { Refusal } from '../../input/refusal.js';
import { isGap, isValue } from './cells.js';
import {
  namesCoordinate,
  namesLabel,
  namesMonthOrWeekday,
  namesPlace,
  namesQualityFlag,
  namesRemarks,
  namesRowNumber,
  namesSource,
  namesSourceId,
  namesSummary,
} from './headings.js';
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
  const isHeaded = namesRowNumber(layout.header[column] ?? '');
  if (column > 0) return isHeaded && steps.filter((step) => Math.abs(step) === 1).length >= steps.length / 2;
  return isHeaded || (cells.length >= ENOUGH_ROWS && new Set(steps).size === 1);
}

/** Times repeat, with the same few values in the column each time and none of them twice. */
function tellsRowsApart({ sample }: Layout, time: TimeColumns, column: number): boolean {
  const byTime = new Map<string, Set<string | undefined>>();
  for (const { cells } of sample) {
    const at = time.textOf(cells);
    byTime.set(at, (byTime.get(at) ?? new Set<string | undefined>()).add(cells[column]));
  }
  const sizes = [...byTime.values()].map(({ size }) => size);
  const values = new Set(sample.map(({ cells }) => cells[column]));
  return (
    byTime.size <= 0.75 * sample.length &&
    sizes.reduce((sum, size) => sum + size) >= 0.95 * sample.length &&
    values.size <= Math.min(1.25 * Math.max(...sizes), sample.length / 2)
  );
}

/** "room" may also head a sensor's readings, so most headings need the cells to bear them out. */
function findSource(layout: Layout, time: TimeColumns): number | undefined {
  const columns = layout.header
    .map((heading, column) => ({ heading, column, cells: sampleOf(layout, column) }))
    .filter(
      ({ heading, column, cells }) =>
        cells.length > 0 && !time.all.includes(column) && !namesRemarks(heading),
    );
  const isFixed = (cells: string[]): boolean => cells.length >= ENOUGH_ROWS && new Set(cells).size === 1;
  const found =
    columns.find(({ heading }) => namesSourceId(heading)) ??
    columns.find(({ heading, cells }) => namesSource(heading) && isText(cells)) ??
    columns.find(({ heading, cells }) => namesPlace(heading) && cells.every(isWhole) && isFixed(cells)) ??
    columns.find(
      ({ heading, column, cells }) =>
        (isText(cells) || ((namesSource(heading) || namesLabel(heading)) && cells.every(isWhole))) &&
        tellsRowsApart(layout, time, column),
    );
  return found?.column;
}

/** Months, weekdays, a run of years, or the 24 hours. */
function isCalendar(headings: string[]): boolean {
  const first = Number(headings[0]);
  if (headings.every((heading, index) => isWhole(heading) && Number(heading) === first + index)) {
    return headings.length === 24 ? first <= 1 : headings.length >= 5 && first >= 1900 && first < 2100;
  }
  return headings.filter(namesMonthOrWeekday).length > headings.length / 2;
}

export function refuseSensorsInRows(layout: Layout): void {
  const [first = '', ...rest] = layout.header;
  const { isAssumed: hasNoTime, textOf } = findTimeColumns(layout);
  // Beside whole times, "1/2/10" is a bus address. Beside any, ten digits are a serial number and not Unix time.
  const time = textOf(layout.sample[0]?.cells ?? []);
  if (timeShape(time) === 'both' || isZoned(time)) return;
  const hasTimesAcross =
    rest.filter((heading) => timeShape(heading) || (hasNoTime && isZoned(heading))).length > rest.length / 2;
  const hasSensorsDown = namesSource(first) || (isText(sampleOf(layout, 0)) && isCalendar(rest));
  if (hasTimesAcross || (hasNoTime && hasSensorsDown)) {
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
    if (namesLabel(heading) || namesCoordinate(heading, layout.header)) return 'labels';
    if (source !== undefined && namesSource(heading)) return 'labels';
    if (namesQualityFlag(heading)) return 'quality flags';
    if (namesSummary(heading) && readings.length > 1) return 'a summary of the others';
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
