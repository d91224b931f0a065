import type { View } from '../view.js';
import { patch } from './dom.js';
import { layout } from './layout.js';
import { WORDS } from './words.js';

const RETRY_MS = 1000;

/** Three of the monitor's heartbeats. */
const SILENCE_MS = 15_000;

let view: View = { rounds: [], times: [], nodes: [], rules: [] };
let pointed: string | undefined;

function draw(): void {
  const [page, spoken] = [document.getElementById('page'), document.getElementById('spoken')];
  if (!page || !spoken) return;
  patch(page, layout(view, { rule: location.hash.slice(1), pointed }));
  const answers = view.rules.map(({ name, answer }) => `${name} ${WORDS[answer]}`).join(', ');
  if (spoken.textContent !== answers) spoken.textContent = answers;
  document.title = [answers, view.network, 'ODIN'].filter(Boolean).join(' · ');
}

/** Old answers must not look live, so only the history stays. */
function cutOff({ nodes, rules, ...rest }: View): View {
  const reason = 'the monitor is out of reach';
  return {
    ...rest,
    problem: `${reason}: check that "odin monitor" runs; this page keeps trying`,
    nodes: nodes.map((node) => ({ ...node, isOnline: false })),
    rules: rules.map((rule) => ({
      ...rule,
      committee: rule.committee && [],
      answer: 'unknown',
      summary: `${rule.rows.length} unknown`,
      rows: rule.rows.map(({ node, history }) => ({ node, history, state: 'unknown', reason })),
    })),
  };
}

/** Retries by itself: an EventSource gives up after an error status, and never notices a dead link. */
function listen(): void {
  // Relative to the address alone, since a browser refuses a URL that holds a password.
  const events = new EventSource(new URL('events', location.origin + location.pathname));
  let silence = setTimeout(lose, SILENCE_MS);
  function hear(): void {
    clearTimeout(silence);
    silence = setTimeout(lose, SILENCE_MS);
  }
  function lose(): void {
    clearTimeout(silence);
    events.close();
    setTimeout(listen, RETRY_MS);
    view = cutOff(view);
    draw();
  }
  events.addEventListener('error', lose);
  events.addEventListener('beat', hear);
  events.addEventListener('message', ({ data }: MessageEvent<string>) => {
    hear();
    view = JSON.parse(data) as View;
    draw();
  });
}

addEventListener('hashchange', draw);
addEventListener('pointerover', ({ target }) => {
  const node =
    (target instanceof Element && target.closest('[data-node]')?.getAttribute('data-node')) || undefined;
  if (node === pointed) return;
  pointed = node;
  draw();
});
listen();
