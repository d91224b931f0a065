// Columns and ids that sum up the others, and so are no sensor's own.
import type { CellReader } from './cells.js';
import { namesSummary } from './headings.js';
import type { Layout } from './layout.js';
import type { TableRecord } from './records.js';

export const SUMMARY = 'a summary of the others';

/** Of the parts beside the largest, so that two like sensors and an idle one make no sum. */
const ROUNDING = 0.02;

/** Sums also come about by chance, as 1, 2 and 3 do. So each different row adds to the proof. */
const PROOF = { needed: 10, exactOfThree: 10, exactOfTwo: 4, rounded: 1 };

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

interface Row {
  values: (number | undefined)[];
  sum: number;
  /** The magnitudes, largest first, without zeros. */
  sizes: number[];
  size: number;
}

function isSumOfOthers(rows: Row[], index: number): boolean {
  let [proof, misses, allowed] = [0, 0, 0];
  for (const { values, sum, sizes, size } of rows) {
    const total = values[index];
    if (total === undefined) continue;
    const miss = Math.abs(sum - 2 * total);
    const isExact = miss <= 1e-9 * size;
    // A spreadsheet adds a gap as 0, and a meter counts what a silent sensor missed.
    if (!isExact && values.includes(undefined)) continue;
    const parts = sizes.length - (total === 0 ? 0 : 1);
    const largest = sizes[sizes[0] === Math.abs(total) ? 1 : 0] ?? 0;
    misses += isExact ? 0 : miss;
    allowed += ROUNDING * Math.max(size - Math.abs(total) - largest, 0);
    if (parts < 2 || total === 0) continue;
    proof += isExact ? PROOF[parts > 2 ? 'exactOfThree' : 'exactOfTwo'] : PROOF.rounded;
  }
  return proof >= PROOF.needed && misses <= allowed;
}

/** A bad cell is refused if a round comes to need it. */
function readOrSkip(read: CellReader, record: TableRecord, column: number): number | undefined {
  try {
    return read(record, column);
  } catch {
    return undefined;
  }
}

/** The places in each row whose value is the sum of the others. */
export function findSums(table: Row['values'][]): number[] {
  const distinct = new Map<string, Row>();
  for (const values of table) {
    const filled = values.filter((value) => value !== undefined);
    const sizes = filled
      .map(Math.abs)
      .filter(Boolean)
      .sort((a, b) => b - a);
    distinct.set(values.join(), { values, sum: sum(filled), sizes, size: sum(sizes) });
  }
  const rows = [...distinct.values()];
  return [...(table[0] ?? []).keys()].filter((index) => isSumOfOthers(rows, index));
}

/** Among the `picked` of `all` readings: by their headings or, in any language, by their numbers. */
export function findTotals(layout: Layout, read: CellReader, all: number[], picked: number[]): number[] {
  const isOwn = (column: number): boolean => !namesSummary(layout.header[column] ?? '');
  const own = picked.filter(isOwn);
  if (own.length === 0 || all.filter(isOwn).length < 2) return [];
  const sums = findSums(layout.sample.map((record) => own.map((column) => readOrSkip(read, record, column))));
  return picked.filter((column) => !isOwn(column) || sums.includes(own.indexOf(column)));
}
