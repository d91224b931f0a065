// What each column of a table is for. Only what is nothing else holds readings.
import { isText, isValue, isWhole } from './cells.js';
import {
  folded,
  isBookkeeping,
  isInflux,
  namesCoordinate,
  namesEvent,
  namesLabel,
  namesMonthOrWeekday,
  namesQualityFlag,
  namesRemarks,
  namesRowNumber,
  namesSource,
  namesUnits,
} from './headings.js';
import { ENOUGH_ROWS, findColumn, type Layout, sampleOf, stepsIn } from './layout.js';
import { findSources, type Sources } from './sources.js';
import { findTimeColumns, type TimeColumns } from './time-columns.js';
import { isZoned, timeShape } from './times.js';

/** The user's word, which outranks every guess. */
export interface Roles {
  /** The headings of the time's columns. */
  time?: string[] | undefined;
  /** The heading of the column that names each row's sensor, or "none". */
  id?: string | undefined;
}

export interface Columns extends Sources {
  /** With no column in `used`, the table has no times. */
  time: TimeColumns;
  readings: number[];
  /** Why each of the other columns holds no readings. */
  others: Map<number, string>;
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

/** Months, weekdays, a run of years, or the 24 hours. */
function isCalendar(headings: string[]): boolean {
  const first = Number(headings[0]);
  if (headings.every((heading, index) => isWhole(heading) && Number(heading) === first + index)) {
    return headings.length === 24 ? first <= 1 : headings.length >= 5 && first >= 1900 && first < 2100;
  }
  return headings.filter(namesMonthOrWeekday).length > headings.length / 2;
}

/** The refusal's words, if the table seems to lie on its side. */
export function sidewaysFault(layout: Layout): string | undefined {
  const [first = '', ...rest] = layout.header;
  const { isAssumed: hasNoTime, textOf } = findTimeColumns(layout);
  // Beside whole times, "1/2/10" is a bus address. Beside any, ten digits are a serial number and not Unix time.
  const time = textOf(layout.sample[0]?.cells ?? []);
  if (timeShape(time) === 'both' || isZoned(time)) return undefined;
  const hasTimesAcross =
    rest.filter((heading) => timeShape(heading) || (hasNoTime && isZoned(heading))).length > rest.length / 2;
  const hasSensorsDown = namesSource(first) || (isText(sampleOf(layout, 0)) && isCalendar(rest));
  if (!hasTimesAcross && !(hasNoTime && hasSensorsDown)) return undefined;
  return (
    `${layout.file}, row ${layout.headerRow}: the times seem to run across the header, with a sensor in each row; ` +
    'transpose the table, so that each row is a time and each column a sensor'
  );
}

function idColumn(layout: Layout, id: string | undefined): number | null | undefined {
  if (id === undefined) return undefined;
  return folded(id) === 'none' && !layout.header.map(folded).includes('none') ? null : findColumn(layout, id);
}

export async function findColumns(layout: Layout, roles: Roles): Promise<Columns> {
  const { header, filtered } = layout;
  const time = findTimeColumns(layout, [...new Set(roles.time?.map((name) => findColumn(layout, name)))]);
  const sources = await findSources(layout, time, idColumn(layout, roles.id));
  const { source } = sources;

  function roleOf(heading: string, column: number): string | undefined {
    if (time.all.includes(column)) return 'the time again';
    if (isRowNumber(layout, column)) return 'row numbers';
    if (namesUnits(heading) && !sampleOf(layout, column).some(isValue)) return 'units';
    if (namesRemarks(heading) || isText(sampleOf(layout, column))) return 'text';
    if (namesLabel(heading) || namesCoordinate(heading, header) || filtered.includes(column)) return 'labels';
    if (
      isBookkeeping(heading, header) ||
      (isInflux(header) && header.includes('_value') && heading !== '_value')
    )
      return 'labels';
    if (namesEvent(heading) && sampleOf(layout, column).length === 0) return 'text';
    if (source !== undefined && namesSource(heading)) return 'labels';
    if (namesQualityFlag(heading)) return 'quality flags';
    return undefined;
  }

  const readings: number[] = [];
  const others = new Map<number, string>();
  for (const [column, heading] of header.entries()) {
    if (time.used.includes(column) || column === source) continue;
    const role = roleOf(heading, column);
    if (role) others.set(column, role);
    else readings.push(column);
  }
  return { time, ...sources, readings, others };
}
