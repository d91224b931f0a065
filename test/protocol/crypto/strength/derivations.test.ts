import './taps.js';
import { describe, expect, test } from 'vitest';
import { flipped, numbersOf, varyingBits } from './bits.js';
import { derivations } from './derivations.js';

const usualOf = (input) => (Buffer.isBuffer(input) ? input : input[0]);

/** Bit 4 of a byte, since X25519 ignores some of the others. */
const othersOf = (input) =>
  Buffer.isBuffer(input) ? [...input.keys()].map((byte) => flipped(input, 8 * byte + 4)) : input.slice(1);

describe.each(Object.entries(derivations))('%s', (_, { inputs, derive, bits }) => {
  const usual = Object.fromEntries(Object.entries(inputs).map(([name, input]) => [name, usualOf(input)]));
  const resultsOf = (changes) => numbersOf(derive({ ...usual, ...changes }));
  const varied = (name) => othersOf(inputs[name]).map((value) => resultsOf({ [name]: value }));
  const all = () => Object.keys(inputs).flatMap(varied);

  test('is the same for the same inputs, and repeats nothing', () => {
    const results = resultsOf();
    expect(results.length).toBeGreaterThan(0);
    expect(resultsOf()).toEqual(results);
    expect(new Set(results).size).toBe(results.length);
  });

  test.each(Object.keys(inputs))('changes with %s', (name) => {
    const results = [resultsOf(), ...varied(name)].flat();
    expect(new Set(results).size).toBe(results.length);
  });

  if (bits === undefined) return;

  test('has its full width, and no result shares bytes with another', () => {
    const samples = all();
    for (const place of samples[0].keys()) {
      const width = varyingBits(samples.map((results) => results[place]));
      expect(width).toBeGreaterThanOrEqual(bits[place] ?? bits);
    }
    const digits = resultsOf().map((result) => result.toString(16));
    for (const [place, one] of digits.entries())
      expect(digits.toSpliced(place, 1).join(' ')).not.toContain(one.slice(-8));
  });
});
