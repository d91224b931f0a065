// The extension against its formulas, worked one block and one bit at a time.
import { createCipheriv, hash } from 'node:crypto';
import { expect, test } from 'vitest';
import { choose, offer } from '../../../protocol/crypto/base-transfer.js';
import { and, bitAt, packBits, xor } from '../../../protocol/crypto/bytes.js';
import { request, respond } from '../../../protocol/crypto/extension.js';
import { seeded } from '../../../services/simulator/random.js';

const { bytes: random } = seeded('extension');
const offered = offer(random);
const chosen = choose(offered.point, random);
const pairs = offered.complete(chosen.points);

function plainExtension(context, x, y) {
  const keys = hash('sha256', `extension ${context}`, 'buffer');
  const aes = (key, block) => createCipheriv('aes-128-ecb', key, null).update(block);
  const number = (n) => packBits(128, (i) => i < 32 && (n >> i) & 1);
  function G(seed) {
    const s = hash('sha256', seed, 'buffer').subarray(0, 16);
    const inputs = Array.from({ length: x.length / 16 }, (_, n) => xor(s, number(n)));
    return Buffer.concat(inputs.map((input) => xor(aes(keys.subarray(0, 16), input), input)));
  }
  function H(j, row) {
    const inner = aes(keys.subarray(16), row);
    return bitAt(xor(aes(keys.subarray(16), xor(inner, number(j))), inner), 0);
  }
  const row = (columns, j) => packBits(128, (i) => bitAt(columns[i], j));
  const each = (bit) => packBits(8 * x.length, bit);

  const c = packBits(128, (i) => Number((chosen.choices >> BigInt(i)) & 1n));
  const t = pairs.map(([zero]) => G(zero));
  const u = pairs.map(([, one], i) => xor(xor(t[i], G(one)), x));
  const q = chosen.seeds.map((seed, i) => (bitAt(c, i) ? xor(G(seed), u[i]) : G(seed)));
  const helper = each((j) => H(j, row(q, j)));
  const corrections = each((j) => bitAt(helper, j) ^ H(j, xor(row(q, j), c)) ^ bitAt(y, j));
  const asker = each((j) => H(j, row(t, j)) ^ (bitAt(x, j) & bitAt(corrections, j)));
  return { columns: Buffer.concat(u), corrections, helper, asker };
}

function extend(context, x, y) {
  const { columns, finish } = request(pairs, context, x);
  const { corrections, shares } = respond(chosen, context, columns, y);
  return { columns, corrections, helper: shares, asker: finish(corrections) };
}

test.each([16, 80])('%i bytes extend as the formulas say, into shares of the products', (length) => {
  const [x, y] = [random(length), random(length)];
  const extended = extend('one', x, y);
  expect(extended).toEqual(plainExtension('one', x, y));
  expect(xor(extended.asker, extended.helper)).toEqual(and(x, y));
});

test('the largest circuit gets right products, from bytes at any offset', () => {
  const shifted = (bytes) => Buffer.concat([Buffer.of(0), bytes]).subarray(1);
  const [x, y] = [shifted(random(3760)), shifted(random(3760))];
  const { columns, finish } = request(pairs, 'large', x);
  const { corrections, shares } = respond(chosen, 'large', shifted(columns), y);
  expect(xor(finish(corrections), shares)).toEqual(and(x, y));
});

test('no block comes twice, within an extension of zeros or under another context', () => {
  const zeros = Buffer.alloc(64);
  const blocks = ['one', 'two']
    .flatMap((context) => Object.values(extend(context, zeros, zeros)).slice(0, 3))
    .flatMap((bytes) => bytes.toString('hex').match(/.{32}/g));
  expect(new Set(blocks).size).toBe(2 * 4 * (128 + 2));
});

test('part of a block, or columns of another length, is an error', () => {
  expect(() => request(pairs, 'odd', random(24))).toThrow('whole blocks');
  expect(() => respond(chosen, 'odd', random(128 * 24), random(24))).toThrow('whole blocks');
  expect(() => respond(chosen, 'short', random(128 * 16), random(32))).toThrow('for other bits');
});
