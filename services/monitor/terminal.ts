// A view as text: a table that fills a terminal, or a line for each change.
import { styleText } from 'node:util';
import {
  amountOf,
  attendanceOf,
  errorOf,
  isOfSitting,
  readingsOf,
  roleOf,
  sittingOf,
  WORDS,
} from './page/words.js';
import type { Answer, NodeState, Row, RuleView, View } from './view.js';

type Style = Parameters<typeof styleText>[0];

/** A piece of a line. It is cut to fit before it is coloured. */
type Span = [text: string, style?: Style];

interface Screen {
  columns: number;
  rows: number;
  hasColours: boolean;
}

const STYLES: Record<Answer | NodeState, Style> = {
  on: ['bold', 'yellow'],
  off: ['bold', 'blue'],
  unknown: ['bold', 'magenta'],
  split: ['bold', 'red'],
  offline: 'red',
};

const MARKS: Record<string, string> = { 1: '▆', 0: '▁', '?': '?', ' ': '·' };
const ROUNDS_SHOWN = 16;

export type Heading = Pick<RuleView, 'name' | 'unit' | 'subject' | 'committee' | 'feeders'>;

function errorText({ unit, subject }: Heading, record: Row['record']): string {
  return record && record.decision !== null && subject !== 'several' ? errorOf(record.error, unit) : '';
}

/** Scripts match these words, so they stay the same for every count. */
export function lineOf(rule: Heading, { node, state, reason, record }: Omit<Row, 'history'>): string {
  const error = errorText(rule, record);
  const facts = record && [
    `round ${record.round}`,
    `${readingsOf(record, rule)} readings`,
    error && `error ${error}`,
    isOfSitting(record) ? `chair ${record.partners[0]}` : !rule.committee && `${record.exchanges} exchanges`,
  ];
  const note = [reason, facts?.filter(Boolean).join(', '), !reason && record?.out].filter(Boolean).join('; ');
  return `${rule.name} ${node} ${WORDS[state]} (${note || 'no record'})`.replaceAll('\u00a0', ' ');
}

function cellsOf({ node, state, record, history, isListener }: Row, rule: RuleView): string[] {
  return [
    isListener ? `${node} (listens)` : node,
    WORDS[state],
    record ? String(record.round) : '',
    record ? readingsOf(record, rule) : '',
    errorText(rule, record),
    rule.committee ? (roleOf(node, rule.committee) ?? '') : String(record?.exchanges ?? ''),
    [...history.slice(-ROUNDS_SHOWN)].map((mark) => MARKS[mark]).join(''),
  ];
}

/** A question too long for the line goes below it, if that leaves room for a node. */
function headlineOf(
  { name, answer, summary, question, tolerance, unit }: RuleView,
  room: number,
  columns: number,
): Span[][] {
  const head: Span[] = [[`${name}  `, 'bold'], [WORDS[answer], STYLES[answer]], [`  ${summary}`]];
  const meaning = [question, tolerance && `Tolerance ${amountOf(tolerance, unit)}.`]
    .filter(Boolean)
    .join(' ');
  const line: Span[] = [...head, [meaning && `  ${meaning}`, 'dim']];
  const below = wrapped(meaning, columns - 2);
  if (line.map(([text]) => text).join('').length < columns || room < below.length + 3) return [line];
  return [head, ...below.map((piece): Span[] => [[`  ${piece}`, 'dim']])];
}

function wrapped(text: string, width: number): string[] {
  return text.match(new RegExp(`\\S.{0,${Math.max(width - 2, 0)}}(?= |$)|\\S+`, 'g')) ?? [];
}

/** Each reason for an unknown stands once, under the first node that gives it. */
function notesByRow(rows: Row[], width: number): Map<Row, string[]> {
  const causes = new Map<string, { first: Row; count: number }>();
  for (const row of rows) {
    if (row.state !== 'unknown' || !row.reason) continue;
    const { first = row, count = 0 } = causes.get(row.reason) ?? {};
    causes.set(row.reason, { first, count: count + 1 });
  }
  return new Map(
    [...causes].map(([reason, { first, count }]) => [
      first,
      wrapped(count > 1 ? `${first.node} and ${count - 1} more: ${reason}` : reason, width),
    ]),
  );
}

/** At most `room` lines. Where the nodes do not all fit, those that need attention come first. */
function gridOf(rule: RuleView, room: number, columns: number): Span[][] {
  const { rows, answer, committee } = rule;
  const notes = notesByRow(rows, columns - 4);
  const notesOf = (row: Row): string[] => notes.get(row) ?? [];
  const heightOf = (row: Row): number => 1 + notesOf(row).length;
  const fits = rows.reduce((sum, row) => sum + heightOf(row), 1) <= room;
  const urgency = ({ state }: Row): number =>
    ['unknown', 'offline'].includes(state) ? 0 : state === answer ? 2 : 1;
  let left = room - 2;
  const shown = fits
    ? rows
    : rows
        .toSorted((a, b) => urgency(a) - urgency(b))
        .filter((row) => {
          left -= heightOf(row);
          return left >= 0;
        });
  if (shown.length === 0) return [];
  const titles = [
    'NODE',
    'ANSWER',
    'ROUND',
    'READINGS',
    'ERROR',
    committee ? 'COMMITTEE' : 'EXCHANGES',
    'LAST ROUNDS',
  ];
  const grid = [titles, ...shown.map((row) => cellsOf(row, rule))];
  const widths = titles.map((_, column) => Math.max(...grid.map((cells) => cells[column]?.length ?? 0)));
  const [headings = [], ...padded] = grid.map((cells) =>
    cells.map((cell, i) => `  ${cell.padEnd(widths[i] ?? 0)}`),
  );
  const lines: Span[][] = [[[headings.join(''), 'dim']]];
  for (const [index, row] of shown.entries()) {
    lines.push(
      padded[index]?.map((cell, column) => [cell, column === 1 ? STYLES[row.state] : undefined]) ?? [],
    );
    for (const note of notesOf(row)) lines.push([[`    ${note}`, 'magenta']]);
  }
  if (!fits) lines.push([[`  and ${rows.length - shown.length} more; narrow with --rule or --node`, 'dim']]);
  return lines;
}

function fitted(line: Span[], { columns, hasColours }: Screen): string {
  let room = columns - 1;
  return line
    .map(([text, style]) => {
      const kept = text.slice(0, Math.max(room, 0));
      const cut = kept && text.slice(room).trim() ? `${kept.slice(0, -1)}…` : kept;
      room -= text.length;
      return hasColours && style && cut ? styleText(style, cut, { validateStream: false }) : cut;
    })
    .join('');
}

export function tableOf(view: View, screen: Screen): string[] {
  const { network, problem, terms, rounds, rules } = view;
  const online = attendanceOf(view)
    .map((words) => words.join(' '))
    .join(', ');
  const round = rounds.length > 0 ? `, round ${rounds.at(-1)}` : '';
  const committee = rules[0]?.committee;
  const sitting = committee ? `. ${sittingOf(committee)}` : '';
  const lines: Span[][] = [
    [[network ?? 'ODIN', 'bold'], [problem || !online ? '' : `  ${online}${round}${sitting}`]],
  ];
  if (terms && !problem)
    lines.push(...wrapped(terms, screen.columns).map((piece): Span[] => [[piece, 'red']]));
  if (problem) {
    lines.push([], ...wrapped(problem, screen.columns).map((piece): Span[] => [[piece, 'red']]));
  } else if (rules.length === 0) lines.push([], [['waiting for the first decision', 'dim']]);
  else {
    const room = Math.floor((screen.rows - lines.length) / rules.length) - 2;
    for (const rule of rules) {
      const headline = headlineOf(rule, room, screen.columns);
      const out = rule.out ? wrapped(`Not counted: ${rule.out}`, screen.columns - 2) : [];
      if (headline.length + out.length <= room + 1)
        headline.push(...out.map((piece): Span[] => [[`  ${piece}`, 'magenta']]));
      lines.push(
        ...(room < 0 ? [] : [[]]),
        ...headline,
        ...gridOf(rule, room + 1 - headline.length, screen.columns),
      );
    }
  }
  return lines.slice(0, screen.rows).map((line) => fitted(line, screen));
}
