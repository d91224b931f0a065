// Any `collusion` members pool their views and keys, and try to tell two sets of honest readings apart.
import './whole-transfers.js';
import { afterEach, describe, expect, test, vi } from 'vitest';
import * as triples from '../../../protocol/committee/triples.js';
import * as baseTransfer from '../../../protocol/crypto/base-transfer.js';
import * as bytes from '../../../protocol/crypto/bytes.js';
import { COPIES, compare, viewsOf } from './pooling.js';
import { lineUp, watch } from './sittings.js';

const channels = Array.from({ length: COPIES }, (_, c) => ({
  name: `c${c}`,
  min: 0,
  max: 3,
  resolution: 1,
  tolerance: 2,
}));

const above = (channel, threshold, more) => ({
  channel,
  direction: 'above',
  threshold,
  hysteresis: 0,
  ...more,
});
const meanAbove = (channel) => above(channel, 1);

const SIZE = 4;
const line = lineUp(SIZE);
const [chair, second, third, outsider] = line;
const seats = [chair, second, third];
const PLACES = { chair, second, third, outsider };

afterEach(() => vi.restoreAllMocks());

/**
 * A committee among four members. In odd rounds they read `sets[0]` and in even ones `sets[1]`, which
 * are by place in line. `rulesOn` gives the rules for one channel. Returns the verdict for any pool.
 */
function sit({ sets, rulesOn = (channel) => [meanAbove(channel)], plant, bits = [true], collusion = 2 }) {
  const rules = channels.flatMap(({ name }) =>
    rulesOn(name).map((rule, i) => ({ name: `${name}-${i}`, ...rule })),
  );
  const watched = watch({
    size: SIZE,
    changes: { committee: { collusion }, channels, rules },
    read: (node, round) =>
      Object.fromEntries(channels.map(({ name }) => [name, sets[1 - (round % 2)][line.indexOf(node)]])),
  });
  plant?.(watched);
  return (...pool) =>
    compare((round) => {
      if (!watched.simulation.records.some((record) => record.round === round)) {
        const records = watched.run(round);
        expect(new Set(records.map(({ partners }) => partners.join()))).toEqual(
          new Set([line.slice(0, collusion + 1).join()]),
        );
        for (const { decision } of records) expect(bits).toContain(decision);
      }
      return viewsOf(
        watched.log.filter((note) => note.round === round),
        pool,
      );
    });
}

/** The pool reads 1 in both. The honest readings differ, and so does their sum, but the mean stays above 1. */
function setsAgainst(...pool) {
  return [
    [3, 3],
    [1, 2],
  ].map((honest) => line.map((name) => (pool.includes(name) ? 1 : honest.shift())));
}

const pairs = Object.keys(PLACES).flatMap((a, i, all) => all.slice(i + 1).map((b) => [a, b]));

test.each(pairs)('the %s and the %s cannot tell the sets apart, and the whole committee can', (a, b) => {
  const pool = [PLACES[a], PLACES[b]];
  const verdictOf = sit({ sets: setsAgainst(...pool) });
  expect(verdictOf(...pool)).toBe('alike');
  expect(verdictOf(...seats)).toBe('told apart');
});

test('where all four sit, three cannot tell what the last reads', () => {
  const sets = [
    [1, 1, 1, 3],
    [1, 1, 1, 2],
  ];
  expect(sit({ sets, collusion: 3 })(...seats)).toBe('alike');
});

describe('the same test tells them apart', () => {
  const real = { ...bytes, ...triples, ...baseTransfer };

  /** Both ends take the mask that a member has for the third seat to be zero, so the bit stays right. */
  const removeMask =
    (member) =>
    ({ simulation }) => {
      const keyOf = () =>
        simulation.running.get(member).node.links.named(third)?.sessions.current?.ownMaskKey;
      vi.spyOn(bytes, 'derive').mockImplementation((key, length, ...context) =>
        context[0] === 'share' && keyOf()?.equals(key)
          ? Buffer.alloc(length)
          : real.derive(key, length, ...context),
      );
    };

  function drawZeros() {
    // biome-ignore lint/complexity/useArrowFunction: it stands in for a constructor
    vi.spyOn(triples, 'TripleMaker').mockImplementation(function (context, ...rest) {
      const isThird = context.peers.nameOf(context.peers.self) === third;
      return new real.TripleMaker(isThird ? { ...context, random: Buffer.alloc } : context, ...rest);
    });
  }

  /** With no choice bit set, both rows hash alike, and the corrections are the helper's bits. */
  function chooseZeros() {
    vi.spyOn(baseTransfer, 'choose').mockImplementation((point, random) =>
      real.choose(point, (length) => (length === 16 ? Buffer.alloc(length) : random(length))),
    );
  }

  test.each([
    ["when one mask is off an outsider's reading", removeMask(outsider)],
    ["when the honest seat's share of the triples is known", drawZeros],
    ["when the extension does not hide the helper's bits", chooseZeros],
  ])('%s', (_, plant) => {
    const sets = [
      [1, 1, 3, 3],
      [1, 1, 1, 2],
    ];
    expect(sit({ sets, plant })(chair, second)).toBe('told apart');
  });
});

describe("only a rule's own bit comes out", () => {
  const frost = (channel) => above(channel, 1, { direction: 'below', atLeast: 1 });
  const warm = (channel) => above(channel, 1, { atLeast: 2 });
  /** One condition holds in each. */
  const sets = [
    [1, 1, 2, 2],
    [1, 1, 0, 1],
  ];

  test.each([
    ['any', true],
    ['all', false],
  ])('%s hides which condition holds', (join, bit) => {
    const rulesOn = (channel) => [{ join, conditions: [frost(channel), warm(channel)] }];
    const verdictOf = sit({ sets, rulesOn, bits: [bit] });
    expect(verdictOf(chair, second)).toBe('alike');
    expect(verdictOf(...seats)).toBe('told apart');
  });

  test('the same test sees the conditions when their bits are opened', () => {
    const rulesOn = (channel) => [frost(channel), warm(channel)];
    expect(sit({ sets, rulesOn, bits: [true, false] })(chair, second)).toBe('told apart');
  });

  test('a count of 3 looks like a count of 4', () => {
    const counted = [
      [2, 2, 2, 0],
      [2, 2, 2, 2],
    ];
    const verdictOf = sit({ sets: counted, rulesOn: (channel) => [warm(channel)] });
    expect(verdictOf(chair, second)).toBe('alike');
    expect(verdictOf(...seats)).toBe('told apart');
  });

  test('a rule that falls short of its quorum opens nothing, beside one that has it', () => {
    const short = [
      [1, 1, 3, undefined],
      [1, 1, 0, undefined],
    ];
    const beside = (more) => (channel) => [
      above(channel, 0, { atLeast: 1 }),
      { ...warm(channel), atLeast: 1, ...more },
    ];
    const strict = beside({ minContributors: 'all' });
    expect(sit({ sets: short, rulesOn: strict, bits: [true, null] })(chair, second)).toBe('alike');
    expect(sit({ sets: short, rulesOn: beside({}), bits: [true, false] })(chair, second)).toBe('told apart');
  });
});

test('other readings change no time or length that the broker sees, if the bit stays', () => {
  const [one, other] = [49, 0.5].map((level) => {
    const { run, notes } = watch({
      size: 3,
      changes: { committee: { collusion: 1 } },
      read: () => ({ level }),
    });
    expect(run(2).map(({ decision }) => decision)).toEqual([true, true, true]);
    return notes('said').map(({ time, name, to, bytes }) => [time, name, to, bytes.length]);
  });
  expect(one).toEqual(other);
});
