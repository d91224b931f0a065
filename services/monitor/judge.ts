// From what was heard to what is shown: whose word is live, and what the nodes answer together.

import { firstFew } from '../../input/text.js';
import { notAcceptedBy } from '../lib/consent/notice.js';
import type { Board, Cell } from './board.js';
import { meaningOf } from './meaning.js';
import { byName } from './page/words.js';
import { turnoutOf, waitingAt } from './turnout.js';
import type { Answer, NodeState, Row, RuleView, View } from './view.js';

/** A broker that restarts from disk still says `online` for a node that died meanwhile. */
const SILENT_PERIODS = 3;
const SILENCE_GRACE = 5000;

/** So long may a record lag behind its decision, which is a message of its own. */
const RECORD_GRACE = 500;

/** Narrows a view to one rule, one node or both. */
export interface Focus {
  rule?: string | undefined;
  node?: string | undefined;
}

type Verdict = Omit<Row, 'node' | 'history'>;

/** A row has the node's name beside it, and a sentence that began with the name would give it a capital. */
function reasonIn(record: Cell['record']): string {
  if (!record?.reason) return 'the node gave no reason';
  return record.reason === notAcceptedBy(record.node) ? notAcceptedBy('the node') : record.reason;
}

function verdictOf(
  isOnline: boolean | undefined,
  cell: Cell | undefined,
  now: number,
  patience: number,
): Verdict {
  if (isOnline === false) return { state: 'offline', reason: 'the node is offline' };
  if (!isOnline) return { state: 'offline', reason: 'the broker has no word from the node', isAwaited: true };
  const { record, heardAt = 0, changedAt = -Infinity } = cell ?? {};
  const trustsRecord = cell?.decision === undefined || now - changedAt < RECORD_GRACE;
  const decision = (trustsRecord ? record?.decision : cell.decision) ?? null;
  if (decision === null && record?.decision !== null) {
    return { state: 'unknown', reason: 'the node has not decided since it started', isAwaited: true };
  }
  if (now - heardAt > patience)
    return { state: 'unknown', reason: 'the node has stopped publishing decisions' };
  if (decision === null) return { state: 'unknown', reason: reasonIn(record), record };
  return { state: decision ? 'on' : 'off', record };
}

/** Nodes do not decide at the same instant. While a round comes in, the last one's answer stands. */
function splitOrTurning(rows: Row[]): Answer {
  const histories = rows.filter(({ reason }) => !reason).map(({ history }) => history);
  const isComingIn = histories.some((history) => history.endsWith(' '));
  const wasAll = (mark: string): boolean =>
    isComingIn && histories.every((history) => history.at(-2) === mark);
  return wasAll('1') ? 'on' : wasAll('0') ? 'off' : 'split';
}

function answerOf(rows: Row[]): { answer: Answer; summary: string } {
  const count = (state: NodeState): number => rows.filter((row) => row.state === state).length;
  const [on, off] = [count('on'), count('off')];
  const tally = { ON: on, OFF: off, unknown: count('unknown'), offline: count('offline') };
  const parts = Object.entries(tally).flatMap(([word, nodes]) => (nodes > 0 ? `${nodes} ${word}` : []));
  const isUnanimous = rows.length > 1 && Math.max(on, off) === rows.length;
  const summary = isUnanimous ? `all ${rows.length} nodes agree` : parts.join(', ') || 'no nodes yet';
  if (on > 0) return { answer: off > 0 ? splitOrTurning(rows) : 'on', summary };
  return { answer: off > 0 ? 'off' : 'unknown', summary };
}

function jointHistory(rows: Row[], length: number): string {
  return Array.from({ length }, (_, column) => {
    const marks = new Set(rows.map(({ history }) => history[column]));
    if (marks.has('1') && marks.has('0')) return '!';
    return ['1', '0', '?'].find((mark) => marks.has(mark)) ?? ' ';
  }).join('');
}

/** With a roster, its members and whoever else is online; without, everyone heard of. */
function nodesOf({ roster, nodes }: Board, focus: Focus): View['nodes'] {
  const members = new Map(roster?.members.map((member) => [member.name, member]));
  const others = [...nodes.keys()].filter((name) => !members.has(name) && (!roster || nodes.get(name)));
  const names = [...members.keys(), ...others].filter((name) => name === (focus.node ?? name)).sort(byName);
  const places = new Map(names.map((name, place) => [name, place]));
  const placeOf = (index: number): number | [] => places.get(roster?.members[index]?.name ?? '') ?? [];
  return names.map((name) => ({
    name,
    isOnline: nodes.get(name) === true,
    neighbours: members.get(name)?.neighbours.flatMap(placeOf) ?? [],
  }));
}

function termsOf(board: Board): string | undefined {
  const names = waitingAt(board);
  if (names.length === 0) return undefined;
  const { invited } = board.newcomers;
  const patience = invited.length > 0 ? `. To accept only once, wait for ${firstFew(invited)} to join` : '';
  return `terms wait to be accepted at ${firstFew(names)}: run "odin terms" there${patience}`;
}

/** `problem` says why the broker cannot be heard; nothing is then known of any node. */
export function judge(board: Board, now: number, focus: Focus = {}, problem?: string): View {
  const { roster, timeline, newcomers } = board;
  const nodes = nodesOf(board, focus);
  const rounds = timeline.rounds();
  const members = roster && new Set(roster.members.map(({ name }) => name));
  const patience = SILENT_PERIODS * (roster?.period ?? board.longestGap ?? Infinity) + SILENCE_GRACE;

  function verdictFor(rule: string, node: string): Verdict {
    if (problem) return { state: 'unknown', reason: 'the broker is out of reach' };
    if (members?.has(node) === false) return { state: 'unknown', reason: 'the node is not in the roster' };
    return verdictOf(board.nodes.get(node), board.cells.get(rule)?.get(node), now, patience);
  }

  function ruleView(rule: string): RuleView {
    const turnout = turnoutOf(board, rule);
    const rows = nodes.map(({ name }): Row => {
      const verdict = verdictFor(rule, name);
      return {
        node: name,
        ...verdict,
        ...(turnout && verdict.reason && { reason: turnout.explain(verdict.reason) }),
        ...(turnout?.listeners.has(name) && { isListener: true }),
        history: timeline.historyOf(rule, name),
      };
    });
    return {
      name: rule,
      ...meaningOf(board, rule, rows),
      ...(turnout && turnout.feeders !== members?.size && { feeders: turnout.feeders }),
      ...answerOf(rows),
      history: jointHistory(rows, rounds.length),
      rows,
    };
  }

  const names = roster?.rules.map(({ name }) => name) ?? [...board.cells.keys()].sort(byName);
  const rules = names.filter((name) => name === (focus.rule ?? name)).map(ruleView);
  return {
    problem,
    terms: termsOf(board),
    ...(newcomers.invited.length + newcomers.joining.length > 0 && { newcomers }),
    period: roster?.period,
    rounds,
    times: timeline.times(),
    nodes,
    rules,
  };
}
