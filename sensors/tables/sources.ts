// Which column says which sensor a row comes from. A heading may tell, and so do times that repeat or start again.
import { Refusal } from '../../input/refusal.js';
import { isText, isValue, isWhole } from './cells.js';
import {
  isBookkeeping,
  isHistory,
  isInflux,
  namesLabel,
  namesMonthOrWeekday,
  namesPlace,
  namesRemarks,
  namesSource,
  namesSourceId,
} from './headings.js';
import { ENOUGH_ROWS, type Layout, sampleOf } from './layout.js';
import { idKey } from './names.js';
import { namesQuantity, unlikePair } from './quantities.js';
import type { TimeColumns } from './time-columns.js';
import { parseTime, timeShape } from './times.js';

export interface Sources {
  source: number | undefined;
  /** The column does name sensors, and not just where one of them was. */
  isSourceSure: boolean;
  /** A second column that sets rows of one time apart, so that a source's rows are not one sensor's. */
  rival?: number | undefined;
}

interface Candidate {
  heading: string;
  column: number;
  /** The first ones, without gaps. */
  cells: string[];
}

const HOUR = 3_600_000;
const MAX_STARTS = 4096;
const HOPELESS_LEAD = -20;

/** pandas writes 7 as 7.0 in a column with a gap. */
const mayBeId = (cell: string): boolean => /^\d+([.,]0)?$/.test(cell) || !isValue(cell);

/** Each time has the same few values in the column, and none of them twice. */
function tellsRowsApart({ sample }: Layout, time: TimeColumns, column: number): boolean {
  const byTime = new Map<string, Set<string | undefined>>();
  for (const { cells } of sample) {
    const at = time.textOf(cells);
    byTime.set(at, (byTime.get(at) ?? new Set<string | undefined>()).add(cells[column]));
  }
  const sizes = [...byTime.values()].map(({ size }) => size);
  const values = new Set(sample.map(({ cells }) => cells[column]));
  return (
    sizes.reduce((sum, size) => sum + size) >= 0.95 * sample.length &&
    values.size <= Math.min(1.25 * Math.max(...sizes), sample.length / 2)
  );
}

/** Whether `next` turns back into a run of times, and further than clocks do in autumn. */
function startsAgain(first: string, last: string, next: string): boolean {
  if (first === last || next === first) return first !== last;
  const verdicts = (['day first', 'month first'] as const).flatMap((order) => {
    const [from, to, at] = [first, last, next].map((text) => parseTime(text, order)?.at);
    if (from === undefined || to === undefined || at === undefined) return [];
    const back = Math.sign(to - from) * (to - at);
    return back > Math.min(Math.abs(to - from) / 2, HOUR);
  });
  return verdicts.length > 0 && verdicts.every(Boolean);
}

interface Blocks {
  column: number;
  /** The first row, and each at which the column changes and the times start again. */
  starts: string[][];
}

/** Up to a broken row, which is refused if a round comes to need it. */
async function* soundRows(layout: Layout): AsyncGenerator<string[]> {
  try {
    for await (const { cells } of layout.records()) yield cells;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
}

/**
 * The columns by which the table is sorted, with the times starting again at most of their changes; the finest first.
 * One household can fill many megabytes, so this reads on until the file ends or no candidate is left.
 */
async function findBlocks(layout: Layout, time: TimeColumns, candidates: Candidate[]): Promise<Blocks[]> {
  let last = layout.sample[0]?.cells ?? [];
  // `lead` counts the changes at which the times start again, less those at which they go on.
  let open = candidates.map(({ column }) => ({ column, starts: [last], first: last, lead: 0 }));
  for await (const cells of soundRows(layout)) {
    for (const run of open) {
      if (cells[run.column] === last[run.column]) continue;
      const isStart = startsAgain(time.textOf(run.first), time.textOf(last), time.textOf(cells));
      if (isStart && run.starts.length < MAX_STARTS) run.starts.push(cells);
      run.lead += isStart ? 1 : -1;
      run.first = cells;
    }
    last = cells;
    open = open.filter(({ lead }) => lead > HOPELESS_LEAD);
    if (open.length === 0) break;
  }
  return open.filter(({ lead }) => lead > 0).sort((a, b) => b.starts.length - a.starts.length);
}

/** Whether one sensor starts twice, with different values in the column. */
function startsTwice(blocks: Blocks[], source: number, column: number): boolean {
  const seen = new Map<string, string | undefined>();
  return blocks
    .flatMap(({ starts }) => starts)
    .some((cells) => {
      const id = idKey(cells[source] ?? '');
      if (!seen.has(id)) seen.set(id, cells[column]);
      return seen.get(id) !== cells[column];
    });
}

/** "room" may also head a sensor's readings, so most headings need the cells to bear them out. */
function headedSource(columns: Candidate[]): Candidate | undefined {
  const isFixed = (cells: string[]): boolean => cells.length >= ENOUGH_ROWS && new Set(cells).size === 1;
  return (
    columns.find(({ heading }) => namesSourceId(heading)) ??
    columns.find(({ heading, cells }) => namesSource(heading) && isText(cells)) ??
    columns.find(({ heading, cells }) => namesPlace(heading) && cells.every(isWhole) && isFixed(cells))
  );
}

/** `given` is the user's word, and null says that there is no such column. */
export async function findSources(
  layout: Layout,
  time: TimeColumns,
  given?: number | null,
): Promise<Sources> {
  const { header } = layout;
  if (given === null || time.isAssumed) return { source: given ?? undefined, isSourceSure: true };
  const columns = header
    .map((heading, column) => ({ heading, column, cells: sampleOf(layout, column) }))
    .filter(
      ({ heading, column, cells }) =>
        cells.length > 0 && !time.all.includes(column) && !namesRemarks(heading),
    );
  const named = given ?? headedSource(columns)?.column;
  const isSure = given !== undefined || namesSourceId(header[named ?? -1] ?? '');
  if (isHistory(header) || header.length - time.all.length < 2)
    return { source: named, isSourceSure: isSure };

  // Where nothing else decides, words name sensors sooner than numbers do.
  const isLabel = ({ heading, cells }: Candidate): boolean =>
    isText(cells) || namesSource(heading) || namesLabel(heading);
  const candidates = columns
    .filter(({ heading, cells }) => !isBookkeeping(heading, header) && cells.every(mayBeId))
    .sort((a, b) => Number(isLabel(b)) - Number(isLabel(a)));
  // A sensor's whole numbers can fall into either pattern by chance, over a few times or with no dates.
  const isNarrow = columns.filter((each) => !isLabel(each)).length <= 2;
  const trusted = (isClear: boolean): Candidate[] =>
    candidates.filter((each) => isClear || isNarrow || isLabel(each));
  const times = new Set(layout.sample.map(({ cells }) => time.textOf(cells)));
  const repeats = times.size <= 0.75 * layout.sample.length;
  const mingled = trusted(times.size >= 2 * ENOUGH_ROWS).find(
    ({ column }) => repeats && tellsRowsApart(layout, time, column),
  );
  const [firstTime = ''] = times;
  // Clocks start again with each day's name.
  const undated = trusted(timeShape(firstTime) !== 'clock').filter(
    ({ cells }) => !namesMonthOrWeekday(cells[0] ?? ''),
  );
  const blocks = await findBlocks(layout, time, undated);
  // InfluxDB's words are all tags and fields, so there a single time is enough.
  const tag = candidates.find(
    ({ cells }) => repeats && isInflux(header) && isText(cells) && new Set(cells).size > 1,
  );
  const source = named ?? (mingled ?? blocks[0] ?? tag)?.column;

  const isBlocked = (wanted: number | undefined): boolean => blocks.some(({ column }) => column === wanted);
  const isRival = ({ column, cells }: Candidate): boolean =>
    column !== source &&
    isText(cells) &&
    ((source !== undefined && isBlocked(column) && startsTwice(blocks, source, column)) ||
      (repeats && unlikePair([...new Set(cells)]) !== undefined));
  return { source, isSourceSure: isSure || isBlocked(source), rival: candidates.find(isRival)?.column };
}

/** How to make one sensor of each source: the column that names sensors, and a value of the other to keep. */
export function cureOf(
  layout: Layout,
  source: number | undefined,
  rival: number,
): [id: string | undefined, where: string] {
  const firstOf = (column: number): string => sampleOf(layout, column)[0] ?? '';
  const isSwapped = source !== undefined && namesQuantity(firstOf(source)) && !namesQuantity(firstOf(rival));
  const [id, kept] = isSwapped ? [rival, source] : [source, rival];
  return [layout.header[id ?? -1], `${layout.header[kept]}=${firstOf(kept)}`];
}
