import { bls12_381 as curve } from '@noble/curves/bls12-381.js';

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const sum = (values) => values.reduce((total, value) => total + value, 0);

const WARM_UP_MS = 300;
const MEASURE_MS = 1500;
const LEAST_RUNS = 5;
const PAIRING_EVERY_MS = 50;

const [left, right] = [curve.G1, curve.G2].map(({ Point }) => Point.BASE.multiply(123_456_789n));

/** A shared or throttled core changes speed within seconds, so P is timed beside each figure. */
const pairings = [];

export function timePairings(count) {
  for (let i = 0; i < count; i++) {
    const started = performance.now();
    curve.pairing(left, right);
    pairings.push(performance.now() - started);
  }
}

/** The median of the pairings timed since the last call, if there were any. */
export const takeP = () => median(pairings.splice(0));

/**
 * The median milliseconds of each named stretch of `body`, which calls `lap(name)` at the end of each.
 * `total` is the median of their sum.
 */
export function laps(body) {
  function runFor(ms) {
    const runs = [];
    let pairedAt = 0;
    for (const until = performance.now() + ms; performance.now() < until || runs.length < LEAST_RUNS; ) {
      const run = { total: 0 };
      let last = performance.now();
      body((name) => {
        const took = performance.now() - last;
        if (name) Object.assign(run, { [name]: (run[name] ?? 0) + took, total: run.total + took });
        last = performance.now();
      });
      runs.push(run);
      if (last - pairedAt < PAIRING_EVERY_MS) continue;
      timePairings(1);
      pairedAt = performance.now();
    }
    return runs;
  }
  runFor(WARM_UP_MS);
  takeP();
  const runs = runFor(MEASURE_MS);
  return Object.fromEntries(Object.keys(runs[0]).map((name) => [name, median(runs.map((run) => run[name]))]));
}

export function timeOf(action) {
  return laps((lap) => {
    action();
    lap('action');
  }).total;
}
