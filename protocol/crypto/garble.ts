// A Yao circuit for the sign of a + s in `width` bits, where the evaluator has a and the garbler s.
// It is one carry chain, c' = c ⊕ ((a ⊕ c) ∧ (s ⊕ c)), with one AND gate a bit. Free XOR (Kolesnikov and
// Schneider, 2008) and half gates (Zahur, Rosulek and Evans, 2015), on 128-bit labels hashed by SHA-256.
// The garbler's bits need no labels of their own: XOR with a bit that it knows only swaps a wire's meanings.
import { hash } from 'node:crypto';
import { Refusal } from '../../input/refusal.js';
import { at } from './bytes.js';

export const LABEL_BYTES = 16;

export interface Circuit {
  /** Two ciphertexts for each gate. */
  tables: bigint[];
  /** Hashes of the output's labels for 0 and for 1. */
  outputs: bigint[];
}

/** No two uses may share a tweak. */
export function hashLabel(label: bigint, tweak: string): bigint {
  return BigInt(`0x${hash('sha256', `${tweak} ${label.toString(16)}`).slice(0, 2 * LABEL_BYTES)}`);
}

export const bitOf = (value: bigint, place: number): bigint => (value >> BigInt(place)) & 1n;

/** `zeros` are the labels for 0 of a's bits, lowest first. A label for 1 differs by `delta`, which is odd. */
export function garble(s: bigint, zeros: bigint[], delta: bigint, context: string): Circuit {
  const tables: bigint[] = [];
  const top = zeros.length - 1;
  let carry = 0n;
  for (let i = 0; i < top; i++) {
    const left = at(zeros, i) ^ carry;
    const right = (bitOf(s, i) * delta) ^ carry;
    const leftHash = hashLabel(left, `${context} left ${i}`);
    const rightHash = hashLabel(right, `${context} right ${i}`);
    const garblerHalf = leftHash ^ hashLabel(left ^ delta, `${context} left ${i}`) ^ ((right & 1n) * delta);
    const evaluatorHalf = rightHash ^ hashLabel(right ^ delta, `${context} right ${i}`) ^ left;
    tables.push(garblerHalf, evaluatorHalf);
    carry ^= leftHash ^ ((left & 1n) * garblerHalf) ^ rightHash ^ ((right & 1n) * (evaluatorHalf ^ left));
  }
  const sign = at(zeros, top) ^ (bitOf(s, top) * delta) ^ carry;
  return { tables, outputs: [sign, sign ^ delta].map((label) => hashLabel(label, `${context} output`)) };
}

/** True if a + s is negative. */
export function evaluate({ tables, outputs }: Circuit, labels: bigint[], context: string): boolean {
  const top = labels.length - 1;
  let carry = 0n;
  for (let i = 0; i < top; i++) {
    const left = at(labels, i) ^ carry;
    const garblerHalf = hashLabel(left, `${context} left ${i}`) ^ ((left & 1n) * at(tables, 2 * i));
    const evaluatorHalf =
      hashLabel(carry, `${context} right ${i}`) ^ ((carry & 1n) * (at(tables, 2 * i + 1) ^ left));
    carry ^= garblerHalf ^ evaluatorHalf;
  }
  const output = outputs.indexOf(hashLabel(at(labels, top) ^ carry, `${context} output`));
  if (output < 0) throw new Refusal('the garbled circuit gave neither of its outputs');
  return output === 1;
}
