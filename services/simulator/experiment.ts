import { Refusal } from '../../input/refusal.js';
import { startGossip } from './gossip.js';
import { type Device, exchangeMs } from './paper-costs.js';
import { fixedGraph, type Graph, type Position, randomGraph } from './placement.js';
import { seeded } from './random.js';
import { averagingTime, secondEigenvalue } from './spectrum.js';

export interface Experiment {
  placement: { nodes: number; side: number } | Position[];
  range: number;
  epsilons: number[];
  device: Device;
  runs: number;
  seed: number;
}

/** Means over the runs, but for `slowest`, `distance` and `redrawn`. */
export interface Outcome {
  nodes: number;
  epsilon: number;
  seconds: number;
  /** The seconds of the slowest run. */
  slowest: number;
  /** T(ε), in the whole network. */
  exchanges: number;
  lambda2: number;
  neighbours: number;
  /** The largest distance from consensus that a run ended with. */
  distance: number;
  /** Placements thrown away because they fell into parts. */
  redrawn: number;
}

interface Network {
  graph: Graph;
  lambda2: number;
  redrawn: number;
}

const MAX_EXCHANGES = 1e9;

function networkSource({ placement, range }: Experiment, next: () => number): () => Network {
  if (Array.isArray(placement)) {
    const graph = fixedGraph(placement, range);
    const lambda2 = secondEigenvalue(graph, next);
    return () => ({ graph, lambda2, redrawn: 0 });
  }
  return () => {
    const drawn = randomGraph({ ...placement, range }, next);
    return { ...drawn, lambda2: secondEigenvalue(drawn.graph, next) };
  };
}

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value) / values.length;

/** One outcome for each ε, largest first. They share their runs: a smaller ε carries the same gossip on. */
export function runExperiment(experiment: Experiment, onRun: () => void = () => {}): Outcome[] {
  const { device, runs, seed } = experiment;
  const epsilons = experiment.epsilons.toSorted((a, b) => b - a);
  const drawNetwork = networkSource(experiment, seeded(seed).next);
  const samples: Omit<Outcome, 'slowest'>[] = [];
  let planned = 0;
  for (let run = 1; run <= runs; run++) {
    const { graph, lambda2, redrawn } = drawNetwork();
    planned += averagingTime(Math.min(...epsilons), lambda2);
    if ((planned / run) * runs > MAX_EXCHANGES) {
      throw new Refusal(
        `this takes about ${((planned / run) * runs).toPrecision(2)} exchanges, over the limit of ` +
          `${MAX_EXCHANGES.toPrecision(1)}; lower --runs, or raise --epsilon or --range`,
      );
    }
    // A stream of its own, so that an outcome does not depend on which other ε were asked for.
    const gossip = startGossip(graph, exchangeMs(device), seeded(`${seed}/${run}`).bytes);
    const network = { nodes: graph.length, neighbours: mean(graph.map(({ length }) => length)) };
    for (const epsilon of epsilons) {
      const exchanges = averagingTime(epsilon, lambda2);
      gossip.advanceTo(exchanges);
      const [seconds, distance] = [gossip.ms() / 1000, gossip.distance()];
      samples.push({ ...network, epsilon, seconds, exchanges, lambda2, distance, redrawn });
    }
    onRun();
  }
  return epsilons.map((epsilon) => {
    const all = (key: Exclude<keyof Outcome, 'slowest'>): number[] =>
      samples.filter((sample) => sample.epsilon === epsilon).map((sample) => sample[key]);
    return {
      nodes: mean(all('nodes')),
      epsilon,
      seconds: Number(mean(all('seconds')).toFixed(3)),
      slowest: Number(Math.max(...all('seconds')).toFixed(3)),
      exchanges: Math.round(mean(all('exchanges'))),
      lambda2: Number(mean(all('lambda2')).toPrecision(12)),
      neighbours: Number(mean(all('neighbours')).toFixed(1)),
      distance: Number(Math.max(...all('distance')).toPrecision(3)),
      redrawn: all('redrawn').reduce((sum, count) => sum + count),
    };
  });
}
