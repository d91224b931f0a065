// Each state has a shape as well as a colour: in its symbol, and in its bar on a timeline.
import type { Answer, NodeState } from '../view.js';
import { html, svg } from './dom.js';
import { WORDS } from './words.js';

type State = Answer | NodeState;

/** Drawn in a circle of radius 10, over a `body` that the style sheet fills. */
const GLYPHS: Record<State, string> = {
  on: 'M0-4.5v9',
  off: '',
  unknown: 'M-2.7-2.3a2.7 2.7 0 1 1 4 2.4Q0 .8 0 1.8M0 4.9v.1',
  split: 'M-4.5-2h9M-4.5 2h9M2.2-5.5l-4.4 11',
  offline: 'M-3.5-3.5l7 7M3.5-3.5l-7 7',
};

/** The tops and heights of a bar's pieces, on a line 20 high. */
const BARS: Record<string, { state: State | 'none'; pieces: [number, number][] }> = {
  1: { state: 'on', pieces: [[0, 20]] },
  0: { state: 'off', pieces: [[13, 7]] },
  '?': {
    state: 'unknown',
    pieces: [
      [0, 4],
      [8, 4],
      [16, 4],
    ],
  },
  '!': {
    state: 'split',
    pieces: [
      [0, 8],
      [12, 8],
    ],
  },
  ' ': { state: 'none', pieces: [[18, 2]] },
};

export function symbol(state: State, transform?: string): Element {
  const body =
    state === 'unknown'
      ? svg('path', { class: 'body', d: 'M0-10L10 0 0 10-10 0z' })
      : svg('circle', { class: 'body', r: state === 'off' ? 8.2 : 9 });
  return svg(
    'g',
    { class: `symbol ${state}`, transform },
    body,
    svg('path', { class: 'glyph', d: GLYPHS[state] }),
  );
}

export function badge(state: State): Element {
  const icon = svg('svg', { viewBox: '-11 -11 22 22', 'aria-hidden': 'true' }, symbol(state));
  return html('span', { class: `badge ${state}` }, icon, WORDS[state]);
}

function describe(history: string): string {
  const counts = Object.entries(BARS).flatMap(([mark, { state }]) => {
    const count = history.split(mark).length - 1;
    return count > 0 ? `${count} ${state === 'none' ? 'without a decision' : WORDS[state]}` : [];
  });
  return `Last rounds: ${counts.join(', ') || 'none yet'}`;
}

export function slotsFor(rounds: number): number {
  return Math.max(rounds, 30);
}

/** A bar for each round, the newest on the right. */
export function timeline(history: string, slots: number = slotsFor(history.length)): Element {
  const marks = [...history.padStart(slots)];
  const paths = Object.entries(BARS).flatMap(([mark, { state, pieces }]) => {
    const bars = marks.flatMap((found, slot) =>
      found === mark ? pieces.map(([top, height]) => `M${slot * 4 + 0.5} ${top}h3v${height}h-3z`) : [],
    );
    return bars.length > 0 ? svg('path', { class: state, d: bars.join('') }) : [];
  });
  const frame = {
    class: 'timeline',
    viewBox: `0 0 ${slots * 4} 20`,
    preserveAspectRatio: 'none',
    role: 'img',
  };
  return svg('svg', frame, svg('title', {}, describe(history)), ...paths);
}

export function timelineKey(): Element[] {
  return (
    [
      ['1', 'ON'],
      ['0', 'OFF'],
      ['?', 'unknown'],
      ['!', 'split'],
      [' ', 'no decision'],
    ] as const
  ).map(([mark, word]) =>
    html('li', {}, html('span', { 'aria-hidden': 'true' }, timeline(mark.repeat(3), 3)), word),
  );
}
