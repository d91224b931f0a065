// A node's view has one distribution, whatever the others read. Each value in the view is sampled over many
// rounds and channels, for two sets of readings, and each of its bits gets a two-sample test of proportions.
import '../quick-transfers.js';
import { afterEach, expect, test, vi } from 'vitest';
import { toBytes } from '../../../protocol/crypto/bytes.js';
import * as comparison from '../../../protocol/gossip/comparison.js';
import * as update from '../../../protocol/gossip/update.js';
import { effort, report } from '../effort.js';
import { standInSuite as suite } from '../stand-ins.js';
import { padMasksWithZeros } from './paper-mask.js';
import { endless, record, wrap } from './recording.js';

const WATCHER = 'n1';

/** The watcher's reading and decision are the same in both. Its neighbours' thresholds and results are not. */
const SETS = [
  { readings: { n0: 127, n1: 40, n2: 126 }, threshold: 3 },
  { readings: { n0: 0, n1: 40, n2: 21 }, threshold: 100 },
];

/** Chance passes this once in 10^10 bits. A bit that gives the set away scores √(2 × samples). */
const LIMIT = 6.5;

const channels = Array.from({ length: 16 }, (_, c) => ({
  name: `c${c}`,
  min: 0,
  max: 127,
  resolution: 1,
  tolerance: 8,
}));
const rules = channels.map(({ name }) => ({
  name,
  channel: name,
  direction: 'above',
  threshold: 10,
  hysteresis: 0,
}));

afterEach(() => vi.restoreAllMocks());

/** The steps between exchanges are there too, since a pad that is used twice cancels in them. */
function* exchangeValues({ exchanges }, round) {
  let previous;
  const own = exchanges.filter((each) => each.name === WATCHER && each.round === round);
  for (const [i, { view, isReduction }] of own.entries()) {
    for (const [sort, values] of Object.entries(view))
      yield [`${isReduction ? 'reduction' : 'exchange'} ${i} ${sort}`, values];
    const steps = previous?.unmaskedPart1.map((value, c) => wrap(view.unmaskedPart1[c] - value));
    if (steps) yield [`exchange ${i} step`, steps];
    previous = view;
  }
}

function* voteValues(run, round) {
  for (const [name, values] of exchangeValues(run, round)) yield [name, values.slice(channels.length)];
}

/** What the watcher is sent as a helper and as an asker. */
function* decisionValues({ wire }, round) {
  for (const { message, from } of wire.filter((each) => each.to === WATCHER && each.round === round)) {
    const byRule = message.rules?.map(({ columns }) => columns) ??
      message.circuits?.map((circuit) => Object.values(circuit).flat()) ?? [[]];
    for (const i of byRule[0].keys()) yield [`${message.kind} ${from} ${i}`, byRule.map((list) => list[i])];
  }
}

/** For each value in the view, the number of samples and of ones in each bit. */
function tally({ readings, threshold }, seed, { valuesOf, rounds, ...options }) {
  const thresholds = Object.fromEntries(rules.map(({ name }) => [name, threshold]));
  const run = record({
    own: { n0: { thresholds }, n2: { thresholds } },
    ...options,
    suite,
    seed,
    rounds,
    read: (node) => Object.fromEntries(channels.map(({ name }) => [name, readings[node]])),
  });
  const decisions = run.records.filter(({ node }) => node === WATCHER).map(({ decision }) => decision);
  expect(new Set(decisions)).toEqual(new Set([true]));
  const tallies = new Map();
  for (let round = 1; round <= rounds; round++) {
    for (const [name, values] of valuesOf(run, round)) {
      const counts = tallies.get(name) ?? { samples: 0, ones: new Uint16Array(256) };
      tallies.set(name, counts);
      counts.samples += values.length;
      for (const value of values) {
        const bytes = toBytes(value, 32);
        for (let bit = 0; bit < 256; bit++) counts.ones[bit] += (bytes[bit >> 3] >> (bit & 7)) & 1;
      }
    }
  }
  return tallies;
}

function compare(options) {
  const [a, b] = SETS.map((set, seed) => tally(set, seed, options));
  expect([...a.keys()]).toEqual([...b.keys()]);
  let worst = { z: 0 };
  for (const [name, { samples, ones }] of a) {
    for (const [bit, count] of ones.entries()) {
      const other = b.get(name).ones[bit];
      const share = (count + other) / (2 * samples);
      const z = Math.abs(count - other) / Math.sqrt(2 * samples * share * (1 - share));
      if (z > worst.z) worst = { z, name, samples };
    }
  }
  report({ values: a.size, ...worst });
  return { ...worst, names: [...a.keys()].join() };
}

const gossip = { ...endless(channels), rules: rules.slice(0, 1), valuesOf: exchangeValues };
const short = { size: 3, channels, rules, valuesOf: decisionValues };

test('the exchanges look the same, size reductions included', () => {
  const { z, name, names } = compare({ ...gossip, rounds: effort(2, 32) });
  expect(names).toContain('reduction');
  expect(z, name).toBeLessThan(LIMIT);
});

test("a helper's questions and an asker's circuits look the same", () => {
  const { z, name, names } = compare({ ...short, rounds: effort(3, 32) });
  expect(names).toMatch(/question.*answer|answer.*question/);
  expect(z, name).toBeLessThan(LIMIT);
});

/** Three members are past the threshold in one set, and two in the other. */
const counts = { ...short, own: {}, rules: rules.map((rule) => ({ ...rule, atLeast: 2 })) };

test.each([
  ['exchanges', voteValues],
  ['questions and circuits', decisionValues],
])('a count does not show in the %s', (_, valuesOf) => {
  const { z, name } = compare({ ...counts, valuesOf, rounds: effort(2, 32) });
  expect(z, name).toBeLessThan(LIMIT);
});

function usePadsAgain() {
  const { drawPads } = update;
  let pads;
  vi.spyOn(update, 'drawPads').mockImplementation((...args) => {
    pads ??= drawPads(...args);
    return pads;
  });
}

/** Only the lanes that hold votes, which come after the channels'. */
function leaveVotesBare() {
  const { masksOf } = update;
  vi.spyOn(update, 'masksOf').mockImplementation((...args) => {
    const { masks, check } = masksOf(...args);
    return { check, masks: masks.map((mask, lane) => (lane < channels.length ? mask : 0n)) };
  });
}

function showThresholds() {
  const { ask } = comparison;
  vi.spyOn(comparison, 'ask').mockImplementation((question, pairs, terms) => {
    const { columns, read } = ask(question, pairs, terms);
    // The helper ignores the bits above the width, so decisions stay right.
    return { read, columns: columns.map((column) => column | (terms.threshold << BigInt(question.width))) };
  });
}

test.each([
  ["the paper's mask in a size reduction", padMasksWithZeros, gossip, /reduction \d+ beforeShift/],
  ['a pad that is used twice', usePadsAgain, { ...short, valuesOf: exchangeValues }, /step|Part1/],
  ['votes with no mask', leaveVotesBare, { ...counts, valuesOf: voteValues }, /state|beforeShift/],
  ['a threshold that shows in the question', showThresholds, short, /question/],
])('the same test finds %s', (_, plant, options, where) => {
  plant();
  const { z, name } = compare({ ...options, rounds: 2 });
  expect(z).toBeGreaterThan(LIMIT);
  expect(name).toMatch(where);
});
