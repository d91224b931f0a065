import { expect, test } from 'vitest';
import { choose, offer } from '../../../protocol/crypto/base-transfer.js';
import { answer, ask, widthOf } from '../../../protocol/gossip/comparison.js';
import { drawPads } from '../../../protocol/gossip/update.js';
import { seeded } from '../../../services/simulator/random.js';

const { bytes } = seeded(1);
const offered = offer(bytes);
const chosen = choose(offered.point, bytes);
const pairs = offered.complete(chosen.points);
let serial = 0;

function garbledFor({ direction, width, n, threshold, denominator, mask = drawPads(bytes, 1)[0] }) {
  const comparison = { direction, width, context: `question ${serial++}` };
  const asked = ask(comparison, pairs, { threshold, denominator, numerator: BigInt.asUintN(256, n + mask) });
  return { asked, garbled: answer(comparison, chosen, { columns: asked.columns, mask }, bytes) };
}

function compare(input) {
  const { asked, garbled } = garbledFor(input);
  return asked.read(garbled);
}

test('a base transfer gives the helper the seed that it chose, and not the other', () => {
  for (const [i, seed] of chosen.seeds.entries()) {
    const choice = Number((chosen.choices >> BigInt(i)) & 1n);
    expect([pairs[i][choice] === seed, pairs[i][1 - choice] === seed]).toEqual([true, false]);
  }
  expect(new Set(pairs.flat()).size).toBe(256);
});

test.each(['above', 'below'])(
  'the circuit gives the sign of every sum of two 4-bit terms, %s',
  (direction) => {
    for (let mask = 0n; mask < 16n; mask++) {
      for (let n = 0n; n < 16n; n++) {
        const difference = BigInt.asIntN(4, direction === 'above' ? -n : n);
        expect(compare({ direction, width: 4, n, mask, threshold: 0n, denominator: 1n })).toBe(
          difference < 0n,
        );
      }
    }
  },
);

test('it agrees with plain comparison on every 2-bit threshold and state of exponent 2', () => {
  const width = widthOf({ min: 0, max: 3, resolution: 1 }, 2);
  for (let denominator = 1n; denominator <= 4n; denominator++) {
    for (let threshold = 0n; threshold <= 3n; threshold++) {
      for (let n = 0n; n <= 3n * denominator; n++) {
        const input = { width, n, threshold, denominator };
        expect(compare({ ...input, direction: 'above' })).toBe(n > threshold * denominator);
        expect(compare({ ...input, direction: 'below' })).toBe(n < threshold * denominator);
      }
    }
  }
});

test('it agrees at the edges of the full width', () => {
  const largest = 2n ** 40n - 1n;
  const width = widthOf({ min: 0, max: Number(largest), resolution: 1 }, 127);
  expect(width).toBe(169);
  for (const denominator of [1n, 2n ** 127n]) {
    for (const threshold of [0n, 1n, largest - 1n, largest]) {
      const product = threshold * denominator;
      for (const n of [0n, product - 1n, product, product + 1n, largest * denominator].filter(
        (n) => n >= 0n,
      )) {
        for (const mask of [0n, 2n ** 256n - 1n, undefined]) {
          const input = { width, n, threshold, denominator, mask };
          expect(compare({ ...input, direction: 'above' })).toBe(n > product);
          expect(compare({ ...input, direction: 'below' })).toBe(n < product);
        }
      }
    }
  }
});

test('a damaged circuit is refused, and never read as the other bit', () => {
  const { asked, garbled } = garbledFor({
    direction: 'above',
    width: 30,
    n: 9n,
    threshold: 4n,
    denominator: 2n,
  });
  expect(asked.read(garbled)).toBe(true);
  expect(() => asked.read({ ...garbled, tables: garbled.tables.map((x) => x ^ 2n) })).toThrow('neither');
  expect(() => asked.read({ ...garbled, corrections: garbled.corrections.slice(1) })).toThrow('width');
});
