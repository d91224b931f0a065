// What a rule asks, and who answers it, from the roster or else from the records.
import { plainText } from '../../input/text.js';
import { at } from '../../protocol/crypto/bytes.js';
import type { DecisionRecord } from '../../protocol/record.js';
import { roundUp } from '../../protocol/roster/channel.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { type Clause, clausesOf } from '../../protocol/roster/rules.js';
import { questionOf } from '../../protocol/roster/words.js';
import type { Board } from './board.js';
import { isOfSitting } from './page/words.js';
import type { Row, RuleView } from './view.js';

type Meaning = Pick<RuleView, 'question' | 'subject' | 'unit' | 'tolerance' | 'committee' | 'out'>;

function fromRoster(roster: Roster, clauses: Clause[]): Meaning {
  const { rule, range, of, atLeast } = at(clauses, 0);
  const channels = roster.channels.map((each) => ({ ...each, unit: plainText(each.unit ?? '') }));
  const question = questionOf(rule, channels);
  if (clauses.some((clause) => clause.range !== range)) return { question, subject: 'several' };
  const meaning = { question, unit: plainText(range.unit ?? '') };
  if (atLeast !== undefined) return { ...meaning, subject: 'reading' };
  // A channel's tolerance is on the mean.
  const ofSum = Number((range.tolerance * Math.max(roster.members.length, 1)).toPrecision(12));
  const tolerance = of ? roundUp(ofSum) : range.tolerance;
  return { ...meaning, subject: of ?? 'mean', ...(!roster.committee && { tolerance }) };
}

function latest(records: DecisionRecord[]): DecisionRecord | undefined {
  return records.toSorted((a, b) => b.round - a.round)[0];
}

export function meaningOf({ roster, hasSittings, cells }: Board, rule: string, rows: Row[]): Meaning {
  const clauses = roster && clausesOf(roster)[roster.rules.findIndex(({ name }) => name === rule)];
  const stored = [...(cells.get(rule)?.values() ?? [])].flatMap(({ record }) => record ?? []);
  const live = rows.flatMap(({ record }) => record ?? []);
  const asked = (records: DecisionRecord[]): string | undefined =>
    latest(records.filter(({ question }) => question))?.question;
  const meaning =
    roster && clauses ? fromRoster(roster, clauses) : { question: asked(live) ?? asked(stored) };
  // A threshold and its unit stay on one line.
  meaning.question = meaning.question?.replace(/(?<= (?:above|below) [^\s,]+) /g, '\u00a0');
  if (!(roster ? roster.committee : hasSittings)) return meaning;
  const round = latest(live)?.round;
  // An unknown has it in its reason.
  const out = live.find((record) => record.round === round && record.decision !== null)?.out;
  return {
    ...meaning,
    ...(out && { out }),
    committee: live.find((record) => record.round === round && isOfSitting(record))?.partners ?? [],
  };
}
