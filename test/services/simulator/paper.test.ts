import { describe, expect, test } from 'vitest';
import { drawChart } from '../../../services/simulator/chart.js';
import { runExperiment } from '../../../services/simulator/experiment.js';
import { startGossip } from '../../../services/simulator/gossip.js';
import { exchangeMs } from '../../../services/simulator/paper-costs.js';
import { fixedGraph, randomGraph } from '../../../services/simulator/placement.js';
import { seeded } from '../../../services/simulator/random.js';
import { averagingTime, secondEigenvalue } from '../../../services/simulator/spectrum.js';

const graphOf = (n, areLinked) => {
  const nodes = [...Array(n).keys()];
  return nodes.map((i) => Uint16Array.from(nodes.filter((j) => i !== j && areLinked(i, j))));
};
const mesh = (n) => graphOf(n, () => true);
const ring = (n) => graphOf(n, (i, j) => [1, n - 1].includes(Math.abs(i - j)));
const star = (n) => graphOf(n, (i, j) => i === 0 || j === 0);

/** Power iteration, with E[W] applied as its definition reads. */
function plainLambda2(graph) {
  const n = graph.length;
  let vector = graph.map((_, i) => Math.sin(i + 1));
  let growth = 0;
  for (let step = 0; step < 20_000; step++) {
    const mean = vector.reduce((a, b) => a + b) / n;
    const norm = Math.hypot(...vector.map((value) => value - mean));
    const unit = vector.map((value) => (value - mean) / norm);
    vector = [...unit];
    for (const [i, neighbours] of graph.entries()) {
      for (const j of neighbours) {
        const move = (unit[j] - unit[i]) / 2 / n / neighbours.length;
        vector[i] += move;
        vector[j] -= move;
      }
    }
    growth = Math.hypot(...vector);
  }
  return growth;
}

describe('λ2', () => {
  test.each([2, 3, 8, 50, 400])('has its closed form in a mesh, a ring and a star of %i', (n) => {
    const lambda2 = (graph) => secondEigenvalue(graph, seeded(n).next);
    expect(lambda2(mesh(n))).toBeCloseTo(1 - 1 / (n - 1), 12);
    if (n === 2) return;
    expect(lambda2(ring(n))).toBeCloseTo(1 - (1 - Math.cos((2 * Math.PI) / n)) / n, 12);
    expect(lambda2(star(n))).toBeCloseTo(1 - 1 / (2 * (n - 1)), 12);
  });

  test.each([1, 2, 3])('is what power iteration finds in random network %i', (seed) => {
    const { next } = seeded(seed);
    const { graph } = randomGraph({ nodes: 14, side: 22, range: 10 }, next);
    expect(secondEigenvalue(graph, next)).toBeCloseTo(plainLambda2(graph), 9);
  });
});

test('T(ε) is 3 log(1/ε) / log(1/λ2), in whole exchanges', () => {
  expect(averagingTime(0.01, 0.5)).toBe(20);
  expect(averagingTime(0.01, 0)).toBe(1);
});

test("an exchange takes the paper's three parts and three frames", () => {
  expect(exchangeMs('pi1')).toBeCloseTo(125.72 + 3 * 4.256, 2);
  expect(exchangeMs('pi3')).toBeCloseTo(43.24 + 3 * 4.256, 2);
});

test('exchanges queue at a shared node, and overlap otherwise', () => {
  const msOf = (graph) => {
    const gossip = startGossip(graph, 10, seeded(1).bytes);
    gossip.advanceTo(1000);
    return gossip.ms();
  };
  expect(msOf(star(20))).toBe(10_000);
  expect(msOf(mesh(20))).toBeGreaterThan(1000);
  expect(msOf(mesh(20))).toBeLessThan(3000);
});

describe('the experiment', () => {
  const experiment = {
    placement: { nodes: 40, side: 35 },
    range: 10,
    epsilons: [0.01, 0.05],
    device: 'pi1',
    runs: 5,
    seed: 1,
  };

  test('ends within ε of consensus, and later for a smaller ε', () => {
    const [coarse, fine] = runExperiment(experiment);
    expect(coarse.distance).toBeLessThan(0.05);
    expect(fine.distance).toBeLessThan(Math.min(0.01, coarse.distance));
    expect(fine.seconds).toBeGreaterThan(coarse.seconds);
    expect(fine.exchanges / coarse.exchanges).toBeCloseTo(Math.log(0.01) / Math.log(0.05), 2);
  });

  test('depends on the seed, and not on which other ε are asked for', () => {
    const [coarse] = runExperiment(experiment);
    expect(runExperiment({ ...experiment, epsilons: [0.05] })).toEqual([coarse]);
    expect(runExperiment({ ...experiment, seed: 2 })[0]).not.toEqual(coarse);
  });

  test('counts placements that fall into parts, and gives up if all do', () => {
    const sparse = (side) => runExperiment({ ...experiment, placement: { nodes: 10, side } });
    expect(sparse(25)[0].redrawn).toBeGreaterThan(0);
    expect(() => sparse(1000)).toThrow(/fell into parts 50 times/);
  });

  test('refuses more exchanges than its limit before making them', () => {
    const line = Array.from({ length: 1000 }, (_, x) => ({ x, y: 0 }));
    expect(() => runExperiment({ ...experiment, placement: line, range: 1 })).toThrow(/over the limit/);
  });

  test('names the range that would join given positions', () => {
    const row = [0.1, 0.4, 12.75].map((x) => ({ x, y: 0 }));
    expect(() => fixedGraph(row, 10)).toThrow(/use --range 12.35 or more/);
    expect(fixedGraph(row, 12.35).map(({ length }) => length)).toEqual([1, 2, 1]);
    expect(fixedGraph(row.slice(0, 2), 0.3)).toHaveLength(2);
  });
});

test('the chart has a bar for each outcome, as tall as its seconds', () => {
  const outcomes = [2, 4, 8].map((seconds) => ({ nodes: 100 * seconds, epsilon: 0.01, seconds }));
  const heights = [...drawChart(outcomes, 'Caption').matchAll(/width="78.0" height="([\d.]+)"/g)];
  expect(heights.map(([, height]) => Number((height / heights[0][1]).toFixed(1)))).toEqual([1, 2, 4]);
});
