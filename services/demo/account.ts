// How the readings were read, so that a wrong guess is seen before the first round.
import { listed } from '../../sensors/tables/names.js';
import type { Account, Table } from '../../sensors/tables/table.js';

const MOST_NODES = 64;

/** Sensors of one quantity seldom peak so many times apart. */
const SUSPECT_RATIO = 20;

/** What loggers and archives write for no reading. */
const NO_READING = [-99, -99.9, -127, -200, -999, -999.9, -9999, -99_999];

/** What a first pass over the rounds found. */
export interface Survey {
  rounds: number;
  /** The least reading. */
  low: number;
  /** The largest magnitude among the readings of each node that takes part. */
  sizes: number[];
  hasRepeatedTimes: boolean;
}

function spanText(ms: number): string {
  const [unit, size] = Object.entries({ h: 3_600_000, min: 60_000 }).find(([, size]) => ms % size === 0) ?? [
    's',
    1000,
  ];
  return `${Number((ms / size).toPrecision(4))} ${unit}`;
}

function timeText({ time, isTimeAssumed }: Account): string {
  if (time.length === 0) return 'no column';
  return (
    listed(time) +
    (isTimeAssumed ? ' (a guess: no heading names the time, so give --time if it is wrong)' : '')
  );
}

function roundsText({ matching }: Account): string {
  if (!matching) return 'one for each row';
  const { step, hasHistory } = matching;
  const held = hasHistory ? '; a state holds until the next' : '';
  return `matched by time, ${step > 0 ? `about ${spanText(step)} apart` : 'one for each time in the rows'}${held}`;
}

function nodesText(names: string[], { headings, ids }: Account): string {
  const [heading = '', other] = new Set(headings.slice(0, names.length));
  if (other === undefined)
    return `${listed(names, MOST_NODES)}, from column ${listed([heading])}${ids.length > 0 ? `, by ${listed(ids)}` : ''}`;
  const described = names.map((name, node) =>
    name === headings[node]?.toLowerCase() || !headings[node] ? name : `${name} (${headings[node]})`,
  );
  return listed(described, MOST_NODES);
}

function leftOutText(leftOut: Account['leftOut']): string {
  const byReason = new Map<string, Set<string>>();
  for (const { name, why } of leftOut) byReason.set(why, (byReason.get(why) ?? new Set<string>()).add(name));
  return [...byReason].map(([why, names]) => `${listed([...names])} (${why})`).join('; ') || 'nothing';
}

function doubts({ nodes, account }: Table, { low, sizes, hasRepeatedTimes }: Survey): string[] {
  const found: string[] = [];
  const { unitDoubt, keptTotal, leftOut, ids } = account;
  const isLone = nodes.length === 1 && ids.length === 0 && leftOut.some(({ why }) => why === 'text');
  if (hasRepeatedTimes || isLone)
    found.push(
      `${hasRepeatedTimes ? 'times repeat' : 'there is one node'}. If a column names each row's sensor, give it with --id.`,
    );
  if (keptTotal) found.push(`${keptTotal} seems to be the sum of the others. If so, leave it out.`);
  if (unitDoubt) {
    const { stated, unit, silent } = unitDoubt;
    found.push(
      `${listed([stated])} is in ${unit}, and ${listed([silent])} states no unit. They must be alike.`,
    );
  }
  const [least, most] = [Math.min(...sizes.filter(Boolean)), Math.max(...sizes)];
  const [small, large] = [least, most].map((size) => nodes[sizes.indexOf(size)]);
  if (most > SUSPECT_RATIO * least)
    found.push(`${large} reads far higher than ${small}. If they measure different things, use --column.`);
  if (NO_READING.includes(low))
    found.push('the least reading is a number that loggers write for none. If so, empty those cells.');
  return found;
}

export function accountText(files: string[], table: Table, survey: Survey): string {
  const { nodes, account } = table;
  const taking = survey.sizes.length;
  const spare = nodes.slice(taking).map((name) => ({ name, why: 'beyond --nodes' }));
  const pages = account.codePages.length > 0 ? ` as ${listed(account.codePages)}` : '';
  return [
    `Read ${files.length > 1 ? `${files.length} files` : listed(files)}${pages}.`,
    `  Time:      ${timeText(account)}`,
    `  Nodes:     ${nodesText(nodes.slice(0, taking), account)}`,
    `  Left out:  ${leftOutText([...account.leftOut, ...spare])}`,
    `  Rounds:    ${survey.rounds}, ${roundsText(account)}`,
    ...doubts(table, survey).map((doubt) => `  Check:     ${doubt}`),
  ].join('\n');
}
