import { hash } from 'node:crypto';
import { at } from '../crypto/bytes.js';

/** A node holds a key for each ordered pair of its neighbours, so their number is bounded. */
export const MAX_NEIGHBOURS = 31;

const OVERLAY_RINGS = 4;

/** `auto` is a full mesh while that fits, then an overlay. A link in a list holds both ways. */
export type Topology = 'auto' | 'mesh' | 'overlay' | Record<string, string[]>;

export interface Vertex {
  name: string;
  neighbours: number[];
}

/**
 * Rings through all members, each in the order of another hash of the names. The union is connected,
 * mixes fast, and changes by only a few links when a member joins or leaves.
 */
function* overlayLinks(names: string[]): Generator<[string, string]> {
  for (let ring = 0; ring < OVERLAY_RINGS; ring++) {
    const order = names
      .map((name) => ({ name, place: hash('sha256', `${ring}/${name}`) }))
      .sort((a, b) => (a.place < b.place ? -1 : 1));
    for (const [i, { name }] of order.entries()) yield [name, at(order, (i + 1) % order.length).name];
  }
}

function linksOf(names: string[], topology: Topology): Iterable<[string, string]> {
  if (topology === 'overlay' || (topology === 'auto' && names.length > MAX_NEIGHBOURS + 1)) {
    return overlayLinks(names);
  }
  const lists =
    typeof topology === 'object' ? Object.entries(topology) : names.map((a) => [a, names] as const);
  return lists.flatMap(([a, others]) => others.map((b): [string, string] => [a, b]));
}

export function graphOf(names: string[], topology: Topology): Vertex[] {
  const vertices = new Map(names.map((name, index) => [name, { index, neighbours: new Set<number>() }]));
  for (const [a, b] of linksOf(names, topology)) {
    const [from, to] = [vertices.get(a), vertices.get(b)];
    if (!from || !to || from === to) continue;
    from.neighbours.add(to.index);
    to.neighbours.add(from.index);
  }
  return [...vertices].map(([name, { neighbours }]) => ({
    name,
    neighbours: [...neighbours].sort((a, b) => a - b),
  }));
}

/** The names in each connected part, largest part first. */
export function partsOf(graph: Vertex[]): string[][] {
  const left = new Set(graph.keys());
  const parts: string[][] = [];
  for (const start of left) {
    const part = new Set([start]);
    for (const index of part) {
      left.delete(index);
      for (const next of at(graph, index).neighbours) part.add(next);
    }
    parts.push([...part].map((index) => at(graph, index).name).sort());
  }
  return parts.sort((a, b) => b.length - a.length);
}

export function graphFault(graph: Vertex[]): string | undefined {
  for (const [index, { name, neighbours }] of graph.entries()) {
    if (neighbours.length > MAX_NEIGHBOURS) {
      return `${name} has ${neighbours.length} neighbours, and ${MAX_NEIGHBOURS} is the most; use "topology: overlay"`;
    }
    const isMutual = (other: number): boolean =>
      other !== index && !!graph[other]?.neighbours.includes(index);
    if (!neighbours.every(isMutual) || new Set(neighbours).size < neighbours.length) {
      return `the links of ${name} do not hold both ways`;
    }
  }
  const parts = partsOf(graph);
  if (parts.length <= 1) return undefined;
  return `the topology falls into parts, ${parts.map((part) => `(${part.join(', ')})`).join(' and ')}; link them`;
}
