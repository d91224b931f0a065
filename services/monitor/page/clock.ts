// Clock times over the timelines, in the reader's own time zone and style.
import type { View } from '../view.js';
import { html, svg } from './dom.js';
import { slotsFor } from './marks.js';

const HOUR = 3_600_000;

/** The first round or two were heard of too late to have a time, so a label may move right by this much. */
const LEEWAY = 2;

function formatFor(span: number): Intl.DateTimeFormat {
  if (span >= 24 * HOUR)
    return new Intl.DateTimeFormat([], { month: 'short', day: 'numeric', hour: 'numeric' });
  return new Intl.DateTimeFormat([], { timeStyle: span < HOUR ? 'medium' : 'short' });
}

/** A time at the left, the middle and the right, each with a tick over its round's bar. */
export function clock(times: View['times']): Element {
  const slots = slotsFor(times.length);
  const timed = times.flatMap((time, index) => (time ? { time, slot: slots - times.length + index } : []));
  const format = formatFor(Math.abs((timed.at(-1)?.time ?? 0) - (timed[0]?.time ?? 0)));
  const labels = Object.entries({ start: 0, middle: slots >> 1, end: slots - 1 }).map(([anchor, place]) => {
    const round = timed.find(({ slot }) => slot >= place && slot <= place + LEEWAY);
    if (!round) return undefined;
    const x = `${(100 * (round.slot + 0.5)) / slots}%`;
    return svg(
      'g',
      { class: anchor },
      svg('text', { x, y: '60%', 'text-anchor': anchor }, format.format(round.time)),
      svg('line', { x1: x, x2: x, y1: '75%', y2: '100%' }),
    );
  });
  return html('div', { class: 'axis' }, svg('svg', { class: 'clock' }, ...labels));
}
