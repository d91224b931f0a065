import type { Random } from '../../protocol/crypto/random.js';
import type { Graph } from './placement.js';

export interface Gossip {
  /** Runs on until the network has made so many exchanges in all. */
  advanceTo(exchanges: number): void;
  /** When the last exchange ended. */
  ms(): number;
  /** The paper's measure, which T(ε) keeps under ε: ‖state − mean‖ / ‖readings‖. */
  distance(): number;
}

/** Uniform in [0, 1), drawn in bulk: a sparse network takes millions a run. */
function uniforms(random: Random): () => number {
  let block: Buffer = Buffer.alloc(0);
  let offset = 0;
  return () => {
    if (offset === block.length) [block, offset] = [random(16_384), 0];
    offset += 4;
    return block.readUInt32LE(offset - 4) / 2 ** 32;
  };
}

/**
 * Plain randomized gossip in simulated time. Pairs are drawn as T(ε) assumes. An exchange starts when both
 * partners have ended their earlier ones, so disjoint pairs overlap and the outcome is that of the drawn order.
 * An event depends only on those drawn before it, so a clock for each node does the work of an event queue.
 */
export function startGossip(graph: Graph, exchangeMs: number, random: Random): Gossip {
  const next = uniforms(random);
  const states = Float64Array.from(graph, () => 2 * next() - 1);
  const mean = states.reduce((sum, state) => sum + state) / states.length;
  const norm = Math.hypot(...states);
  const freeAt = new Float64Array(graph.length);
  let made = 0;
  return {
    advanceTo(exchanges) {
      for (; made < exchanges; made++) {
        const i = Math.floor(next() * graph.length);
        const neighbours = graph[i] as Uint16Array;
        const j = neighbours[Math.floor(next() * neighbours.length)] as number;
        freeAt[i] = freeAt[j] = Math.max(freeAt[i] as number, freeAt[j] as number) + exchangeMs;
        states[i] = states[j] = ((states[i] as number) + (states[j] as number)) / 2;
      }
    },
    ms: () => Math.max(...freeAt),
    distance: () => Math.hypot(...states.map((state) => state - mean)) / norm,
  };
}
