// Who meets whom, and when. All members work out the same list of matchings from the roster, so that
// partners come for each other at the same step and seldom wait. It is advice: any order is correct.
import { hash } from 'node:crypto';
import { at } from '../crypto/bytes.js';
import type { Vertex } from '../roster/topology.js';
import { weightsApart } from './mix.js';

/** For each member, its partner. */
type Matching = (number | undefined)[];
type Link = [number, number];

export interface Schedule {
  partnerAt(step: number, member: number): number | undefined;
  /** Any so many steps in a row hold every link. */
  span: number;
}

/** Planning costs steps × links × members. Beyond this size, the gain is small beside that. */
const MAX_PLANNED_MEMBERS = 64;
const MAX_PLANNED_STEPS = 32;

/** Takes the links in order, and returns those that did not fit. */
function match(links: Link[], matching: Matching): Link[] {
  return links.filter(([a, b]) => {
    if (matching[a] !== undefined || matching[b] !== undefined) return true;
    matching[a] = b;
    matching[b] = a;
    return false;
  });
}

/** In trips. Whoever has waited for its partner has sent its Part 1 in advance, and is done a trip sooner. */
const doneAt = (own: number, partner: number): number => (own < partner ? partner + 1 : own + 2);

/**
 * Plays a faultless round, and at each step pairs those whose mixes differ most. Among equals, `takesTurns`
 * prefers those who are free first. Without it one member is in every step, and all wait for that one.
 */
function plan(size: number, links: Link[], takesTurns: boolean): Matching[] {
  let mixes = Array.from({ length: size }, (_, i) => new Float64Array(size).fill(1, i, i + 1));
  let free = mixes.map(() => 0);
  const steps: Matching[] = [];
  while (steps.length < MAX_PLANNED_STEPS) {
    const ranked = links
      .map((link) => ({
        link,
        apart: weightsApart(at(mixes, link[0]), at(mixes, link[1])),
        start: takesTurns ? Math.max(at(free, link[0]), at(free, link[1])) : 0,
      }))
      .filter(({ apart }) => apart > 0)
      .sort((a, b) => b.apart - a.apart || a.start - b.start)
      .map(({ link }) => link);
    if (ranked.length === 0) break;
    const matching: Matching = [];
    match(ranked, matching);
    steps.push(matching);
    free = free.map((own, i, all) => (matching[i] === undefined ? own : doneAt(own, at(all, matching[i]))));
    mixes = mixes.map((mix, i, all) =>
      mix.map((weight, k) => (weight + at(at(all, matching[i] ?? i), k)) / 2),
    );
  }
  return steps;
}

/** Every link once, in an order that looks random, which mixes well whoever is missing. */
function cover(links: Link[]): Matching[] {
  let left = links
    .map((link) => ({ link, place: hash('sha256', link.join()) }))
    .sort((a, b) => (a.place < b.place ? -1 : 1))
    .map(({ link }) => link);
  const steps: Matching[] = [];
  while (left.length > 0) {
    const matching: Matching = [];
    left = match(left, matching);
    steps.push(matching);
  }
  return steps;
}

export function scheduleOf(graph: Vertex[], format: number = 1): Schedule {
  const links = graph.flatMap(({ neighbours }, a) =>
    neighbours.filter((b) => a < b).map((b): Link => [a, b]),
  );
  const planned = graph.length <= MAX_PLANNED_MEMBERS ? plan(graph.length, links, format >= 3) : [];
  const cycle = cover(links);
  return {
    partnerAt: (step, member) => (planned[step] ?? cycle[(step - planned.length) % cycle.length])?.[member],
    span: planned.length + cycle.length,
  };
}
