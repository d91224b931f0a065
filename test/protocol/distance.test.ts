import './quick-transfers.js';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { p256 } from '../../protocol/crypto/p256.js';
import { Keyring } from '../../protocol/gossip/keys.js';
import { Gossip } from '../../protocol/gossip/pairing.js';
import { Links } from '../../protocol/link/links.js';
import { NO_ID } from '../../protocol/link/messages.js';
import { settings } from './rig.js';
import { ALL_HOLD, fineTotal, ROUNDS, street } from './street.js';
import { heard } from './tap.js';

afterEach(() => vi.restoreAllMocks());

const committee = { committee: { collusion: 2 } };
const coarse = { channels: [{ ...settings.channels[0], tolerance: 5 }] };

describe.each([
  ['gossip on format 1', coarse],
  ['gossip on format 3', { ...coarse, format: 3 }],
  ['a committee on format 2', committee],
  ['a committee on format 3', { ...committee, groupSize: 4 }],
])('%s', (_, changes) => {
  test.each([
    [60, 3000],
    [300, 10_000],
  ])(
    'with trips of %i ms and a period of %i, every round holds, for little more traffic than with none',
    (trip, period) => {
      const [near, far] = [1, trip].map((each) => street(each, { ...changes, period }));
      expect(far.answers).toEqual(ALL_HOLD);
      expect(far.bytes).toBeLessThan(1.2 * near.bytes);
    },
  );
});

test('seats that open to each other save a trip for each layer', () => {
  const channels = [{ ...settings.channels[0], resolution: 0.01 }];
  const [viaChair, direct] = [{}, { format: 3 }].map((more) =>
    street(60, { ...committee, channels, period: 3000, ...more }),
  );
  expect([viaChair.retries, direct.retries]).toEqual([0, 0]);
  expect(direct.slowest).toBeLessThan(15 * 60);
  expect(viaChair.slowest - direct.slowest).toBeGreaterThan(4 * 60);
});

test.each([
  [{}, 30],
  [{ format: 3 }, 23],
])("with %j, gossip's total holds a 10 s period, within %i trips of 300 ms", (format, trips) => {
  const { answers, slowest } = street(300, { ...fineTotal, ...format });
  expect(answers).toEqual(ALL_HOLD);
  expect(slowest).toBeLessThan(trips * 300);
});

test('so it does where the links were timed in a busy moment', () => {
  vi.spyOn(Links.prototype, 'longestTimeout', 'get').mockReturnValue(2500);
  expect(street(330, fineTotal).answers).toEqual(ALL_HOLD);
});

describe('Part 1 in advance', () => {
  const advancesIn = (sent) => sent.filter(({ bytes }) => heard(bytes).receiver === NO_ID);

  test('is not for a fast line', () => {
    expect(advancesIn(street(1, fineTotal).sent)).toEqual([]);
  });

  test('never has a pad twice, though a refusal leaves the state as it was', () => {
    vi.spyOn(Gossip.prototype, 'isFutile').mockImplementation(function () {
      return this.context.keyring.self === 0;
    });
    const { sent } = street(60, fineTotal);
    const advances = advancesIn(sent).map(({ from, bytes }) => ({ from, ...heard(bytes) }));
    const distinct = (keyOf) => new Set(advances.map(keyOf)).size;
    expect(distinct(({ from, round, state }) => `${from} ${round} ${state.exponent}`)).toBeLessThan(
      advances.length,
    );
    expect(distinct(({ state }) => state.numerators[0])).toBe(advances.length);
  });

  test.each(['propose', 'accept', 'busy', 'part1', 'part2'])(
    'holds up no round if each third %s is lost',
    (kind) => {
      const seen = new Set();
      const isLost = (bytes) =>
        heard(bytes).kind === kind && !seen.has(bytes) && seen.add(bytes).size % 3 === 0;
      expect(street(60, fineTotal, { isLost }).answers).toEqual(ALL_HOLD);
    },
  );

  test("is left out where a neighbour's key is bad, and each round still ends", () => {
    const { key } = Keyring.prototype;
    vi.spyOn(Keyring.prototype, 'key').mockImplementation(function (maker, to) {
      const real = key.call(this, maker, to);
      return maker === 0 ? Buffer.alloc(real.length) : real;
    });
    // The last round is cut short.
    expect(street(60, {}, { suite: p256 }).answers.length).toBeGreaterThanOrEqual(5 * (ROUNDS - 1));
  });

  test('costs no retry with a member that refuses it, and is not sent there again', () => {
    const { onAdvance } = Gossip.prototype;
    vi.spyOn(Gossip.prototype, 'onAdvance').mockImplementation(function (...received) {
      (this.context.keyring.self === 0 ? this.onPart : onAdvance).apply(this, received);
    });
    const { before, sent, answers } = street(60, fineTotal);
    const parts = before.filter(({ bytes }) => heard(bytes).kind.startsWith('part'));
    expect(new Set(parts.map(({ bytes }) => bytes)).size).toBe(parts.length);
    const toRefuser = (messages) => advancesIn(messages).filter(({ to }) => to === 'n0');
    expect([toRefuser(before).length, toRefuser(sent).length, answers]).toEqual([4, 0, ALL_HOLD]);
  });
});
