import fc from 'fast-check';
import { expect, test } from 'vitest';
import { p256 } from '../../../protocol/crypto/p256.js';
import {
  drawPads,
  firstState,
  masksOf,
  part1,
  part2,
  part3,
  reduces,
  shifted,
} from '../../../protocol/gossip/update.js';
import { quantize } from '../../../protocol/roster/channel.js';
import { seeded } from '../../../services/simulator/random.js';

const CHANNELS = 2;
const range = { min: -1000, max: 1000, resolution: 1e-8 };

/** Blinded gossip with real capsules, beside plain gossip in exact integers that are never reduced. */
function gossip(readings, seed) {
  const { bytes } = seeded(seed);
  const keys = readings.map((_, i) => p256.keyPair(`n${i}`, bytes(32)));
  const nodes = readings.map((row) => {
    const state = firstState(row.map((x) => (x === undefined ? undefined : quantize(range, x))));
    return { state, plain: { ...state }, held: undefined };
  });
  const seen = { first: 0, maker: 0, unequal: 0, reductions: 0 };

  function open(held, by) {
    if (!held) return Array(CHANNELS).fill(0n);
    const reencrypted = p256.hold(held.capsule).reencrypt(keys[held.maker].delegate(keys[by]));
    const { masks } = masksOf(keys[by].open(reencrypted, keys[held.maker]), 'test', 1, CHANNELS);
    return held.isShifted ? shifted(masks) : masks;
  }

  function exchange(i, j) {
    const [a, b] = [i, j].map((index) => {
      const pads = drawPads(bytes, CHANNELS);
      const { capsule, secret } = keys[index].encapsulate(bytes);
      const fresh = masksOf(secret, 'test', 1, CHANNELS).masks;
      return { index, ...nodes[index], pads, sent: part1(nodes[index].state, pads), capsule, fresh };
    });
    const isShifted = reduces(a.state, b.state);
    seen.first += !a.held;
    seen.maker += a.held?.maker === j;
    seen.unequal += a.state.exponent !== b.state.exponent;
    seen.reductions += isShifted;
    const larger = Math.max(a.plain.exponent, b.plain.exponent);
    const sum = (key) =>
      a.plain[key].map(
        (x, c) =>
          (x << BigInt(larger - a.plain.exponent)) + (b.plain[key][c] << BigInt(larger - b.plain.exponent)),
      );
    const plain = { numerators: sum('numerators'), denominators: sum('denominators'), exponent: larger + 1 };
    [a.opened, b.opened] = [open(b.held, i), open(a.held, j)];
    for (const [own, other] of [
      [a, b],
      [b, a],
    ]) {
      const combined = part2(other.state, own.sent, other.opened, other.fresh);
      const state = part3(own.state, other.sent, own.opened, own.pads, combined);
      nodes[own.index] = { state, plain, held: { capsule: other.capsule, maker: other.index, isShifted } };
    }
  }

  function unblinded(i) {
    const { state, held } = nodes[i];
    const masks = open(held, held?.maker);
    return { ...state, numerators: state.numerators.map((x, c) => BigInt.asUintN(256, x - masks[c])) };
  }
  return { nodes, seen, exchange, unblinded };
}

function schedules(minLength, maxLength) {
  const reading = fc.option(fc.double({ min: -1000, max: 1000, noNaN: true }), { nil: undefined, freq: 4 });
  return fc.integer({ min: 3, max: 5 }).chain((size) =>
    fc.record({
      readings: fc.array(fc.tuple(reading, reading), { minLength: size, maxLength: size }),
      pairs: fc.array(
        fc.tuple(fc.nat(size - 1), fc.nat(size - 2)).map(([i, gap]) => [i, (i + 1 + gap) % size]),
        { minLength, maxLength, size: 'max' },
      ),
      seed: fc.nat(),
    }),
  );
}

test('without size reduction, blinded and plain numerators are equal after every exchange', () => {
  const cases = { first: 0, maker: 0, unequal: 0 };
  fc.assert(
    fc.property(schedules(1, 40), ({ readings, pairs, seed }) => {
      const { nodes, seen, exchange, unblinded } = gossip(readings, seed);
      for (const [i, j] of pairs) {
        exchange(i, j);
        expect([unblinded(i), unblinded(j)]).toEqual([nodes[i].plain, nodes[j].plain]);
        expect(nodes[i].state.numerators).not.toContain(nodes[i].plain.numerators[0]);
      }
      for (const key of Object.keys(cases)) cases[key] += seen[key];
    }),
    { seed: 1, numRuns: 30 },
  );
  expect(Math.min(...Object.values(cases))).toBeGreaterThan(20);
});

test('with size reduction, they differ by less than one 2^-64 for each reduction', () => {
  fc.assert(
    fc.property(schedules(500, 520), ({ readings, pairs, seed }) => {
      const { nodes, seen, exchange, unblinded } = gossip(readings, seed);
      for (const [i, j] of pairs) exchange(i, j);
      expect(seen.reductions).toBeGreaterThanOrEqual(3);
      for (const [i, { plain }] of nodes.entries()) {
        const state = unblinded(i);
        const bound = BigInt(seen.reductions) << BigInt(plain.exponent + state.exponent - 64);
        for (const key of ['numerators', 'denominators']) {
          for (const [c, value] of state[key].entries()) {
            const gap = (value << BigInt(plain.exponent)) - (plain[key][c] << BigInt(state.exponent));
            expect(gap <= bound && -gap <= bound).toBe(true);
          }
        }
      }
    }),
    { seed: 2, numRuns: 2 },
  );
});

test('masks are bound to the network and the round', () => {
  const secret = Buffer.alloc(32, 7);
  const masks = [
    ['a', 1],
    ['a', 2],
    ['b', 1],
  ].flatMap(([network, round]) => masksOf(secret, network, round, 2).masks);
  expect(new Set(masks).size).toBe(6);
});
