import { patch } from '../../../monitor/page/dom.js';
import type { View } from '../view.js';
import { layout } from './layout.js';
import type { Reader } from './terms.js';

const POLL_MS = 1000;
const PATIENCE_MS = 8000;

let view: View = { isHubInReach: false, problems: [], answers: [], outputs: [], channels: [] };
let isLive = true;
let reader: Reader = { terms: undefined, isOvertaken: false };

/** Relative to the address alone, since a browser refuses a URL that holds a password. */
function ask(path: string, init?: RequestInit): Promise<Response> {
  const url = new URL(path, location.origin + location.pathname);
  return fetch(url, { ...init, signal: AbortSignal.timeout(PATIENCE_MS) });
}

function draw(): void {
  const page = document.getElementById('page');
  if (page) patch(page, layout(view, isLive, reader));
  document.title = [view.terms?.state === 'waiting' && 'Terms wait', view.node, 'ODIN']
    .filter(Boolean)
    .join(' · ');
}

/** Terms that wait stay as they are until the reader asks for newer ones, so none can slip in under a click. */
function follow({ terms }: View): void {
  const isPinned = reader.terms?.state === 'waiting';
  if (isPinned && terms?.code !== reader.terms?.code) reader = { ...reader, isOvertaken: true };
  else
    reader = { terms, isOvertaken: false, failure: terms?.state === 'waiting' ? reader.failure : undefined };
}

/** Old answers must not look live, so only the history stays. */
function cutOff(): View {
  const reason = 'this page has lost its node';
  return {
    ...view,
    problems: [`${reason}: check that the agent runs; the page keeps trying`],
    answers: view.answers.map((answer) => ({ ...answer, decision: null, reason })),
    outputs: [],
    channels: [],
  };
}

async function refresh(): Promise<void> {
  try {
    // A refusal is plain text, and so fails here too.
    view = (await (await ask('state')).json()) as View;
    isLive = true;
    follow(view);
  } catch {
    view = cutOff();
    isLive = false;
  }
  draw();
}

async function accept(code: string): Promise<void> {
  let failure: string | undefined;
  try {
    const response = await ask('accept', { method: 'POST', headers: { 'x-odin-code': code } });
    if (!response.ok) failure = (await response.text()).trim();
  } catch {
    failure = 'the node did not answer: try again';
  }
  // Further terms may wait behind these, and they too appear only when asked for.
  reader = { ...reader, failure, isAccepted: failure === undefined };
  await refresh();
}

addEventListener('click', ({ target, detail }) => {
  // The second half of a double click may land on a button that the first has brought.
  const id = target instanceof HTMLButtonElement && detail < 2 && target.id;
  if (id === 'accept' && reader.terms) void accept(reader.terms.code);
  if (id !== 'newer') return;
  reader = { terms: view.terms, isOvertaken: false };
  draw();
  const terms = document.getElementById('terms');
  terms?.focus({ preventScroll: true });
  terms?.scrollIntoView();
});

for (;;) {
  await refresh();
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
