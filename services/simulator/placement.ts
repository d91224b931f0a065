import { Refusal } from '../../input/refusal.js';
import { at } from '../../protocol/crypto/bytes.js';

/** In metres. */
export interface Position {
  x: number;
  y: number;
}

/** For each node, the indices of its neighbours. */
export type Graph = Uint16Array[];

export const MAX_NODES = 2000;

const MAX_DRAWS = 50;

/** 0.4 − 0.1 is a little over 0.3 in binary, and a grid spaced by the range must hold together. */
const SLACK = 1 + 1e-9;

function linksWithin(range: number, positions: Position[]): Graph {
  const found = new Uint16Array(positions.length);
  return positions.map((from, index) => {
    let count = 0;
    for (let other = 0; other < positions.length; other++) {
      const { x, y } = positions[other] as Position;
      const isNear = ((x - from.x) / range) ** 2 + ((y - from.y) / range) ** 2 <= SLACK;
      if (isNear && other !== index) found[count++] = other;
    }
    return found.slice(0, count);
  });
}

function isConnected(graph: Graph): boolean {
  const reached = new Set([0]);
  for (const index of reached) {
    if (reached.size === graph.length) return true;
    for (const next of at(graph, index)) reached.add(next);
  }
  return false;
}

/** The longest link of the shortest spanning tree, by Prim's method. */
function connectingRange(positions: Position[]): number {
  const left = positions.map((position, index) => ({ ...position, gap: index === 0 ? 0 : Infinity }));
  let longest = 0;
  while (left.length > 0) {
    const next = left.reduce((nearest, node) => (node.gap < nearest.gap ? node : nearest));
    left.splice(left.indexOf(next), 1);
    longest = Math.max(longest, next.gap);
    for (const node of left) node.gap = Math.min(node.gap, Math.hypot(node.x - next.x, node.y - next.y));
  }
  return longest;
}

export function fixedGraph(positions: Position[], range: number): Graph {
  const graph = linksWithin(range, positions);
  if (isConnected(graph)) return graph;
  const needed = Math.ceil(connectingRange(positions) * 100) / 100;
  throw new Refusal(
    `at a range of ${range} m these positions fall into parts; use --range ${needed} or more`,
  );
}

/** Uniform in a square. A network in parts reaches no consensus, so it is drawn again. */
export function randomGraph(
  { nodes, side, range }: { nodes: number; side: number; range: number },
  next: () => number,
): { graph: Graph; redrawn: number } {
  for (let redrawn = 0; redrawn < MAX_DRAWS; redrawn++) {
    const positions = Array.from({ length: nodes }, () => ({ x: next() * side, y: next() * side }));
    const graph = linksWithin(range, positions);
    if (isConnected(graph)) return { graph, redrawn };
  }
  throw new Refusal(
    `${nodes} nodes on a side of ${side} m with a range of ${range} m fell into parts ${MAX_DRAWS} times ` +
      'in a row; raise --range or --nodes, or lower --side',
  );
}
