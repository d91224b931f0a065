// Shares of many products of two bits, one from each of two parties. They come from the pair's 128 base
// transfers, extended as by Ishai, Kilian, Nissim and Petrank (2003). The asker has bits x, the helper bits y:
//
//   asker   sends columns u_i = G(seed_i,0) ⊕ G(seed_i,1) ⊕ x, and keeps t_i = G(seed_i,0)
//   helper  forms q_i = G(its seed i) ⊕ c_i·u_i; by rows, q_j = t_j ⊕ x_j·c
//   helper  keeps the bit H(j, q_j), and sends d_j = H(j, q_j) ⊕ H(j, q_j ⊕ c) ⊕ y_j
//   asker   keeps H(j, t_j) ⊕ x_j·d_j, which differs from the helper's bit by x_j·y_j
//
// G and H are the correlation-robust hashes of Guo, Katz, Wang and Yu (2020), on AES permutations π:
//
//   block n of G(s) = π(s ⊕ n) ⊕ s ⊕ n          H(j, r) = π'(π'(r) ⊕ j) ⊕ π'(r)
//
// Both keys come from the context, so a whole matrix takes one call, and no two extensions share a π.
import { createCipheriv, hash } from 'node:crypto';
import type { ChosenSeeds, SeedPairs } from './base-transfer.js';
import { and, toBytes, xor } from './bytes.js';

const COLUMNS = 128;
const WORDS = COLUMNS / 32;

/** Bit strings come in whole blocks of so many bytes. */
export const BLOCK_BYTES = 16;

export const columnBytes = (bits: number): number => (COLUMNS * bits) / 8;

type Permutation = (blocks: Int32Array) => Int32Array;

/** Words are read as the machine has them, which is little-endian wherever Node runs on a Pi or a PC. */
function wordsOf(bytes: Uint8Array): Int32Array {
  const aligned = bytes.byteOffset % 4 === 0 ? bytes : Uint8Array.from(bytes);
  return new Int32Array(aligned.buffer, aligned.byteOffset, aligned.length / 4);
}

function permutationsOf(context: string): { expansion: Permutation; rows: Permutation } {
  const keys = hash('sha256', `extension ${context}`, 'buffer');
  const under = (key: Buffer): Permutation => {
    const cipher = createCipheriv('aes-128-ecb', key, null);
    return (blocks) => wordsOf(cipher.update(blocks));
  };
  return { expansion: under(keys.subarray(0, 16)), rows: under(keys.subarray(16)) };
}

const packed = new WeakMap<object, Int32Array[]>();

/** Each list of seeds as 128 blocks, worked out once for each set of base transfers. */
function blocksOf(base: object, lists: () => string[][]): Int32Array[] {
  const blocks =
    packed.get(base) ??
    lists().map((seeds) => {
      const bytes = Buffer.alloc(COLUMNS * BLOCK_BYTES);
      for (const [i, seed] of seeds.entries())
        hash('sha256', seed, 'buffer').copy(bytes, i * BLOCK_BYTES, 0, BLOCK_BYTES);
      return wordsOf(bytes);
    });
  packed.set(base, blocks);
  return blocks;
}

// The loops below run for every bit of every triple. They index typed arrays within their lengths.

/** G: one column of `length` words after another. */
function expand(seeds: Int32Array, length: number, permute: Permutation): Int32Array {
  if (length % WORDS !== 0) throw new RangeError('an extension takes whole blocks');
  const inputs = new Int32Array(COLUMNS * length);
  for (let i = 0, out = 0; i < COLUMNS * WORDS; i += WORDS) {
    for (let n = 0; n < length / WORDS; n++) {
      inputs[out++] = (seeds[i] as number) ^ n;
      inputs[out++] = seeds[i + 1] as number;
      inputs[out++] = seeds[i + 2] as number;
      inputs[out++] = seeds[i + 3] as number;
    }
  }
  const columns = permute(inputs);
  for (let w = 0; w < inputs.length; w++) (columns[w] as number) ^= inputs[w] as number;
  return columns;
}

/** From columns to rows of four words, by squares of 32 by 32 bits. */
function transpose(columns: Int32Array): Int32Array {
  const length = columns.length / COLUMNS;
  const rows = new Int32Array(columns.length);
  const square = new Int32Array(32);
  for (let word = 0; word < WORDS; word++) {
    for (let w = 0; w < length; w++) {
      for (let i = 0; i < 32; i++) square[i] = columns[(32 * word + i) * length + w] as number;
      for (let span = 16, mask = 0xffff; span > 0; span >>= 1, mask ^= mask << span) {
        for (let i = 0; i < 32; i = (i + span + 1) & ~span) {
          const swap = (((square[i] as number) >>> span) ^ (square[i + span] as number)) & mask;
          (square[i] as number) ^= swap << span;
          (square[i + span] as number) ^= swap;
        }
      }
      for (let j = 0; j < 32; j++) rows[(32 * w + j) * WORDS + word] = square[j] as number;
    }
  }
  return rows;
}

/** H: one bit for each row. */
function hashRows(rows: Int32Array, permute: Permutation): Buffer {
  const count = rows.length / WORDS;
  const tweaked = permute(rows);
  for (let j = 0; j < count; j++) (tweaked[j * WORDS] as number) ^= j;
  const outer = permute(tweaked);
  const bits = Buffer.alloc(count / 8);
  for (let j = 0; j < count; j++) {
    (bits[j >> 3] as number) |=
      (((outer[j * WORDS] as number) ^ (tweaked[j * WORDS] as number) ^ j) & 1) << (j & 7);
  }
  return bits;
}

export interface Request {
  columns: Buffer;
  /** The asker's shares of the products. */
  finish(corrections: Buffer): Buffer;
}

/** `context` is never the same twice for one set of base transfers. */
export function request(pairs: SeedPairs, context: string, bits: Buffer): Request {
  const { expansion, rows } = permutationsOf(context);
  const x = wordsOf(bits);
  const seeds = blocksOf(pairs, () => [pairs.map(([zero]) => zero), pairs.map(([, one]) => one)]);
  const [kept, columns] = seeds.map((each) => expand(each, x.length, expansion)) as [Int32Array, Int32Array];
  for (let w = 0; w < columns.length; w++)
    (columns[w] as number) ^= (kept[w] as number) ^ (x[w % x.length] as number);
  return {
    columns: Buffer.from(columns.buffer, columns.byteOffset, columns.byteLength),
    finish: (corrections) => xor(hashRows(transpose(kept), rows), and(bits, corrections)),
  };
}

/** Once for each `context`: two answers to the same columns would show the XOR of their bits. */
export function respond(
  chosen: ChosenSeeds,
  context: string,
  columns: Buffer,
  bits: Buffer,
): { corrections: Buffer; shares: Buffer } {
  if (columns.length !== columnBytes(8 * bits.length)) throw new RangeError('the columns are for other bits');
  const { expansion, rows } = permutationsOf(context);
  const length = bits.length / 4;
  const [seeds] = blocksOf(chosen, () => [chosen.seeds]) as [Int32Array];
  const choices = wordsOf(toBytes(chosen.choices, BLOCK_BYTES).reverse());
  const [q, u] = [expand(seeds, length, expansion), wordsOf(columns)];
  for (let i = 0; i < COLUMNS; i++) {
    const isChosen = -(((choices[i >> 5] as number) >>> (i & 31)) & 1);
    for (let w = i * length; w < (i + 1) * length; w++) (q[w] as number) ^= (u[w] as number) & isChosen;
  }
  const matrix = transpose(q);
  const shares = hashRows(matrix, rows);
  for (let w = 0; w < matrix.length; w++) (matrix[w] as number) ^= choices[w % WORDS] as number;
  return { shares, corrections: xor(xor(hashRows(matrix, rows), shares), bits) };
}
