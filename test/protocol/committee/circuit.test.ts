// The circuit, evaluated on shares with dealt triples, against plain arithmetic.
import { expect, test } from 'vitest';
import { circuitOf } from '../../../protocol/committee/circuit.js';
import { Evaluation } from '../../../protocol/committee/evaluation.js';
import { and, toBigInt, xor } from '../../../protocol/crypto/bytes.js';
import { seeded } from '../../../services/simulator/random.js';

const { bytes: random, next } = seeded('circuit');
const times = (length, make) => Array.from({ length }, (_, i) => make(i));
const sumOf = (parts) => parts.reduce((sum, part) => xor(sum, part));
const single = (width) => [{ widths: [width], isAny: false }];

function dealTriples(count, seats) {
  const draw = () => random(Math.ceil(count / 8));
  const triples = times(seats, () => ({ a: draw(), b: draw(), c: draw() }));
  const [a, b, c] = ['a', 'b', 'c'].map((part) => sumOf(triples.map((each) => each[part])));
  triples[0].c = xor(triples[0].c, xor(c, and(a, b)));
  return triples;
}

/** `terms` is by seat and then by condition. Gives a bit for each rule. */
function evaluate(circuit, terms) {
  const triples = dealTriples(circuit.triples, terms.length);
  const seats = terms.map((own, seat) => new Evaluation(circuit, seat, own, triples[seat]));
  while (!seats[0].isDone) {
    const opened = sumOf(seats.map(({ opening }) => opening));
    for (const seat of seats) seat.advance(opened);
  }
  return circuit.outputs.map((_, rule) => seats.reduce((bit, seat) => bit ^ seat.outputOf(rule), 0) === 1);
}

function share(values, seats) {
  const others = times(seats - 1, () => values.map(() => toBigInt(random(7))));
  return [values.map((value, i) => others.reduce((rest, own) => rest - own[i], value)), ...others];
}

test.each([
  [1, 4],
  [2, 4],
  [3, 3],
  [4, 2],
])('%i seats find the sign of every sum of %i-bit numbers', (seats, width) => {
  const circuit = circuitOf(single(width), seats);
  for (let all = 0; all < 2 ** (seats * width); all++) {
    const numbers = times(seats, (seat) => (all >> (seat * width)) % 2 ** width);
    const isNegative = numbers.reduce((sum, each) => sum + each) % 2 ** width >= 2 ** (width - 1);
    const terms = numbers.map((each) => [BigInt(each)]);
    expect(evaluate(circuit, terms), String(numbers)).toEqual([isNegative]);
  }
});

test.each([2, 3, 5, 6, 7, 16, 32])('%i seats get zero, its neighbours and both ends right', (seats) => {
  for (const width of [3, 8, 23, 33, 52]) {
    const half = 1n << BigInt(width - 1);
    const values = [-half, -1n, 0n, 1n, half - 1n, BigInt.asIntN(width, toBigInt(random(7)))];
    const circuit = circuitOf(
      values.flatMap(() => single(width)),
      seats,
    );
    expect(evaluate(circuit, share(values, seats))).toEqual(values.map((value) => value < 0n));
  }
});

test('all and any join conditions of any widths, for every pattern', () => {
  for (const length of [1, 2, 3, 5]) {
    const widths = times(length, () => 3 + Math.floor(12 * next()));
    const rules = [false, true].map((isAny) => ({ widths, isAny }));
    const circuit = circuitOf(rules, 3);
    for (let pattern = 0; pattern < 2 ** length; pattern++) {
      const holds = times(length, (i) => ((pattern >> i) & 1) === 1);
      const values = holds.map((each) => (each ? -1n : 0n));
      expect(evaluate(circuit, share([...values, ...values], 3))).toEqual([
        holds.every(Boolean),
        holds.some(Boolean),
      ]);
    }
  }
});

test('rules share their layers, which grow with the logarithm of the width and of the seats', () => {
  const layers = (rules, seats) => circuitOf(rules, seats).stages.length - 1;
  expect(layers(single(17), 2)).toBeLessThanOrEqual(1 + 4);
  expect(layers(single(33), 3)).toBeLessThanOrEqual(1 + 1 + 5);
  expect(layers(single(33), 32)).toBeLessThanOrEqual(8 + 1 + 5);
  expect(layers(times(10, () => single(33)).flat(), 3)).toBe(layers(single(33), 3));
});

test('each gate opens two bits under triple bits that no other gate has', () => {
  const circuit = circuitOf(single(9), 3);
  const zeros = () => Buffer.alloc(Math.ceil(circuit.triples / 8));
  function openings(triples) {
    const seat = new Evaluation(circuit, 1, [0n], { a: zeros(), b: zeros(), c: zeros(), ...triples });
    const all = [];
    for (; !seat.isDone; seat.advance(Buffer.alloc(seat.openingBytes))) all.push(seat.opening);
    return toBigInt(Buffer.concat(all));
  }
  const hidden = ['a', 'b'].flatMap((part) =>
    times(circuit.triples, (i) => {
      const bits = zeros();
      bits[i >> 3] = 1 << (i & 7);
      return openings({ [part]: bits });
    }),
  );
  expect(hidden.map((bits) => bits.toString(2).replaceAll('0', ''))).toEqual(hidden.map(() => '1'));
  expect(new Set(hidden).size).toBe(2 * circuit.triples);
});

test('too few triples are an error, and no wire is opened bare', () => {
  const circuit = circuitOf(single(16), 2);
  const [triples] = dealTriples(circuit.triples - 8, 2);
  expect(() => new Evaluation(circuit, 0, [0n], triples)).toThrow('more triples');
});
