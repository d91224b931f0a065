// Group elements that are off the curve or outside the subgroup, in each field that carries one.
import { bls12_381 } from '@noble/curves/bls12-381.js';
import { p256 as nist } from '@noble/curves/nist.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Refusal } from '../../../input/refusal.js';
import { choose, offer } from '../../../protocol/crypto/base-transfer.js';
import { toBytes } from '../../../protocol/crypto/bytes.js';
import { loadSuite } from '../../../protocol/crypto/suites.js';
import { seeded } from '../../../services/simulator/random.js';
import { effort } from '../effort.js';
import { altered } from '../wiretap.js';
import { stage } from './stage.js';

const suites = { afgh: await loadSuite('afgh'), p256: await loadSuite('p256') };
const { bytes: random } = seeded(1);
const { Fp, Fp2 } = bls12_381.fields;
const P256 = nist.Point.Fp;

const isSquare = (field, value) => field.pow(value, (field.ORDER - 1n) / 2n) === 1n;
const elementsOf = (field) => fc.bigInt({ min: 0n, max: field.ORDER - 1n });
const compressed = (...xs) => Buffer.concat(xs.map((x, i) => toBytes(i ? x : x | (1n << 383n), 48)));

const isOnG1Curve = (x) => isSquare(Fp, Fp.create(x ** 3n + 4n));
function isOnG2Curve([c1, c0]) {
  const y2 = Fp2.add(Fp2.pow({ c0, c1 }, 3n), { c0: 4n, c1: 4n });
  return isSquare(Fp, Fp.create(y2.c0 ** 2n + y2.c1 ** 2n));
}
const isOnP256 = (x) => isSquare(P256, P256.create(x ** 3n - 3n * x + nist.Point.CURVE().b));

// A point that is drawn from all of a BLS12-381 curve is in the subgroup once in 2^126 or less.
const g1 = (isOn) =>
  elementsOf(Fp)
    .filter((x) => isOnG1Curve(x) === isOn)
    .map((x) => compressed(x));
const g2 = (isOn) =>
  fc
    .tuple(elementsOf(Fp), elementsOf(Fp))
    .filter((x) => isOnG2Curve(x) === isOn)
    .map((x) => compressed(...x));
const outsideGT = fc
  .array(elementsOf(Fp), { minLength: 12, maxLength: 12 })
  .map((parts) => Buffer.concat(parts.map((x) => toBytes(x, 48))));
const offP256 = elementsOf(P256)
  .filter((x) => !isOnP256(x))
  .map((x) => toBytes(x, 32));
const wholeOffP256 = fc.tuple(offP256, offP256).map((xy) => Buffer.concat([Buffer.of(4), ...xy]));

const [pairing, plain] = Object.values(suites).map((suite) => suite.keyPair('k', random(32)));
const held = suites.afgh.hold(pairing.encapsulate(random).capsule);
const party = (key) => ({ name: 'j', suiteKey: key.toString('base64url') });

test.each([
  ['an afgh capsule off the curve', g1(false), suites.afgh.hold],
  ['an afgh capsule outside the subgroup', g1(true), suites.afgh.hold],
  ['an afgh re-encryption key off the curve', g2(false), held.reencrypt],
  ['an afgh re-encryption key outside the subgroup', g2(true), held.reencrypt],
  ['an afgh public key outside the subgroup', g2(true), (key) => pairing.delegate(party(key))],
  ['a re-encryption outside the target group', outsideGT, (bytes) => pairing.open(bytes, pairing)],
  ['a p256 capsule off the curve', offP256, suites.p256.hold],
  ['a p256 re-encryption off the curve', offP256, (bytes) => plain.open(bytes, plain)],
  ['a p256 public key off the curve', offP256, (key) => plain.delegate(party(key))],
  ['an offer off the curve', wholeOffP256, (point) => choose(point, random)],
  ['a choice off the curve', wholeOffP256, (point) => offer(random).complete([point])],
])('%s is refused', (_, elements, take) => {
  fc.assert(
    fc.property(elements, (bytes) => {
      expect(() => take(bytes)).toThrow(Refusal);
    }),
    { seed: 1, numRuns: effort(6, 100) },
  );
});

test("a choice that equals the asker's own offer is refused", () => {
  const { point, complete } = offer(random);
  expect(() => complete([point])).toThrow(Refusal);
});

const asCapsule = (capsule) => ({ capsule });
const asHanded = (reencrypted, { handed }) => handed && { handed: { ...handed, reencrypted } };

test.each([
  ['afgh', 'part2', g1(true), asCapsule],
  ['afgh', 'part1', outsideGT, asHanded],
  ['afgh', 'question', outsideGT, asHanded],
  ['p256', 'part2', offP256, asCapsule],
  ['p256', 'part1', offP256, asHanded],
  ['p256', 'question', offP256, asHanded],
  ['p256', 'offer', wholeOffP256, (point) => ({ point })],
  ['p256', 'choice', wholeOffP256, (point, { points }) => ({ points: points.with(127, point) })],
])(
  'with %s, a node drops and counts a bad element in a %s, and still decides',
  (name, kind, elements, place) => {
    const [element] = fc.sample(elements, { seed: 1, numRuns: 1 });
    let culprit;
    const { simulation, drops } = stage({
      suite: suites[name],
      changes: { suite: name },
      meddle(sent) {
        const changes = !culprit && sent.kind === kind && place(element, sent.read());
        if (!changes) return undefined;
        culprit = sent;
        return altered(sent.sender, sent.to, sent.bytes, changes);
      },
    });
    simulation.agenda.runUntil(14_000);
    expect(drops).toMatchObject([
      { by: culprit.to, from: culprit.from, cause: 'malformed', detail: expect.stringMatching(/^not an? /) },
    ]);
    expect(simulation.records.map(({ decision }) => decision)).toEqual([true, true, true]);
  },
);
