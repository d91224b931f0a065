import { type Child, html, svg } from '../../../monitor/page/dom.js';
import { badge } from '../../../monitor/page/marks.js';
import { sentence } from '../../../monitor/page/notes.js';
import { WORDS } from '../../../monitor/page/words.js';
import type { Day, State, View } from '../view.js';
import { type Reader, termsPanel } from './terms.js';

/** From the top. Each state has a lane, so a short spell shows, and without colour too. */
const LANES: State[] = ['on', 'unknown', 'off'];

const stateOf = (bit: boolean | null): State => (bit === null ? 'unknown' : bit ? 'on' : 'off');

function spanOf(seconds: number): string {
  const minutes = Math.floor(seconds / 60);
  if (minutes === 0) return seconds > 0 ? `${seconds} s` : '–';
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

function lane(state: State, { seconds, slots }: Day[State]): Element[] {
  const bars = [...slots.matchAll(/1+/g)].map(({ index, 0: run }) => `M${index} 0h${run.length}v1H${index}z`);
  const frame = { viewBox: `0 0 ${slots.length} 1`, preserveAspectRatio: 'none', 'aria-hidden': 'true' };
  return [
    html('span', {}, WORDS[state]),
    svg('svg', { class: 'lane', ...frame }, svg('path', { class: state, d: bars.join('') })),
    html('span', {}, spanOf(seconds)),
  ];
}

function card({ rule, question, decision, reason, day }: View['answers'][number]): Element {
  const state = stateOf(decision);
  const axis = html(
    'div',
    { class: 'hours' },
    ...['24 h ago', '12 h', 'now'].map((at) => html('span', {}, at)),
  );
  return html(
    'article',
    { class: `card ${state}` },
    html(
      'div',
      { class: 'title' },
      html('strong', {}, rule),
      html('span', {}, question),
      reason && html('span', { class: 'cause' }, sentence(reason)),
    ),
    html('div', { class: 'answer' }, badge(state)),
    html('div', { class: 'day' }, ...LANES.flatMap((each) => lane(each, day[each])), axis),
  );
}

function list(id: string, title: string, rows: [mark: Element, name: string, why: string][]): Child {
  const items = rows.map(([mark, name, why]) =>
    html('li', {}, mark, html('p', {}, html('strong', {}, name), ' ', html('span', { class: 'why' }, why))),
  );
  if (items.length === 0) return undefined;
  return html(
    'section',
    { id, class: 'panel' },
    html('h2', {}, title),
    html('ul', { class: 'notes' }, ...items),
  );
}

const CHANNEL_NOTES = {
  reading: '',
  'no reading': '“odin sensors used” and the log say why.',
  'no sensor': 'Nothing in node.yaml feeds it.',
};

function household({ outputs, channels }: View): Element {
  return html(
    'div',
    { class: 'cards' },
    list(
      'outputs',
      'Outputs',
      outputs.map(({ rule, pin, isOn, why }) => [badge(stateOf(isOn)), `${rule}, pin ${pin}`, sentence(why)]),
    ),
    list(
      'channels',
      'Channels',
      channels.map(({ name, has, isLocal }) => [
        html('span', { class: has === 'reading' ? 'link' : 'link lost' }, has),
        name,
        `${isLocal ? 'It stays on this node. ' : ''}${CHANNEL_NOTES[has]}`,
      ]),
    ),
  );
}

function masthead({ network, node, isHubInReach }: View, isLive: boolean): Element {
  const link = isLive ? `Hub ${isHubInReach ? 'in' : 'out of'} reach` : 'Not connected';
  return html(
    'header',
    { class: 'masthead' },
    html('img', { src: 'monitor/page/icon.svg', alt: '', width: 36, height: 36 }),
    html('h1', {}, network && html('small', {}, network), node ?? 'ODIN'),
    html('span', { class: isLive && isHubInReach ? 'link' : 'link lost' }, link),
  );
}

export function layout(view: View, isLive: boolean, reader: Reader): Element {
  const waits = view.terms?.state === 'waiting';
  return html(
    'div',
    { id: 'page', class: 'member' },
    masthead(view, isLive),
    html(
      'main',
      {},
      html(
        'div',
        { class: 'warning', role: 'alert' },
        ...view.problems.map((problem) => html('p', {}, sentence(problem))),
        waits && html('p', {}, 'Terms wait for you. ', html('a', { href: '#terms' }, 'Read them')),
      ),
      html('div', { id: 'answers', class: 'cards' }, ...view.answers.map(card)),
      household(view),
      termsPanel(reader, view.noTerms),
    ),
    html('footer', {}, 'No reading ever reaches this page. Its history starts anew with the agent.'),
  );
}
