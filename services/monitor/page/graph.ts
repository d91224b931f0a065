// The network on a ring, where a node keeps its place from round to round.
import type { Row, RuleView, View } from '../view.js';
import { type Child, html, svg } from './dom.js';
import { symbol } from './marks.js';
import { countOf, roleOf, sittingOf, WORDS } from './words.js';

const HALF = 200;

/** Up to so many nodes have level names; up to `NAMED`, names along their spokes; beyond, few have any. */
const LEVEL = 10;
const NAMED = 48;
const LONGEST_LABEL = 12;
const LEAST_NAMED_SIZE = 6;

/** More idle links than this would only grey the picture. */
const LINKS_DRAWN = 200;

interface Ring {
  count: number;
  radius: number;
  /** Of a node's symbol. */
  size: number;
}

type Link = [number, number];

function ringOf(count: number): Ring {
  const radius = count <= LEVEL ? Math.min(56 + 10 * count, 128) : count <= NAMED ? 126 : 146;
  return { count, radius, size: Math.min(16, (0.8 * Math.PI * radius) / count) };
}

function pointOf({ count, radius }: Ring, index: number, scale: number = 1): [number, number] {
  const angle = (2 * Math.PI * index) / count;
  const round = (value: number): number => Math.round(value * radius * scale * 10) / 10;
  return [round(Math.sin(angle)), round(-Math.cos(angle))];
}

/** A small ring is cropped to its nodes and their names. */
function frameOf(ring: Ring): string {
  const [, lowest] = pointOf(ring, Math.floor(ring.count / 2));
  const [top, bottom] = ring.count <= LEVEL ? [-ring.radius - 42, lowest + 42] : [-HALF, HALF];
  return `${-HALF} ${top} ${2 * HALF} ${bottom - top}`;
}

/** Bowed towards the middle, so that a link between near nodes clears those between them. */
function pathOf(ring: Ring, links: Link[]): string {
  const bow = ring.count <= 4 ? 0.5 : ring.count <= LEVEL ? 0.36 : 0.22;
  const curves = links.map(([a, b]) => {
    const [from, to] = [pointOf(ring, a), pointOf(ring, b)];
    return `M${from}Q${(from[0] + to[0]) * bow},${(from[1] + to[1]) * bow} ${to}`;
  });
  return curves.join('');
}

function linksOf(lists: number[][]): Link[] {
  const pairs = lists.flatMap((others, a) => others.map((b): Link => [Math.min(a, b), Math.max(a, b)]));
  return [...new Map(pairs.map((pair) => [String(pair), pair])).values()];
}

/** Long names often differ only at the end, so the middle goes. */
function shortened(name: string): string {
  return name.length > LONGEST_LABEL ? `${name.slice(0, 5)}…${name.slice(6 - LONGEST_LABEL)}` : name;
}

function label(ring: Ring, index: number, name: string): Element {
  const [x, y] = pointOf(ring, index);
  if (ring.count <= LEVEL) {
    const outward = Math.abs(x) < 1 ? 0 : Math.sign(x) * Math.min(Math.abs(x) / 4, 28);
    return svg('text', { class: 'level', x: x + outward, y: y + (y < -1 ? -31 : 32) }, shortened(name));
  }
  const degrees = (360 * index) / ring.count;
  const side = degrees > 180 ? -1 : 1;
  const place = {
    x: side * (ring.radius + Math.max(ring.size, LEAST_NAMED_SIZE) + 4),
    transform: `rotate(${degrees - side * 90})`,
  };
  return svg('text', { ...place, 'text-anchor': side > 0 ? 'start' : 'end' }, shortened(name));
}

/** What the picture shows of one protocol. */
interface Story {
  heading: string;
  /** For each node, the places of those that it has a firm line to, and a faint one. */
  met: number[][];
  idle: number[][];
  key: { met: string; idle: string; chair?: string; seat?: string };
  /** After a node's name and state. */
  noteOf(row: Row): string;
  summaryOf(pairs: number): string;
  hint: string;
}

type Places = (names?: string[]) => number[];

function gossipStory({ nodes }: View, rows: Row[], placesOf: Places): Story {
  return {
    heading: 'Network',
    met: rows.map(({ record }) => placesOf(record?.partners)),
    idle: nodes.map(({ neighbours }) => neighbours),
    key: { met: 'exchanged', idle: 'neighbours' },
    noteOf: ({ record }) =>
      record?.partners.length ? `exchanged with ${[...new Set(record.partners)].join(', ')}` : '',
    summaryOf: (pairs) => `, and ${countOf(pairs, 'pair')} exchanged in the last round`,
    hint: 'Point at a node to see whom it met in its last round.',
  };
}

function committeeStory(committee: string[], rows: Row[], placesOf: Places): Story {
  const sits = ({ node }: Row): boolean => committee.includes(node);
  return {
    heading: 'Committee',
    met: rows.map((row) => (sits(row) ? placesOf(committee.filter((name) => name !== row.node)) : [])),
    idle: rows.map((row) => (sits(row) ? [] : placesOf(row.record?.partners.slice(0, 1)))),
    key: { chair: 'chair', seat: 'seat', met: 'sat together', idle: 'to the chair' },
    noteOf: ({ node }) => roleOf(node, committee) ?? '',
    summaryOf: () => `. ${sittingOf(committee)}`,
    hint: `${sittingOf(committee)}.`,
  };
}

export function graph(view: View, { rows, committee }: RuleView, pointed: string | undefined): Element {
  const { nodes } = view;
  const ring = ringOf(rows.length);
  const places = new Map(rows.map(({ node }, index) => [node, index]));
  const placesOf: Places = (names = []) => names.flatMap((name) => places.get(name) ?? []);
  const story = committee ? committeeStory(committee, rows, placesOf) : gossipStory(view, rows, placesOf);
  const met = linksOf(story.met);
  const allowed = linksOf(story.idle);
  const idle = allowed.length <= LINKS_DRAWN ? allowed : [];
  const own = met.filter((link) => link.includes(places.get(pointed ?? '') ?? -1));

  const troubled = rows.filter(({ reason }) => reason);
  const isNamed = (row: Row): boolean =>
    rows.length <= NAMED ||
    committee?.slice(0, NAMED / 4).includes(row.node) ||
    (pointed ? row.node === pointed : troubled.length <= NAMED / 4 && troubled.includes(row)) ||
    own.some((link) => link.includes(places.get(row.node) ?? -1));
  const sizeOf = (row: Row): number => (isNamed(row) ? Math.max(ring.size, LEAST_NAMED_SIZE) : ring.size);
  function halo(row: Row, index: number): Child {
    const role = roleOf(row.node, committee);
    const [cx, cy] = pointOf(ring, index);
    return role && svg('circle', { class: `halo ${role}`, cx, cy, r: 1.3 * sizeOf(row) });
  }
  const vertices = rows.map((row, index) =>
    svg(
      'g',
      { 'data-node': row.node, class: row.node === pointed ? 'pointed' : undefined },
      svg('title', {}, [`${row.node}: ${WORDS[row.state]}`, story.noteOf(row)].filter(Boolean).join('; ')),
      halo(row, index),
      symbol(row.state, `translate(${pointOf(ring, index)}) scale(${sizeOf(row) / 10})`),
      isNamed(row) && label(ring, index, row.node),
    ),
  );

  const online = nodes.filter(({ isOnline }) => isOnline).length;
  const density = met.length > 150 ? 'crowded' : met.length > 40 ? 'busy' : 'sparse';
  const picture = svg(
    'svg',
    {
      class: `graph ${density}${own.length > 0 ? ' focused' : ''}`,
      viewBox: frameOf(ring),
      role: 'img',
      'aria-label': `${online} of ${countOf(nodes.length, 'node')} online${story.summaryOf(met.length)}`,
    },
    svg('path', { class: 'idle', d: pathOf(ring, idle) }),
    svg('path', { class: 'met', d: pathOf(ring, met) }),
    svg('path', { class: 'own', d: pathOf(ring, own) }),
    ...vertices,
  );
  const entries = Object.entries(story.key).filter(([name]) => name !== 'idle' || idle.length > 0);
  const key = html(
    'ul',
    { class: 'key' },
    ...entries.map(([name, text]) => html('li', {}, html('i', { class: name }), text)),
  );
  return html(
    'section',
    { class: 'panel network' },
    html('header', {}, html('h2', {}, story.heading), key),
    picture,
    html('p', { class: 'hint' }, story.hint),
  );
}
