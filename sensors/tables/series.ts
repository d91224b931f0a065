// A sensor's rows, taken out of its file and put in the order of their times.
import { Refusal } from '../../input/refusal.js';
import { isHistory, namesRowNumber, namesUnits } from './headings.js';
import { fits, hint, idKey, quoted } from './names.js';
import { unitOf } from './quantities.js';
import type { Sheet } from './sheet.js';
import { type DateOrder, type Moment, parseTime, slashedDate, TIME_KINDS } from './times.js';

export interface Point {
  at: number;
  /** As the file has it. */
  time: string;
  value: number | undefined;
}

export interface Series {
  sheet: Sheet;
  column: number;
  /** The sensor, as the file's source column names it. */
  id: string | undefined;
  points: Point[];
  /** In a history, a state holds until the next one, and the last until this time, where its file ends. */
  holdsUntil?: number;
}

const MAX_READINGS = 1_000_000;
const MAX_SENSORS = 1024;

/** The order that one of the file's dates proves, or else the dates that leave it open. */
async function orderIn(sheet: Sheet): Promise<DateOrder | Set<string>> {
  const open = new Set<string>();
  for await (const { cells } of sheet.records()) {
    const date = slashedDate(sheet.time.textOf(cells));
    if (!date) break;
    if (!parseTime(date, 'month first')) return 'day first';
    if (!parseTime(date, 'day first')) return 'month first';
    open.add(date);
  }
  return open;
}

/** For each file. One that proves no order goes by the others. On a single day, the order is of no account. */
async function dateOrders(sheets: Sheet[]): Promise<DateOrder[]> {
  const found: (DateOrder | Set<string>)[] = [];
  for (const sheet of sheets) found.push(await orderIn(sheet));
  const [proven, contrary] = new Set(found.filter((order) => typeof order === 'string'));
  const open = found.map((order) => (typeof order === 'string' ? [] : [...order]));
  const doubtful = sheets[open.findIndex((dates) => dates.length > 0)];
  const isOneDay = open.every((dates) => dates.length === 1) && new Set(open.flat()).size === 1;
  if (doubtful && !isOneDay && (!proven || contrary)) {
    throw new Refusal(
      `${doubtful.file}: its dates could have the day or the month first; write them as 2024-01-31`,
    );
  }
  return found.map((order) => (typeof order === 'string' ? order : (proven ?? 'day first')));
}

/** Clocks that go back in autumn repeat a few times. More mean that the rows differ in something else. */
function checkRepeats({ sheet, points }: Series): void {
  const repeats = points.filter(
    ({ at, value }, i) => at === points[i - 1]?.at && value !== points[i - 1]?.value,
  );
  if (repeats.length > points.length / 4) {
    throw new Refusal(
      `${sheet.file}: many rows give one sensor different readings at the same time, such as ${repeats[0]?.time}; ` +
        'name the column that tells sensors apart with --id COLUMN, or keep one quantity with --where COLUMN=VALUE',
    );
  }
}

/** Gives each row's time, and refuses one that cannot be compared with those before it. */
function timeReader(): (where: string, time: string, order: DateOrder) => Moment {
  let first: { where: string; kind: Moment['kind'] } | undefined;
  return (where, time, order) => {
    const moment = parseTime(time, order);
    if (!moment)
      throw new Refusal(
        `${where}: no time to match this row by; write it as 2024-01-31 18:00, or name another column with --time COLUMN`,
      );
    first ??= { where, kind: moment.kind };
    if (moment.kind === first.kind) return moment;
    throw new Refusal(
      `${where}: ${TIME_KINDS[moment.kind]} cannot be matched with ${TIME_KINDS[first.kind]} ` +
        `(${first.where}); write all times alike, or name another column with --time COLUMN`,
    );
  };
}

/** Gives each sensor's id as it was first spelled. */
function idReader(): (where: string, cell?: string) => string {
  const spellings = new Map<string, string>();
  return (where, cell) => {
    if (!cell)
      throw new Refusal(
        `${where}: this row names no sensor; name it in every row, or name another column with --id COLUMN`,
      );
    const key = idKey(cell);
    if (!spellings.has(key)) spellings.set(key, cell);
    return spellings.get(key) ?? cell;
  };
}

/** Refuses a row whose cell under a heading such as "unit" differs from those before it. */
function unitChecker(): (where: string, heading?: string, cell?: string) => void {
  let first: { cell: string; unit: string } | undefined;
  return (where, heading = '', cell = '') => {
    const unit = cell !== first?.cell && cell !== '' && unitOf(cell);
    if (unit) first ??= { cell, unit };
    if (!unit || !first || unit === first.unit) return;
    throw new Refusal(
      `${where}: the units differ: ${unit} follows ${first.unit}; keep one with --where ${quoted(`${heading}=${first.cell}`)}`,
    );
  };
}

function checkHasTime({ file, header, headerRow, time }: Sheet): void {
  const isCount = (column: number): boolean => namesRowNumber(header[column] ?? '');
  if (time.isAssumed && time.used.every(isCount)) {
    throw new Refusal(
      `${file}, row ${headerRow}: no column of times to match the rows by; name it with --time COLUMN`,
    );
  }
}

/** A series for each column and sensor of each file. With `entities`, only of the sensors that fit one. */
export async function readSeries(
  sheets: Sheet[],
  entities: string[],
): Promise<{ series: Series[]; skipped: string[] }> {
  for (const sheet of sheets) checkHasTime(sheet);
  const orders = await dateOrders(sheets);
  const momentOf = timeReader();
  const idOf = idReader();
  const checkUnit = unitChecker();
  const isWanted = new Map<string, boolean>();
  const series: Series[] = [];
  let count = 0;

  for (const [index, sheet] of sheets.entries()) {
    const { file, source, readings } = sheet;
    const units = sheet.header.findIndex(namesUnits);
    const byId = new Map<string | undefined, Series[]>();
    let end = Number.NEGATIVE_INFINITY;
    for await (const record of sheet.records()) {
      const where = `${file}, row ${record.row}`;
      const time = sheet.time.textOf(record.cells);
      const { at, kind } = momentOf(where, time, orders[index] ?? 'day first');
      end = Math.max(end, at);
      const id = source === undefined ? undefined : idOf(where, record.cells[source]);
      if (id !== undefined && !isWanted.has(id)) {
        isWanted.set(id, entities.length === 0 || entities.some((pattern) => fits(pattern, id)));
      }
      if (id !== undefined && !isWanted.get(id)) continue;
      checkUnit(where, sheet.header[units], record.cells[units]);
      const own = byId.get(id) ?? readings.map((column): Series => ({ sheet, column, id, points: [] }));
      byId.set(id, own);
      if (kind === 'clock' && at < (own[0]?.points.at(-1)?.at ?? at)) {
        throw new Refusal(
          `${where}: the clock goes back, and no date says to which day; add the dates, or name their column too with --time DATE CLOCK`,
        );
      }
      for (const { column, points } of own) points.push({ at, time, value: sheet.read(record, column) });
      count += own.length;
      if (count > MAX_READINGS || byId.size > MAX_SENSORS) {
        throw new Refusal(
          `${where}: over the limit of ${MAX_READINGS} readings or ${MAX_SENSORS} sensors to match by time; take fewer, with --entity ID or --where COLUMN=VALUE`,
        );
      }
    }
    for (const one of [...byId.values()].flat()) {
      one.points.sort((a, b) => a.at - b.at);
      if (isHistory(sheet.header)) one.holdsUntil = end;
      else checkRepeats(one);
      series.push(one);
    }
  }

  const ids = [...isWanted.keys()];
  const stray = entities.find((pattern) => !ids.some((id) => fits(pattern, id)));
  if (stray !== undefined) throw new Refusal(`--entity: no entity "${stray}"; ${hint(stray, ids)}`);
  return { series, skipped: ids.filter((id) => !isWanted.get(id)) };
}
