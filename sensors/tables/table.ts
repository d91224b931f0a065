import { Refusal } from '../../input/refusal.js';
import { cellReader } from './cells.js';
import { openLayout } from './layout.js';
import { nodeNames } from './names.js';

export interface TableRow {
  time: string;
  /** One for each node; undefined is no reading. */
  values: (number | undefined)[];
}

interface Table {
  /** Legal and distinct, one for each column of readings. */
  nodes: string[];
  /** Streams the file from its start, on every call. */
  rows(): AsyncIterable<TableRow>;
}

const TIME_HEADING =
  /^(date|time|date[ _]?time|timestamp|last_changed|elapsed|epoch|seconds)([ _([]+(s|ms|min|h|utc)[)\]]?)?$/i;
const REMARKS_HEADING = /^(note|remark|comment)s?$/i;

/** A readings table: the time in the first column, a node in each further one, a round in each row. */
export async function openTable(file: string): Promise<Table> {
  const layout = await openLayout(file);
  const columns = layout.header.flatMap((heading, column) =>
    column === 0 || REMARKS_HEADING.test(heading) ? [] : column,
  );
  const nodes = nodeNames(columns.map((column) => layout.header[column] ?? ''));
  if (nodes.length === 0) {
    throw new Refusal(
      `${file}, row ${layout.headerRow}: only one column; ` +
        'put the time first and then a column for each node, separated by commas, semicolons or tabs',
    );
  }
  const misplaced = layout.header.findLastIndex((heading) => TIME_HEADING.test(heading));
  if (misplaced > 0) {
    throw new Refusal(
      `${file}, row ${layout.headerRow}, column ${misplaced + 1}: this column holds times, not readings; ` +
        'keep the time in the first column only',
    );
  }
  const read = cellReader(layout, columns);
  return {
    nodes,
    async *rows() {
      for await (const record of layout.records()) {
        yield { time: record.cells[0] ?? '', values: columns.map((column) => read(record, column)) };
      }
    },
  };
}
