// What needs attention under one rule, in words: each cause once, with the nodes that it concerns.
import type { Answer, NodeState, Row, RuleView } from '../view.js';
import { html } from './dom.js';
import { badge } from './marks.js';

const NAMES_SHOWN = 6;
const NOTES_SHOWN = 6;

export function sentence(text: string): string {
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}${/[.?!]$/.test(text) ? '' : '.'}`;
}

/** Who is missing follows the cause, and stands once, in the notes. */
export function causeOf(reason: string): string {
  return sentence(reason.replace(/; .*/, ''));
}

function namesOf(rows: Row[]): string {
  const names = rows.slice(0, NAMES_SHOWN).map(({ node }) => node);
  return names.join(', ') + (rows.length > NAMES_SHOWN ? ` and ${rows.length - NAMES_SHOWN} more` : '');
}

function whoOf(some: Row[], rows: Row[]): string {
  const online = rows.filter(({ state }) => state !== 'offline');
  if (some.length > 1 && some.length === rows.length) return 'Every node';
  return online.length > 1 && online.every((row) => some.includes(row)) ? 'Every online node' : namesOf(some);
}

function note(state: Answer | NodeState, who: string, why: string): Element {
  return html(
    'li',
    {},
    badge(state),
    html('p', {}, html('strong', {}, who), ' ', html('span', { class: 'why' }, why)),
  );
}

function splitNote({ rows, committee, subject = 'mean' }: RuleView): Element {
  const [on = [], off = []] = ['on', 'off'].map((state) => rows.filter((row) => row.state === state));
  const who = on.length < off.length ? `ON at ${namesOf(on)}` : `OFF at ${namesOf(off)}`;
  const why =
    committee || subject === 'reading'
      ? 'Nodes can differ when they hear different members. Each is right for those that it counts.'
      : `Nodes can differ when the ${subject} is within their error of the threshold, when they hear ` +
        'different members, or when they set thresholds of their own.';
  return note('split', who, why);
}

export function notes(rule: RuleView): Element {
  const { answer, rows } = rule;
  const causes = new Map<string, Row[]>();
  for (const row of rows) if (row.reason) causes.set(row.reason, [...(causes.get(row.reason) ?? []), row]);
  const items = [...causes]
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, NOTES_SHOWN)
    .map(([reason, some]) => note(some[0]?.state ?? 'unknown', whoOf(some, rows), sentence(reason)));
  return html(
    'ul',
    { class: 'notes', 'aria-label': 'Needs attention' },
    answer === 'split' && splitNote(rule),
    rule.out && note(answer, 'Some readings are not counted', `A group counts only whole: ${rule.out}.`),
    ...items,
  );
}
