// Each rule's answer at a glance. A card is also the link that shows its rule below.
import type { Row, RuleView } from '../view.js';
import { html } from './dom.js';
import { badge, timeline } from './marks.js';
import { causeOf } from './notes.js';
import { tellingRow } from './words.js';

/** A card speaks for all nodes, so it names the one that a reason is about. */
function why(rows: Row[]): Element | undefined {
  const row = tellingRow(rows);
  if (!row?.reason) return undefined;
  return html('span', { class: 'cause' }, causeOf(row.reason).replace(/\bthe node\b/i, row.node));
}

export function cards(rules: RuleView[], chosen: RuleView): Element {
  const card = ({ name, question, answer, summary, history, rows }: RuleView): Element =>
    html(
      'a',
      { class: `card ${answer}`, href: `#${name}`, 'aria-current': String(name === chosen.name) },
      html(
        'span',
        { class: 'title' },
        html('strong', {}, name),
        question && html('span', {}, question),
        answer === 'unknown' && why(rows),
      ),
      html('span', { class: 'answer' }, badge(answer), html('span', {}, summary)),
      timeline(history),
    );
  return html('nav', { class: 'cards', 'aria-label': 'Rules' }, ...rules.map(card));
}
