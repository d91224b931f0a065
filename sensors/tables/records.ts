import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { CsvError, type Info, parse } from 'csv-parse';
import { type CodePage, guessCodePage } from '../../input/code-page.js';
import { Refusal } from '../../input/refusal.js';
import { decodeStream, isCodeFence } from '../../input/text.js';
import { unreadable } from '../../input/unreadable.js';

/** `row` counts the file's lines from 1. Cells are trimmed. */
export interface TableRecord {
  row: number;
  cells: string[];
}

const MAX_MEGABYTES = 256;
const MAX_ROW_LENGTH = 100_000;
const SNIFFED_LINES = 60;
const SNIFFED_BYTES = 65_536;

/** A comma comes late because it also marks decimals, and a space because times hold one. */
const DELIMITERS = ['\t', ';', '|', ',', ' '];

async function checkSize(file: string): Promise<void> {
  const stats = await stat(file);
  if (!stats.isFile()) throw new Refusal(`${file} is a folder, pipe or device: name an ordinary file`);
  if (stats.size > MAX_MEGABYTES * 2 ** 20) {
    throw new Refusal(`${file} is over the limit of ${MAX_MEGABYTES} MB for a table: split it`);
  }
}

export async function findCodePage(file: string): Promise<CodePage | undefined> {
  const start = await buffer(createReadStream(file, { end: SNIFFED_BYTES - 1 }));
  const lastBreak = Math.max(start.lastIndexOf('\n'), start.lastIndexOf('\r'));
  return guessCodePage(start.length < SNIFFED_BYTES ? start : start.subarray(0, lastBreak + 1));
}

/** The file's lines, a batch at a time. */
async function* readLines(file: string): AsyncGenerator<string[]> {
  let unfinished = '';
  let rowsBefore = 0;
  try {
    await checkSize(file);
    const codePage = await findCodePage(file);
    for await (const text of decodeStream(createReadStream(file), file, codePage)) {
      const lines = (unfinished + text).split('\n');
      const long = lines.findIndex((line) => line.length > MAX_ROW_LENGTH);
      if (long >= 0) {
        throw new Refusal(
          `${file}, row ${rowsBefore + long + 1}: over the limit of ${MAX_ROW_LENGTH} characters; ` +
            'put each row on a line of its own',
        );
      }
      unfinished = lines.pop() ?? '';
      rowsBefore += lines.length;
      yield lines;
    }
  } catch (error) {
    throw unreadable(file, error);
  }
  // 0x1a is the end-of-file mark of DOS.
  yield [unfinished.replaceAll('\x1a', '')];
}

export async function findDelimiter(file: string): Promise<string> {
  let sample: string[] = [];
  for await (const lines of readLines(file)) {
    sample = sample.concat(lines.filter((line) => line.trim() !== '')).slice(0, SNIFFED_LINES);
    if (sample.length === SNIFFED_LINES) break;
  }
  const unquoted = sample.map((line) => line.replace(/"[^"]*"/g, 'x').replace(/^ +|[ \t]+$/g, ''));
  const count = (delimiter: string): number => unquoted.filter((line) => line.includes(delimiter)).length;
  const most = Math.max(...DELIMITERS.map(count));
  return DELIMITERS.find((delimiter) => count(delimiter) > most / 2) ?? ',';
}

async function* readText(file: string, delimiter: string): AsyncGenerator<string> {
  for await (const lines of readLines(file)) {
    const tidy = delimiter === ' ' ? lines.map((line) => line.trim().replace(/\s+/g, ' ')) : lines;
    yield tidy.map((line) => `${line}\n`).join('');
  }
}

const PLAIN = /^[\w.:-]*$/;

const bare = (cell: string): string =>
  PLAIN.test(cell)
    ? cell
    : cell
        .replace(/\p{Cf}/gu, '')
        .trim()
        .replace(/^=?["“„](.*)["”“]$/, '$1')
        .trim();

/** Every record that holds something. */
export async function* readRecords(file: string, delimiter: string): AsyncGenerator<TableRecord> {
  const parser = parse({
    delimiter,
    record_delimiter: '\n',
    info: true,
    relax_quotes: true,
    relax_column_count: true,
    skip_empty_lines: true,
    max_record_size: 4 * MAX_ROW_LENGTH,
  });
  // A failure on either side surfaces in the loop below.
  pipeline(readText(file, delimiter), parser, () => {});
  try {
    for await (const { record, info } of parser as AsyncIterable<{ record: string[]; info: Info }>) {
      const cells = record.map(bare);
      if (cells.some((cell) => cell !== '') && !isCodeFence(cells.join(' ')))
        yield { row: info.lines, cells };
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const row = Number(error.records) + Number(error.empty_lines) + 1;
    throw new Refusal(
      `${file}, row ${row}, column ${Number(error.index) + 1}: a quotation mark is never closed; close or remove it`,
    );
  }
}
