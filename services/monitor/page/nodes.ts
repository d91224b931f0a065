// One rule, node by node: the answer, its history, and the error against the tolerance.
import type { Row, RuleView, View } from '../view.js';
import { clock } from './clock.js';
import { type Child, html, svg } from './dom.js';
import { badge, timeline, timelineKey } from './marks.js';
import { causeOf } from './notes.js';
import { amountOf, countOf, errorOf, readingsOf, roleOf } from './words.js';

/** Where the tolerance stands on a gauge, in percent. */
const TOLERANCE_AT = 65;

/** More rows than this are set close, and their troubles listed above them. */
export const ROOMY_ROWS = 16;

function gauge(share: number): Element {
  const bar = (name: string, width: number): Element =>
    svg('rect', { class: name, y: 3, height: 6, rx: 3, width: `${width}%` });
  return svg(
    'svg',
    { class: 'gauge', 'aria-hidden': 'true' },
    bar('track', 100),
    bar('level', Math.min(Math.max(share * TOLERANCE_AT, 4), 100)),
    svg('rect', { class: 'limit', x: `${TOLERANCE_AT}%`, width: 1.5, height: 12 }),
  );
}

function error(size: number, { tolerance, unit }: RuleView): Element {
  const isOver = tolerance !== undefined && size > tolerance;
  return html(
    'span',
    { class: isOver ? 'error over' : 'error' },
    tolerance !== undefined && gauge(size / tolerance),
    html('span', {}, errorOf(size, unit), isOver && ' over'),
  );
}

function factsOf({ record, reason }: Row, rule: RuleView): Element[] {
  if (reason || !record) {
    return [html('td', { class: 'reason', colspan: 2, title: reason }, reason && causeOf(reason))];
  }
  const work = rule.committee ? 'decided' : countOf(record.exchanges, 'exchange');
  const title = `Round ${record.round}: ${work} in ${Math.round(record.ms)} ms`;
  return [
    html('td', { class: 'readings', title }, readingsOf(record, rule)),
    html('td', { class: 'accuracy' }, rule.subject !== 'several' && error(record.error, rule)),
  ];
}

function roleTag({ node }: Row, { committee }: RuleView): Child {
  const role = roleOf(node, committee);
  return role && html('small', { class: `role ${role}` }, role);
}

function listenerTag({ isListener }: Row): Child {
  const title = 'It feeds no reading to this rule, and gets its decisions';
  return isListener && html('small', { class: 'role', title }, 'listens');
}

function hintOf({ committee, subject }: RuleView): string {
  if (subject === 'several') return 'Answers are exact, on readings rounded to each channel’s resolution.';
  return committee || subject === 'reading'
    ? 'Answers are exact, on readings rounded to the channel’s resolution. The error is that rounding.'
    : `An answer is right unless the ${subject ?? 'value'} lies within its error of the threshold.`;
}

export function nodes(rule: RuleView, times: View['times'], pointed: string | undefined): Element {
  const heading = (name: string, ...text: Child[]): Element =>
    html('th', { class: name, scope: 'col' }, ...text);
  // Round numbers start again when a whole network does, so they make no range.
  const span = times.length > 1 ? `Last ${times.length} rounds` : 'Last round';
  const head = html(
    'tr',
    {},
    heading('name', 'Node'),
    heading('state', 'Answer'),
    heading('history', html('span', {}, span), clock(times)),
    heading('readings', 'Readings'),
    heading('accuracy', rule.subject !== 'several' && 'Error'),
  );
  const body = rule.rows.map((row) =>
    html(
      'tr',
      { 'data-node': row.node, class: row.node === pointed ? 'pointed' : undefined },
      html(
        'th',
        { class: 'name', scope: 'row' },
        html('span', { class: 'label' }, row.node, roleTag(row, rule), listenerTag(row)),
      ),
      html('td', { class: 'state' }, badge(row.state)),
      html('td', { class: 'history' }, timeline(row.history)),
      ...factsOf(row, rule),
    ),
  );
  const limit =
    rule.tolerance !== undefined &&
    html('li', {}, html('i', { class: 'tick' }), `tolerance, ${amountOf(rule.tolerance, rule.unit)}`);
  return html(
    'section',
    { class: 'panel nodes' },
    html(
      'header',
      {},
      html('h2', {}, 'Decisions ', html('span', { class: 'subject' }, rule.name)),
      html('ul', { class: 'key' }, ...timelineKey(), limit),
    ),
    html(
      'table',
      { class: body.length > ROOMY_ROWS ? 'dense' : undefined },
      html('thead', {}, head),
      html('tbody', {}, ...body),
    ),
    html('p', { class: 'hint' }, hintOf(rule)),
  );
}
