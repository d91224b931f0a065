import type { RuleView, View } from '../view.js';
import { cards } from './cards.js';
import { type Child, html } from './dom.js';
import { graph } from './graph.js';
import { nodes, ROOMY_ROWS } from './nodes.js';
import { notes, sentence } from './notes.js';
import { attendanceOf } from './words.js';

interface Choice {
  rule: string;
  /** The node under the reader's pointer. */
  pointed: string | undefined;
}

function periodOf(ms: number): string {
  if (ms < 120_000) return `${ms / 1000} s`;
  return ms < 7_200_000
    ? `${Number((ms / 60_000).toFixed(1))} min`
    : `${Number((ms / 3_600_000).toFixed(1))} h`;
}

function masthead(view: View): Element {
  const { network, problem, rounds, period } = view;
  const fact = (...text: Child[]): Element => html('li', {}, ...text);
  const bold = (text: string): Element => html('strong', {}, text);
  const facts = [
    ...attendanceOf(view).map(([count, state]) => fact(bold(count), ` ${state}`)),
    rounds.length > 0 && fact('round ', bold(String(rounds.at(-1)))),
    period !== undefined && fact('every ', bold(periodOf(period))),
  ];
  return html(
    'header',
    { class: 'masthead' },
    html('img', { src: 'icon.svg', alt: '', width: 36, height: 36 }),
    html('h1', {}, network && html('small', {}, 'ODIN'), network ?? 'ODIN'),
    html('ul', { class: 'facts' }, ...(problem ? [] : facts)),
    html('span', { class: problem ? 'link lost' : 'link' }, problem ? 'Not connected' : 'Live'),
  );
}

function details(view: View, rule: RuleView, pointed: string | undefined): Element[] {
  const { answer, rows, out } = rule;
  const hasUnknown = answer === 'unknown' || rows.some(({ state }) => state === 'unknown');
  const needsNotes = answer === 'split' || hasUnknown || out || rows.length > ROOMY_ROWS;
  return [
    cards(view.rules, rule),
    needsNotes && !view.problem ? notes(rule) : html('ul', { class: 'notes' }),
    html('div', { class: 'panels' }, nodes(rule, view.times, pointed), graph(view, rule, pointed)),
  ];
}

function waiting({ nodes, period }: View): Element {
  const why =
    period !== undefined
      ? 'The roster has no rules. Add one to the network’s settings.'
      : nodes.length > 0
        ? 'The nodes have not published a decision yet. A new network spends its first round warming up.'
        : 'No node has been heard on this broker. Start one, or check the network’s name.';
  return html(
    'section',
    { class: 'panel waiting' },
    html('h2', {}, 'Waiting for the first decision'),
    html('p', {}, why),
  );
}

export function layout(view: View, choice: Choice): Element {
  const { problem, rules } = view;
  const rule = rules.find(({ name }) => name === choice.rule) ?? rules[0];
  const warning = problem
    ? html('p', {}, html('strong', {}, 'No answer is known now. '), sentence(problem))
    : view.terms && html('p', {}, sentence(view.terms));
  return html(
    'div',
    { id: 'page' },
    masthead(view),
    html(
      'main',
      {},
      html('div', { class: 'warning', role: 'alert' }, warning),
      ...(rule ? details(view, rule, choice.pointed) : [!problem && waiting(view)]),
    ),
    html(
      'footer',
      {},
      'All of this is public on the broker. No reading, mean, total or count ever reaches this page.',
    ),
  );
}
