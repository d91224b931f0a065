// Times as loggers and spreadsheets write them. The machine's own time zone plays no part.
import { parseNumber } from '../../input/number.js';

/** Only times of one kind can be compared. */
export const TIME_KINDS = {
  zoned: 'a time with a zone',
  local: 'a time with no zone',
  clock: 'a time with no date',
  number: 'a plain number',
};

export interface Moment {
  /** In milliseconds. A plain number counts as seconds. */
  at: number;
  kind: keyof typeof TIME_KINDS;
}

export type DateOrder = 'day first' | 'month first';

type Day = [year: number, month: number, day: number];

const LONGEST = 64;
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

const DATE_AND_CLOCK =
  /^(.*?)(?:[\sT,_]*(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?$/i;
const YEAR_FIRST =
  /^(\d{4})[-/.年년] ?(\d\d?)[-/.月월] ?(\d\d?)[日일.]?$|^(\d{4})-(\d\d)$|^(\d{4})(\d\d)(\d\d)$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/;
const NAMED_MONTH = /^(?:(\d\d?)[-. ]+([a-z]{3,9})|([a-z]{3,9})\.? (\d\d?))[-., ]+(\d{4}|\d\d)$/i;

const fullYear = (year: string = ''): number => Number(year) + (year.length === 2 ? 2000 : 0);

function parseDay(text: string, order: DateOrder): Day | undefined {
  const [year, month, day = '1'] = YEAR_FIRST.exec(text)?.slice(1).filter(Boolean) ?? [];
  if (year) return [Number(year), Number(month), Number(day)];
  const [, first, mark, second, last] = YEAR_LAST.exec(text) ?? [];
  if (last) {
    const isDayFirst = mark === '.' || order === 'day first';
    return [fullYear(last), Number(isDayFirst ? second : first), Number(isDayFirst ? first : second)];
  }
  const named = NAMED_MONTH.exec(text);
  if (!named) return undefined;
  const name = (named[2] ?? named[3] ?? '').slice(0, 3).toLowerCase();
  return [fullYear(named[5]), MONTHS.indexOf(name) + 1, Number(named[1] ?? named[4])];
}

function startOf([year, month, day]: Day): number {
  const date = new Date(Date.UTC(year, month - 1, day));
  return date.getUTCMonth() === month - 1 ? date.getTime() : Number.NaN;
}

function offsetMinutes(zone: string = ''): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  return (sign === '-' ? -1 : 1) * (60 * Number(hours) + Number(minutes));
}

/** Unix time shows in its size, in seconds or in milliseconds. */
function fromNumber(value: number): Moment {
  if (value >= 1e12 && value < 1e13) return { at: value, kind: 'zoned' };
  return { at: 1000 * value, kind: value >= 1e9 && value < 1e10 ? 'zoned' : 'number' };
}

export function parseTime(text: string, order: DateOrder): Moment | undefined {
  if (text === '' || text.length > LONGEST) return undefined;
  const number = text.includes(':') ? undefined : parseNumber(text);
  if (number !== undefined) return fromNumber(number);
  const [, date, hour = '0', minute = '0', second = '0', half, zone] = DATE_AND_CLOCK.exec(text) ?? [];
  const day: Day | undefined = date === '' ? [1970, 1, 1] : parseDay(date ?? '', order);
  if (!day || Number(hour) > 24 || Number(minute) > 59) return undefined;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const minutes = 60 * hours + Number(minute) - offsetMinutes(zone);
  const at = startOf(day) + 60_000 * minutes + Math.round(1000 * Number(second.replace(',', '.')));
  if (Number.isNaN(at)) return undefined;
  return { at, kind: date === '' ? 'clock' : zone ? 'zoned' : 'local' };
}

/** What a cell is by its look alone. A plain number looks like none of them. */
export function timeShape(text: string): 'date' | 'clock' | 'both' | undefined {
  if (parseNumber(text) !== undefined) return undefined;
  const moment = parseTime(text, 'day first') ?? parseTime(text, 'month first');
  if (!moment) return undefined;
  if (moment.kind === 'clock') return 'clock';
  return text.includes(':') ? 'both' : 'date';
}

export const isZoned = (text: string): boolean => parseTime(text, 'day first')?.kind === 'zoned';

/** The date, if its day and month may come in either order, as in 01/02/2024. */
export function slashedDate(text: string): string | undefined {
  return /^\d\d?([-/])\d\d?\1\d{2,4}/.exec(text)?.[0];
}
