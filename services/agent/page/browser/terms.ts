import type { Section, TermsView } from '../../../lib/consent/operator.js';
import { type Child, html } from '../../../monitor/page/dom.js';
import { sentence } from '../../../monitor/page/notes.js';

/** The terms before the reader's eyes, which are the ones that Accept accepts. */
export interface Reader {
  terms: TermsView | undefined;
  /** The node has others on offer by now. */
  isOvertaken: boolean;
  isAccepted?: boolean;
  failure?: string | undefined;
}

const STATES: Record<TermsView['state'], string> = {
  waiting: 'Compare this code with your neighbours, by phone or in person. Accept only if all see the same.',
  'in-force': 'You have accepted these terms.',
  staged: 'You have accepted these terms, and they wait for other members.',
  unasked:
    'This node goes along with any terms, unasked. To decide for yourself, set “consent: ask” in node.yaml.',
};

/** A terminal's two columns become a list of labels and their texts. */
function section({ title, lines }: Section): Element {
  const rows = lines.map((line) => /^(\S+(?: \S+)?) {2,}(.*)$/s.exec(line));
  const item = (line: string, index: number): Element => {
    const [, label, text = line] = rows[index] ?? [];
    return html('li', {}, label && html('strong', {}, `${label}: `), text);
  };
  const body = rows.every((row) => row !== null)
    ? html('dl', {}, ...rows.flatMap(([, label, text]) => [html('dt', {}, label), html('dd', {}, text)]))
    : html('ul', {}, ...lines.map(item));
  return html('section', {}, html('h3', {}, title), body);
}

function verdict({ state }: TermsView, { isOvertaken, isAccepted, failure }: Reader): Child[] {
  const say = (text: string): Element => html('p', { role: 'status' }, text);
  const button = (id: string, text: string): Element => html('button', { id, type: 'button' }, text);
  if (isOvertaken) {
    const news = isAccepted
      ? 'You have accepted these terms, and later ones wait.'
      : 'These terms are no longer on offer.';
    return [say(news), button('newer', 'Show the new terms')];
  }
  return [
    say(failure ? sentence(failure) : STATES[state]),
    state === 'waiting' && button('accept', 'Accept'),
  ];
}

export function termsPanel(reader: Reader, noTerms = 'none have come yet'): Element {
  const { terms } = reader;
  const body = terms
    ? [
        ...terms.sections.map(section),
        html(
          'div',
          { class: 'verdict' },
          html('p', { class: 'code' }, html('small', {}, 'Code'), html('code', {}, terms.code)),
          ...verdict(terms, reader),
        ),
      ]
    : [html('p', { class: 'why' }, sentence(noTerms))];
  return html('section', { id: 'terms', class: 'panel', tabindex: -1 }, html('h2', {}, 'Terms'), ...body);
}
