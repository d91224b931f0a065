import '../quick-transfers.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Refusal } from '../../../input/refusal.js';
import { p256 } from '../../../protocol/crypto/p256.js';
import { signed, unverified, verified, verifyingKeyOf } from '../../../protocol/crypto/signed.js';
import { parseRoster } from '../../../protocol/roster/roster.js';
import { Simulation, simulatedMemberships } from '../../../services/simulator/network.js';
import { effort } from '../effort.js';
import { level } from '../faults/world.js';
import { namesOf, settings } from '../rig.js';
import { standInSuite } from '../stand-ins.js';
import { damaged, damages } from './damage.js';

const coarse = { ...settings, channels: [{ ...level, tolerance: 10 }] };
const membershipsOn = (suite, size) => simulatedMemberships(coarse, namesOf(size), 'mesh', suite, 1);
const memberships = membershipsOn(standInSuite, 3);
const { roster } = memberships[0];

/** The result, or undefined after a refusal of one short line. */
function attempt(action) {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    expect(error.message).toMatch(/^[ -~]{10,300}$/);
    return undefined;
  }
}

function pathsOf(value, path = []) {
  const inner = typeof value === 'object' ? Object.keys(value) : [];
  return inner.flatMap((key) => [[...path, key], ...pathsOf(value[key], [...path, key])]);
}

function edited(original, path, value) {
  const copy = structuredClone(original);
  path.slice(0, -1).reduce((inner, key) => inner[key], copy)[path.at(-1)] = value;
  return copy;
}

/** Starts those members that the roster still names, and runs to the end of round 1. */
function firstRound(members, changed, suite) {
  const drops = [];
  const simulation = new Simulation({
    seed: 1,
    suite,
    read: () => ({ level: 5 }),
    observe: (_, __, outputs) => drops.push(...outputs.filter(({ type }) => type === 'dropped')),
  });
  const named = members.filter(({ name }) => changed.members.some((member) => member.name === name));
  for (const membership of named) simulation.start({ ...membership, roster: changed });
  simulation.agenda.runUntil(Math.min(5000, changed.period) + changed.period + 0.001);
  return { named, drops, records: simulation.records.filter(({ round }) => round === 1) };
}

const NUMBERS = [0, -0, 1, -1, 2, 3, 0.5, 100, 1e-9, 5e-324, 2 ** 31 - 1, 2 ** 31, 2 ** 53, 1e308, -1e308];
const WORDS = [
  '',
  'n0',
  'level',
  'afgh',
  'below',
  'constructor',
  '__proto__',
  'a/#',
  '\n\u001b',
  'A'.repeat(43),
];
const values = fc.oneof(
  fc.constantFrom(...NUMBERS, Number.NaN, Number.POSITIVE_INFINITY),
  fc.constantFrom(...WORDS, 'x'.repeat(100_000), null, undefined, [], {}, [0, 0], Array(5000).fill(1)),
  fc.jsonValue({ maxDepth: 2 }),
);

test('whatever is no roster is refused in one line', () => {
  fc.assert(
    fc.property(fc.anything(), (value) => attempt(() => parseRoster(value)) === undefined),
    { seed: 1, numRuns: effort(200, 10_000) },
  );
});

const valueAt = (path) => path.reduce((inner, key) => inner[key], roster);
const numberPaths = pathsOf(roster).filter((path) => typeof valueAt(path) === 'number');

test('an edited roster is refused in one line, or else nodes end a round on it', () => {
  const edits = fc.oneof(
    fc.tuple(fc.constantFrom(...pathsOf(roster)), values),
    fc.tuple(fc.constantFrom(...numberPaths), fc.constantFrom(...NUMBERS)),
  );
  const seen = { refused: 0, run: 0 };
  fc.assert(
    fc.property(edits, ([path, value]) => {
      const changed = attempt(() => parseRoster(edited(roster, path, value)));
      seen[changed ? 'run' : 'refused']++;
      if (!changed) return;
      const { named, records } = firstRound(memberships, changed, standInSuite);
      expect(records).toHaveLength(named.length * changed.rules.length);
    }),
    { seed: 2, numRuns: effort(200, 5000) },
  );
  expect(Math.min(seen.refused, seen.run)).toBeGreaterThan(15);
});

test.each([
  ['format', 4, 'a format that this release does not know'],
  ['minContributors', 2, 'minContributors'],
  ['period', 99, 'period'],
  ['period', 2 ** 31, 'period'],
  ['suite', 'afgh', 'the key of n0 is of another suite'],
  ['channels.0.resolution', 1e-12, 'too fine'],
  ['channels.0.tolerance', 0, 'at least twice the resolution'],
  ['channels.0.min', 50, 'max must be above min'],
  ['rules.0.channel', 'flow', 'no channel "flow"'],
  ['rules.0.hysteresis', 51, 'must lie in the range'],
  ['members.1.name', 'n0', 'a name is used twice'],
  ['members.0.neighbours', [0, 1, 2], 'the links of n0'],
  ['members.0.neighbours', [1, 2, 3], 'the links of n0'],
  ['members.0.neighbours', [1, 2, 2], 'the links of n0'],
  ['members.0.neighbours', [1], 'the links of n2'],
  ['members.3', { ...roster.members[0], name: 'n3', neighbours: [] }, 'falls into parts'],
])('a roster with a bad %s is refused, case %#', (path, value, cause) => {
  expect(() => parseRoster(edited(roster, path.split('.'), value))).toThrow(cause);
});

test('a member whose X25519 key has low order is shut out, and the others decide', () => {
  const four = membershipsOn(p256, 4);
  const changed = parseRoster(edited(four[0].roster, ['members', 3, 'boxKey'], 'A'.repeat(43)));
  const { drops, records } = firstRound(four.slice(0, 3), changed, p256);
  expect(drops).toMatchObject(Array(3).fill({ from: 'n3', cause: 'malformed' }));
  expect(records.map(({ decision }) => decision)).toEqual([true, true, true]);
});

const seed = Buffer.alloc(32, 1);
const key = verifyingKeyOf(seed);
const text = signed('roster', roster, seed);

test('a damaged envelope is refused, unless its roster is as signed', () => {
  expect(verified('roster', text, key)).toEqual(roster);
  fc.assert(
    fc.property(damages, (way) => {
      const copy = damaged(Buffer.from(text), way).toString();
      attempt(() => parseRoster(unverified('roster', copy)));
      expect(attempt(() => verified('roster', copy, key)) ?? roster).toEqual(roster);
    }),
    { seed: 3, numRuns: effort(300, 10_000) },
  );
});

test.each([
  ['signed by another service', signed('roster', roster, Buffer.alloc(32, 2))],
  ['signed as a reply', signed('reply', roster, seed)],
  ['nested 100,000 deep', `{"body":{"a":${'['.repeat(1e5)}${']'.repeat(1e5)}},"signature":"AA"}`],
])('a roster %s is refused', (_, envelope) => {
  expect(() => verified('roster', envelope, key)).toThrow(Refusal);
});
