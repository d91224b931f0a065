import './taps.js';
import { describe, expect, test } from 'vitest';
import { seeded } from '../../../../services/simulator/random.js';
import { flipped, numbersOf, Span, varyingBits } from './bits.js';
import { draws } from './draws.js';

const CALLS = 32;
const tape = seeded('tape').bytes(16_384);

/** The secrets that come of these bytes, joined into one number, and the part that each request took. */
function play(draw, bytes) {
  const requests = [];
  const secrets = numbersOf(
    draw((length) => {
      const start = requests.at(-1)?.end ?? 0;
      requests.push({ start, end: start + length });
      return bytes.subarray(start, start + length);
    }),
  );
  return { joined: secrets.reduce((all, secret) => (all << 512n) | secret), count: secrets.length, requests };
}

/** How the secrets change with each bit of the source. A request that has no bearing on them is skipped whole. */
function* changesOf(draw) {
  const { joined, requests } = play(draw, tape);
  for (const { start, end } of requests) {
    if (play(draw, Buffer.from(tape).fill(0, start, end)).joined === joined) continue;
    for (let bit = 8 * start; bit < 8 * end; bit++) yield play(draw, flipped(tape, bit)).joined ^ joined;
  }
}

describe.each(Object.entries(draws))('%s', (name, { draw, few = draw, bits, fed = bits }) => {
  test('is new on each call, in every bit', () => {
    const { bytes } = seeded(name);
    const calls = Array.from({ length: CALLS }, () => numbersOf(draw(bytes)));
    expect(new Set(calls.flat()).size).toBe(calls.flat().length);
    for (const place of calls[0].keys())
      expect(varyingBits(calls.map((secrets) => secrets[place]))).toBeGreaterThanOrEqual(bits);
  });

  // A secret that is cut or reduced after its draw spans too little. One that is stretched from a few bits
  // takes too few values. Counting the bytes asked for would show neither.
  test("has its full width: flipping the source's bits moves it in every dimension", () => {
    const { joined, count } = play(few, tape);
    expect(play(few, tape).joined, 'nothing but the source decides it').toBe(joined);
    const span = new Span();
    const changes = new Set();
    for (const change of changesOf(few)) {
      span.add(change);
      if (change > 0n) changes.add(change);
      if (span.dimension >= count * bits && changes.size >= count * fed) break;
    }
    expect(span.dimension).toBeGreaterThanOrEqual(count * bits);
    expect(changes.size).toBeGreaterThanOrEqual(count * fed);
  });
});
