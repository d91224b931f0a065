import { Refusal } from '../../input/refusal.js';
import { cellReader, isNumber } from '../../sensors/tables/cells.js';
import { isComment, isSummary } from '../../sensors/tables/layout.js';
import { findDelimiter, readRecords, type TableRecord } from '../../sensors/tables/records.js';
import { MAX_NODES, type Position } from './placement.js';

const MAX_ROWS = 2 * MAX_NODES;

const FORM = 'write each node as "name x y" or "x y", in metres, or head two columns "x" and "y"';

const METRES = /^[[(]?(m|metres?|meters?)[)\]]?$/i;
const OTHER_AXIS = /^([xyz]|lat|latitude|lon|lng|longitude)$/i;

const isPoint = ({ cells }: TableRecord): boolean => cells.filter(isNumber).length >= 2;

/** A first row with one bad cell must be refused, not skipped as a title. */
const startsData = ({ cells }: TableRecord): boolean =>
  isNumber(cells[0] ?? '') || (cells.length === 3 && cells.some(isNumber)) || cells.slice(-2).every(isNumber);

function tooMany(file: string): Refusal {
  return new Refusal(`${file} is over the limit of ${MAX_NODES} positions; drop some`);
}

async function splitBy(file: string, delimiter: string): Promise<{ delimiter: string; all: TableRecord[] }> {
  const all: TableRecord[] = [];
  for await (const { row, cells } of readRecords(file, delimiter)) {
    if (isComment(cells) || isSummary(cells)) continue;
    if (all.push({ row, cells: cells.slice(0, cells.findLastIndex(Boolean) + 1) }) > MAX_ROWS) {
      throw tooMany(file);
    }
  }
  return { delimiter, all };
}

/** "7 21,5 23" holds a comma, but spaces separate it. */
async function split(file: string): Promise<{ delimiter: string; all: TableRecord[] }> {
  const found = await splitBy(file, await findDelimiter(file));
  if (found.delimiter !== ',') return found;
  const spaced = await splitBy(file, ' ').catch(() => found);
  return spaced.all.filter(isPoint).length > found.all.filter(isPoint).length ? spaced : found;
}

function axesIn(header: string[]): [number, number] | undefined {
  const [x = -1, y = -1] = [/^x(?![a-z])/i, /^y(?![a-z])/i].map((axis) =>
    header.findIndex((heading) => axis.test(heading)),
  );
  return x >= 0 && y >= 0 ? [x, y] : undefined;
}

/** With no header, three columns could also be x, y and z; but no node is named "2.5" or named twice. */
function unheadedAxes(file: string, body: TableRecord[]): [number, number] {
  const width = body[0]?.cells.length ?? 0;
  const names = new Set<string>();
  for (const { row, cells } of body) {
    if (cells.length !== width || width > 3) {
      throw new Refusal(
        `${file}, row ${row}: ${cells.length} ${cells.length > 1 ? 'cells' : 'cell'}; ${FORM}`,
      );
    }
    const [name = ''] = cells;
    if (width === 3 && (names.has(name) || (isNumber(name) && /\d[.,]\d/.test(name)))) {
      throw new Refusal(`${file}, row ${row}, column 1: not the name of a new node; ${FORM}`);
    }
    names.add(name);
  }
  return [width - 2, width - 1];
}

function findBody(file: string, all: TableRecord[]): { header: string[]; body: TableRecord[] } {
  const headed = all.findIndex(({ cells }) => axesIn(cells));
  const header = all[headed]?.cells;
  if (header) {
    const isBody = ({ cells }: TableRecord): boolean =>
      cells.join() !== header.join() && (cells.some(isNumber) || !cells.some((cell) => METRES.test(cell)));
    return { header, body: all.slice(headed + 1).filter(isBody) };
  }
  const start = all.findIndex(startsData);
  const above = all[start - 1];
  if (above?.cells.some((cell) => OTHER_AXIS.test(cell))) {
    throw new Refusal(`${file}, row ${above.row}: these columns are not x and y; ${FORM}`);
  }
  return { header: [], body: start < 0 ? [] : all.slice(start) };
}

/** A node a row, in any form that a readings table may take. */
export async function readPositions(file: string): Promise<Position[]> {
  const { delimiter, all } = await split(file);
  const { header, body } = findBody(file, all);
  if (body.length < 2) throw new Refusal(`${file} has fewer than two positions; ${FORM}`);
  if (body.length > MAX_NODES) throw tooMany(file);

  const axes = axesIn(header) ?? unheadedAxes(file, body);
  const read = cellReader({ file, delimiter, header, sample: body }, axes);
  const coordinate = (record: TableRecord, column: number): number => {
    const value = isNumber(record.cells[column] ?? '') ? read(record, column) : undefined;
    if (value !== undefined) return value;
    throw new Refusal(`${file}, row ${record.row}, column ${column + 1}: not a number; ${FORM}`);
  };
  return body.map((record) => ({ x: coordinate(record, axes[0]), y: coordinate(record, axes[1]) }));
}
