// From one or more files to nodes and rounds.
import { resolve } from 'node:path';
import type { CodePage } from '../../input/code-page.js';
import { Refusal } from '../../input/refusal.js';
import { folded, isHistory, namesSummary } from './headings.js';
import { matchRounds, type Round, usualStep } from './matching.js';
import { fileNames, idKey, nodeNames, shortened } from './names.js';
import { readSeries, type Series } from './series.js';
import {
  checkAlikeEntities,
  checkAlikeSensors,
  checkOneQuantity,
  checkOneUnit,
  hasQuantitiesInRows,
  openSheet,
  type Sheet,
  type SheetChoice,
  unitsOf,
} from './sheet.js';
import { findSums, SUMMARY } from './totals.js';

export interface TableChoice extends SheetChoice {
  /** Of a file that has several sensors in its rows. "*" stands for any text. */
  entities?: string[] | undefined;
  /** The time from round to round in ms, in place of the sensors' usual one. */
  step?: number | undefined;
}

/** How the files were read. */
export interface Account {
  /** The headings of the time's columns. */
  time: string[];
  /** Nothing showed which column is the time, so it was guessed. */
  isTimeAssumed: boolean;
  /** The headings of the columns that name the sensors. */
  ids: string[];
  /** A column that states its unit, and one that does not. */
  unitDoubt?: { stated: string; unit: string; silent: string } | undefined;
  /** A node that was asked for, though it seems to sum up the others. */
  keptTotal?: string | undefined;
  /** Set if rows were matched by time. */
  matching?: { step: number; hasHistory: boolean };
  /** The heading of each node's column. */
  headings: string[];
  leftOut: { name: string; why: string }[];
  codePages: CodePage[];
}

export interface Table {
  /** Legal and distinct. */
  nodes: string[];
  account: Account;
  /** From the start, on every call. */
  rows(): AsyncIterable<Round> | Iterable<Round>;
}

const SAMPLED_ROUNDS = 200;

const headingOf = ({ header }: Sheet, column: number): string => header[column] || `column ${column + 1}`;

function unitDoubtOf(sheets: Sheet[]): Account['unitDoubt'] {
  const { names, units } = unitsOf(sheets);
  const unit = units.find(Boolean);
  const [stated, silent] = [unit, undefined].map((each) => names[units.indexOf(each)]);
  return unit && stated && silent ? { stated, unit, silent } : undefined;
}

function accountOf(sheets: Sheet[], headings: string[]): Account {
  return {
    time: [...new Set(sheets.flatMap((sheet) => sheet.time.used.map((column) => headingOf(sheet, column))))],
    isTimeAssumed: sheets.some(({ time }) => time.isAssumed && time.used.length > 0),
    ids: [],
    unitDoubt: unitDoubtOf(sheets),
    headings,
    leftOut: sheets.flatMap((sheet) =>
      [...sheet.others].map(([column, why]) => ({ name: headingOf(sheet, column), why })),
    ),
    codePages: [...new Set(sheets.flatMap(({ codePage }) => codePage ?? []))],
  };
}

/** A node in each column and a round in each row. It is streamed, and its times are only labels. */
function plainTable(sheet: Sheet, isNamedForFile: boolean): Table {
  const { file, header, readings, source, time, read } = sheet;
  const headings = readings.map((column) => header[column] ?? '');
  const account = accountOf([sheet], headings);
  if (source !== undefined) account.leftOut.push({ name: headingOf(sheet, source), why: 'labels' });
  return {
    nodes: nodeNames(isNamedForFile ? fileNames([file]) : headings),
    account,
    async *rows() {
      for await (const record of sheet.records()) {
        yield { time: time.textOf(record.cells), values: readings.map((column) => read(record, column)) };
      }
    },
  };
}

/** Archives have a file for each sensor and day. One id at the same time in two files is two sensors. */
function groupIntoNodes(series: Series[]): Series[][] {
  const precedes = (a: Series, b: Series): boolean => (a.points.at(-1)?.at ?? 0) < (b.points[0]?.at ?? 0);
  const continues = (a: Series, b: Series): boolean =>
    a.id !== undefined &&
    a.id === b.id &&
    a.sheet.header[a.column] === b.sheet.header[b.column] &&
    (precedes(a, b) || precedes(b, a));
  const nodes: Series[][] = [];
  for (const one of series) {
    const node = nodes.find((parts) => parts.every((part) => continues(part, one)));
    if (node) node.push(one);
    else nodes.push([one]);
  }
  return nodes;
}

/** For its file if it has one to itself, and otherwise for its id. */
function namesOf(nodes: Series[][], sheets: Sheet[]): string[] {
  const files = fileNames(sheets.map(({ file }) => file));
  const names = nodes.map((node) => {
    const { sheet, column, id } = node[0] as Series;
    const isShared = nodes.some((parts) => parts.some((part) => part.sheet === sheet && part.id !== id));
    const goesById =
      id !== undefined && (isShared || node.length > 1 || sheets.length === 1 || isHistory(sheet.header));
    const name = goesById ? id.replace(/^[a-z_]+\./, '') : files[sheets.indexOf(sheet)];
    if (sheet.readings.length === 1) return `${name}`;
    return `${sheets.length > 1 || isShared ? name : ''} ${sheet.header[column]}`;
  });
  return nodeNames(shortened(names));
}

function totalsAmong(nodes: Series[][], step: number): Series[][] {
  const own = nodes.filter(([first]) => !namesSummary(first?.id ?? ''));
  if (own.length < 2) return [];
  const rounds: Round['values'][] = [];
  for (const { values } of matchRounds(own, step)) if (rounds.push(values) >= SAMPLED_ROUNDS) break;
  const sums = findSums(rounds);
  return nodes.filter((node) => !own.includes(node) || sums.includes(own.indexOf(node)));
}

async function matchedTable(sheets: Sheet[], { entities = [], step: given }: TableChoice): Promise<Table> {
  if (entities.length === 0) await checkAlikeEntities(sheets.filter(({ header }) => isHistory(header)));
  const { series, skipped } = await readSeries(sheets, entities);
  checkAlikeSensors([...new Set(series.flatMap(({ id }) => id ?? []))], entities.length > 0);
  const step = given ?? usualStep(series);
  const all = groupIntoNodes(series);
  const totals = totalsAmong(all, step);
  // What the user named, as a file or an id, stays.
  const dropped = totals.filter(([first]) => first?.id && !entities.map(folded).includes(folded(first.id)));
  const nodes = all.filter((node) => !dropped.includes(node));
  const names = namesOf(nodes, sheets);
  const headings = nodes.flatMap((node) =>
    node.slice(0, 1).map(({ sheet, column }) => headingOf(sheet, column)),
  );
  const account = accountOf(sheets, headings);
  account.ids = [
    ...new Set(sheets.flatMap((sheet) => (sheet.source === undefined ? [] : headingOf(sheet, sheet.source)))),
  ];
  account.matching = { step, hasHistory: series.some(({ holdsUntil }) => holdsUntil !== undefined) };
  account.leftOut.push(...skipped.map((name) => ({ name, why: 'not picked' })));
  account.leftOut.push(...dropped.map(([first]) => ({ name: first?.id ?? '', why: SUMMARY })));
  account.keptTotal = names[nodes.findIndex((node) => totals.includes(node))];
  return { nodes: names, account, rows: () => matchRounds(nodes, step) };
}

async function hasSeveralSensors({ source, sample, records }: Sheet): Promise<boolean> {
  if (source === undefined) return false;
  const first = idKey(sample[0]?.cells[source] ?? '');
  for await (const { cells } of records()) if (cells[source] && idKey(cells[source]) !== first) return true;
  return false;
}

/** One file with a column for each node is read row by row. Any other files have their rows matched by time. */
export async function openTable(paths: string | string[], choice: TableChoice = {}): Promise<Table> {
  const { columns = [], entities = [], step } = choice;
  const files = [paths].flat();
  const twice = files.find(
    (file, index) => files.findIndex((other) => resolve(other) === resolve(file)) < index,
  );
  if (twice) throw new Refusal(`${twice} is named twice: name each file once`);
  const sheets: Sheet[] = [];
  for (const file of files) sheets.push(await openSheet(file, choice));
  if (entities.length > 0 && sheets.every(({ source }) => source === undefined)) {
    throw new Refusal(
      `--entity: ${files[0]} has no column that names sensors, such as entity_id; name one with --id COLUMN, or use --column`,
    );
  }

  const [first] = sheets;
  const isAlone =
    first && sheets.length === 1 && !isHistory(first.header) && !(await hasSeveralSensors(first));
  const hasSensorsInColumns =
    first &&
    sheets.length === 1 &&
    (isAlone ? first.source === undefined || !first.isSourceSure : hasQuantitiesInRows(first));
  if (!hasSensorsInColumns && columns.length === 0) checkOneQuantity(sheets);
  checkOneUnit(sheets);
  if (isAlone && entities.length === 0 && step === undefined) {
    return plainTable(first, columns.length > 0 && first.readings.length === 1);
  }
  return matchedTable(sheets, choice);
}
