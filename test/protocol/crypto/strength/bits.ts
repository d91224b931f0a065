import { toBigInt } from '../../../../protocol/crypto/bytes.js';

/** A table's row gives one value or several, as numbers or as bytes. */
export const numbersOf = (values) =>
  [values].flat().map((value) => (typeof value === 'bigint' ? value : toBigInt(Buffer.from(value))));

/** How many bit positions take both values. */
export function varyingBits(numbers) {
  const varying = numbers.reduce((all, number) => all | (number ^ numbers[0]), 0n);
  return varying.toString(2).replaceAll('0', '').length;
}

export function flipped(bytes, bit) {
  const copy = Buffer.from(bytes);
  copy[bit >> 3] ^= 1 << (bit & 7);
  return copy;
}

/** The space that bit strings span under XOR. */
export class Span {
  basis = [];

  add(vector) {
    let rest = vector;
    for (const known of this.basis) if ((rest ^ known) < rest) rest ^= known;
    if (rest > 0n) this.basis.push(rest);
  }

  get dimension() {
    return this.basis.length;
  }
}
