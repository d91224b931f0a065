// What a faulty member can send: messages that are well sealed, and wrong inside.
import '../quick-transfers.js';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { unseal } from '../../../protocol/crypto/seal.js';
import { CHECK_BYTES } from '../../../protocol/gossip/update.js';
import { gossipWire } from '../../../protocol/gossip/wire.js';
import { effort } from '../effort.js';
import { altered, pairKey, sealedBy } from '../wiretap.js';
import { damaged, damages } from './damage.js';
import { decoderChecks, HEADER_BYTES } from './decoder.js';
import { outcomesOf, stage, WHOLE } from './stage.js';

const plainOf = ({ sender, from, to, bytes }) => unseal(pairKey(sender, from, to), bytes);

describe('the decoder', () => {
  const { run, sent, memberships } = stage();
  const { roster } = memberships[0];
  run(1);
  const id = '0123456789abcdef';
  const rare = [
    { kind: 'busy', id, step: 300 },
    { kind: 'later', id },
    { kind: 'changed' },
    { kind: 'gone', sender: id, receiver: id },
    { kind: 'decline', id, cause: 'no-base' },
  ].map((message) => gossipWire.encode({ from: id, to: id, round: 1, digest: id }, message, roster));
  const samples = [...new Map(sent.map((each) => [each.kind, plainOf(each)])).values(), ...rare];
  const { readBack, readDamaged } = decoderChecks(gossipWire, roster, samples);

  test('reads back every kind, and refuses it one byte short or long', () => {
    expect(readBack()).toBe(14);
  });

  test('refuses damaged bytes, or gives a message that can be written and read again', () => {
    const seen = readDamaged(effort(1000, 50_000));
    expect(Math.min(seen.refused, seen.read)).toBeGreaterThan(100);
  });
});

const inState =
  (changes) =>
  ({ state }) => ({ state: { ...state, ...changes } });
const inMix =
  (changes) =>
  ({ mix }) => ({ mix: { ...mix, ...changes } });
const weighing = (weight) => inMix({ weights: [weight, weight, weight] });

test.each([
  ['an exponent of 128', 'part1', inState({ exponent: 128 }), 'out of range'],
  ['an exponent of 2^40', 'part1', inState({ exponent: 2 ** 40 }), 'out of range'],
  ['an exponent beyond its mix', 'part1', inState({ exponent: 100 }), 'does not fit its mix'],
  ['a denominator beyond its exponent', 'part1', inState({ denominators: [2n ** 100n] }), 'too large'],
  ['a denominator of 1,000 bytes', 'part1', inState({ denominators: [2n ** 7999n] }), 'out of range'],
  ['a numerator too many', 'part2', () => ({ numerators: [1n, 2n] }), 'left over'],
  ['no numerator', 'part2', () => ({ numerators: [] }), 'cut short'],
  ['a weight that is not a number', 'propose', weighing(Number.NaN), 'impossible'],
  ['an infinite weight', 'propose', weighing(Number.POSITIVE_INFINITY), 'impossible'],
  ['a negative weight', 'propose', weighing(-0.1), 'impossible'],
  ['weights that sum to more than 1', 'question', weighing(0.34), 'impossible'],
  ['a reading for no channel', 'propose', inMix({ readings: [2, 2, 2] }), 'impossible'],
  ['a depth of 2^30', 'propose', inMix({ depth: 2 ** 30 }), 'out of range'],
  ['a step of 2^50', 'propose', () => ({ step: 2 ** 50 }), 'out of range'],
  ['an exponent of 2^30', 'question', () => ({ exponent: 2 ** 30 }), 'out of range'],
  [
    'a maker who is no member',
    'question',
    ({ handed }) => ({ handed: { ...handed, maker: 3 } }),
    'out of range',
  ],
  [
    'a wrong check value',
    'question',
    ({ handed }) => ({ handed: { ...handed, check: Buffer.alloc(CHECK_BYTES) } }),
    'does not open',
  ],
  ['an unknown rule', 'question', ({ rules }) => ({ rules: [{ ...rules[0], rule: 1 }] }), 'out of range'],
  ['too many rules', 'question', ({ rules }) => ({ rules: [...rules, ...rules] }), 'out of range'],
  ['no circuit', 'answer', () => ({ circuits: [] }), 'other rules'],
  [
    '1,000 gates',
    'answer',
    ({ circuits }) => ({ circuits: [{ ...circuits[0], corrections: Array(1001).fill(0n) }] }),
    'out of range',
  ],
])('%s (%s) is dropped and counted, and the round is whole', (_, kind, change, detail) => {
  let culprit;
  const { run, drops } = stage({
    meddle(sent) {
      if (culprit || sent.kind !== kind) return undefined;
      culprit = sent;
      return altered(sent.sender, sent.to, sent.bytes, change(sent.read()));
    },
  });
  expect(outcomesOf(run(1))).toEqual(WHOLE);
  expect(drops).toMatchObject([
    { by: culprit.to, from: culprit.from, cause: 'malformed', detail: expect.stringContaining(detail) },
  ]);
});

test('base transfers that give unreadable circuits are made again, even with one helper to ask', () => {
  let isDone = false;
  const { run, drops } = stage({
    shape: 'line',
    meddle({ sender, to, bytes, kind, read }) {
      if (isDone || kind !== 'choice' || to !== 'n0') return undefined;
      isDone = true;
      return altered(sender, to, bytes, { points: read().points.toReversed() });
    },
  });
  expect(outcomesOf(run(2))).toEqual(WHOLE);
  expect(drops).toMatchObject([{ by: 'n0', detail: 'the garbled circuit gave neither of its outputs' }]);
});

test('a neighbour whose capsules never open gets three tries in a round, and no more', () => {
  const { run, drops } = stage({
    shape: 'line',
    meddle({ sender, from, to, bytes, kind, round, read }) {
      const handed = from === 'n0' && kind === 'part1' && round === 1 && read().handed;
      return (
        handed && altered(sender, to, bytes, { handed: { ...handed, check: Buffer.alloc(CHECK_BYTES) } })
      );
    },
  });
  expect(outcomesOf(run(2))).toEqual(WHOLE);
  expect(drops.map(({ detail }) => detail)).toEqual(Array(3).fill('a capsule does not open with this key'));
});

// A member that sends wrong numbers can bias that round, as the model allows. It must do no more.
test('whatever damage gets under the seal, every node ends the round, and the second after it is whole', () => {
  const kinds = ['hello', 'offer', 'choice', 'propose', 'accept', 'part1', 'part2', 'question', 'answer'];
  const faults = fc.array(fc.tuple(fc.constantFrom(...kinds), fc.nat(3), damages), {
    minLength: 3,
    maxLength: 8,
  });
  let drops = 0;
  fc.assert(
    fc.property(fc.constantFrom('mesh', 'line'), faults, (shape, planned) => {
      const counts = Object.fromEntries(kinds.map((kind) => [kind, 0]));
      const scene = stage({
        shape,
        meddle(sent) {
          const turn = counts[sent.kind]++;
          const [, , way] = planned.find(([kind, at]) => kind === sent.kind && at === turn) ?? [];
          if (!way || sent.round > 1) return undefined;
          const plain = plainOf(sent);
          const parts = [plain.subarray(0, HEADER_BYTES), damaged(plain.subarray(HEADER_BYTES), way)];
          return sealedBy(sent.sender, sent.to, Buffer.concat(parts));
        },
      });
      expect(outcomesOf(scene.run(3))).toEqual(WHOLE);
      expect(scene.simulation.records).toHaveLength(9);
      expect(scene.drops.length).toBeLessThan(300);
      drops += scene.drops.length;
    }),
    { seed: 2, numRuns: effort(15, 500), endOnFailure: true },
  );
  expect(drops).toBeGreaterThan(10);
});
