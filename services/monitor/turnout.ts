// Who can be counted for a rule. A node sees only that a reading is missing; a viewer also sees the members'
// notices, and so can tell terms that wait from a sensor that has failed.
import { firstFew } from '../../input/text.js';
import { at } from '../../protocol/crypto/bytes.js';
import { countedOf, feedersOf, feeds } from '../../protocol/roster/groups.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { type Clause, clausesOf } from '../../protocol/roster/rules.js';
import type { Board } from './board.js';
import { byName } from './page/words.js';

export interface Turnout {
  /** The members that feed the rule. Of several channels, that with the fewest. */
  feeders: number;
  /** Members that feed none of its channels, and only get its decisions. */
  listeners: Set<string>;
  /** A node's reason for an unknown, put right where terms are the cause. */
  explain(reason: string): string;
}

const NO_READING = 'no reading: ';

export function waitingAt({ notices }: Board): string[] {
  return [...notices].flatMap(([name, { waiting }]) => (waiting ? name : [])).sort(byName);
}

/** Whether the terms alone keep a clause under its quorum, so that accepting them would cure it. */
function isHeldUp(
  { notices, newcomers }: Board,
  roster: Roster,
  clause: Clause,
  leastQuorum: number,
): boolean {
  const isIn = (place: number): boolean => {
    const notice = notices.get(at(roster.members, place).name);
    return !notice || (notice.takesPart && !notice.withholds?.includes(clause.channel));
  };
  const joining = newcomers.joining.filter((name) => feeds(name, clause.range));
  return (
    countedOf(roster, clause.source, isIn).size < clause.quorum &&
    feedersOf(roster, clause.range).length + joining.length >= leastQuorum
  );
}

/** Undefined without a roster. */
export function turnoutOf(board: Board, rule: string): Turnout | undefined {
  const { roster, notices } = board;
  const index = roster?.rules.findIndex(({ name }) => name === rule) ?? -1;
  if (!roster || index < 0) return undefined;
  const clauses = at(clausesOf(roster), index);
  // A quorum of `all` counts those who have left, until the lower number is accepted.
  const lowered = roster.headcount ? at(clausesOf({ ...roster, headcount: undefined }), index) : clauses;
  const waitsForTerms = clauses.some((clause, i) => isHeldUp(board, roster, clause, at(lowered, i).quorum));
  const waiting = waitingAt(board);
  const withholds = (name: string): boolean =>
    clauses.some(({ channel }) => notices.get(name)?.withholds?.includes(channel));

  function relabelled(part: string): string[] {
    if (!part.startsWith(NO_READING)) return [part];
    const names = part.slice(NO_READING.length).split(', ');
    const lists = {
      [NO_READING]: names.filter((name) => !withholds(name)),
      'withheld until terms are accepted: ': names.filter(withholds),
    };
    return Object.entries(lists).flatMap(([label, some]) => (some.length > 0 ? label + some.join(', ') : []));
  }

  const names = roster.members.map(({ name }) => name);
  return {
    feeders: Math.min(...clauses.map(({ range }) => feedersOf(roster, range).length)),
    listeners: new Set(names.filter((name) => !clauses.some(({ range }) => feeds(name, range)))),
    explain(reason) {
      if (!reason.startsWith('too few readings')) return reason;
      if (!waitsForTerms) return reason.split('; ').flatMap(relabelled).join('; ');
      return `terms wait to be accepted${waiting.length > 0 ? ` at ${firstFew(waiting)}` : ''}`;
    },
  };
}
