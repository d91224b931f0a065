// Which columns hold the time: one anywhere in the row, a date and a clock, or a column for each part.
import { folded, mentionsTime, namesCalendar, namesDate, namesTime, TIME_PARTS } from './headings.js';
import { type Layout, sampleOf, stepsIn } from './layout.js';
import { isZoned, timeShape } from './times.js';

export interface TimeColumns {
  /** Those that make up a row's time. */
  used: number[];
  /** Those, and any that tell the time once more. */
  all: number[];
  /** Nothing shows which column is the time. Then `used` is a guess. */
  isAssumed: boolean;
  textOf(cells: string[]): string;
}

type Part = keyof typeof TIME_PARTS;

/** Alone, these could name a sensor or a statistic. */
const ONLY_BESIDE: Partial<Record<Part, Part[]>> = {
  day: ['month', 'hour'],
  minute: ['hour'],
  second: ['hour'],
};

const mostly = (cells: string[], test: (cell: string) => boolean): boolean =>
  cells.filter(test).length > cells.length / 2;

function findParts(layout: Layout): Partial<Record<Part, number>> {
  const parts: Partial<Record<Part, number>> = {};
  const named = (part: Part): number =>
    layout.header.findIndex(
      (heading, column) =>
        TIME_PARTS[part].test(folded(heading)) &&
        mostly(sampleOf(layout, column), (cell) => /^\d+(\.0+)?$/.test(cell)),
    );
  for (const part of Object.keys(TIME_PARTS) as Part[]) {
    if (named(part) >= 0 && (ONLY_BESIDE[part]?.some((other) => named(other) >= 0) ?? true))
      parts[part] = named(part);
  }
  return parts;
}

/**
 * With nothing else to go by, the time is the first column. Not so if that goes up and down while the last
 * climbs evenly, or if it looks like readings: it wanders by fractions, or is headed like the second.
 */
function assumedColumns(layout: Layout): number[] {
  const { header } = layout;
  const [first = '', second = ''] = header;
  const steps = stepsIn(layout, 0);
  const often = (sign: number): boolean =>
    steps.filter((step) => sign * step > 0).length > Math.max(1, steps.length / 5);
  const wanders = often(1) && often(-1);
  const [lastStep = 0, otherStep] = new Set(stepsIn(layout, header.length - 1));
  if (wanders && lastStep > 0 && otherStep === undefined) return [header.length - 1];
  const isLikeSecond = /\D\d+$/.test(first) && first.replace(/\d+$/, '') === second.replace(/\d+$/, '');
  const isReadings = isLikeSecond
    ? steps.some((step) => step <= 0)
    : wanders && !steps.every(Number.isInteger);
  return isReadings ? [] : [0];
}

const defined = (...columns: (number | undefined)[]): number[] =>
  columns.filter((column) => column !== undefined);
const twoDigits = (cell: string = ''): string => cell.replace(/\.0+$/, '').padStart(2, '0');

function guessTimeColumns(layout: Layout): TimeColumns {
  const { header } = layout;
  const columns = [...header.keys()];
  const shapes = columns.map((column) => {
    const found = sampleOf(layout, column).map(timeShape);
    return found.filter(Boolean).length > found.length / 2 ? found : [];
  });
  const shaped = (shape: string): number | undefined =>
    columns.find((column) => shapes[column]?.some((found) => found === shape));
  const headed = columns.filter((column) => {
    const heading = header[column] ?? '';
    return namesTime(heading) || (mentionsTime(heading) && mostly(sampleOf(layout, column), isZoned));
  });
  const { year, month, day, hour, minute, second } = findParts(layout);
  const parts = defined(year, month, day, hour, minute, second);
  const all = columns.filter(
    (column) =>
      shapes[column]?.length ||
      headed.includes(column) ||
      parts.includes(column) ||
      namesCalendar(header[column] ?? ''),
  );

  // A query's start, or the moment of an export, is the same in every row.
  const wholes = columns.filter((column) => shapes[column]?.includes('both'));
  const whole =
    wholes.find((column) => new Set(sampleOf(layout, column)).size > 1) ??
    wholes.find((column) => headed.includes(column)) ??
    wholes[0] ??
    headed.find((column) => mostly(sampleOf(layout, column), isZoned));
  const date = shaped('date') ?? headed.find((column) => namesDate(header[column] ?? ''));
  const dateParts =
    date === undefined && year !== undefined && month !== undefined ? defined(year, month, day) : [];
  const hasDate = date !== undefined || dateParts.length > 0;
  const clock =
    shaped('clock') ?? (hasDate && hour !== undefined ? undefined : headed.find((column) => column !== date));
  const clockParts =
    hasDate && clock === undefined && hour !== undefined ? defined(hour, minute, second) : [];

  const composed = [...defined(date), ...dateParts, ...defined(clock), ...clockParts];
  if (whole !== undefined || composed.length === 0) {
    const used = whole === undefined ? [...all] : [whole];
    const isAssumed = used.length === 0;
    if (isAssumed) used.push(...assumedColumns(layout));
    return { used, all, isAssumed, textOf: (cells) => used.map((column) => cells[column]).join(' ') };
  }
  return {
    used: composed,
    isAssumed: false,
    all,
    textOf(cells) {
      const join = (parts: number[], mark: string): string =>
        parts.map((column) => twoDigits(cells[column])).join(mark);
      const dateText = date === undefined ? join(dateParts, '-') : cells[date];
      const clockText = clock === undefined ? join(clockParts, ':') : cells[clock];
      return `${dateText} ${clockText}${clockParts.length === 1 ? ':00' : ''}`.trim();
    },
  };
}

/** Several `given` columns are put together as their headings and cells suggest, or else in their order. */
export function findTimeColumns(layout: Layout, given: number[] = []): TimeColumns {
  const guess = guessTimeColumns(layout);
  if (given.length === 0) return guess;
  const pick = (cells: string[]): string[] => given.map((column) => cells[column] ?? '');
  const sample = layout.sample.map(({ row, cells }) => ({ row, cells: pick(cells) }));
  const parts = guessTimeColumns({ ...layout, header: pick(layout.header), sample });
  const isComposed = given.length > 1 && parts.used.length === given.length;
  return {
    used: given,
    all: [...new Set([...given, ...guess.all])],
    isAssumed: false,
    textOf: (cells) => (isComposed ? parts.textOf(pick(cells)) : pick(cells).join(' ')),
  };
}
