// Homes that are far from the hub. A trip is from home to home.
import './quick-transfers.js';
import { describe, expect, test } from 'vitest';
import { seeded } from '../../services/simulator/random.js';
import { settings, simulate } from './rig.js';
import { standInSuite as suite } from './stand-ins.js';

const ROUNDS = 8;
const SETTLED = 3;

/** Each of a trip's two legs varies by up to `jitter`. Messages keep their order on the way to and from each home, as on TCP. */
function street(trip, changes, jitter = trip / 6) {
  const { next } = seeded('distance');
  const lastOn = new Map();
  let [bytes, retries] = [0, 0];
  const { simulation } = simulate({
    size: 5,
    suite,
    changes,
    read: () => ({ level: 5 }),
    route(from, to, sealed) {
      const { now } = simulation.agenda;
      const leg = () => trip / 2 + (2 * next() - 1) * jitter;
      const arrival = Math.max(now + leg() + leg(), lastOn.get(from + to) ?? 0);
      lastOn.set(from + to, arrival);
      bytes += sealed.length;
      return [arrival - now];
    },
    observe(_, __, outputs) {
      retries += outputs.filter(({ what }) => what === 'retry').length;
    },
  });
  const { period } = { ...settings, ...changes };
  const warmUp = Math.min(period, 5000);
  simulation.agenda.runUntil(warmUp + SETTLED * period - 1);
  [bytes, retries] = [0, 0];
  simulation.agenda.runUntil(warmUp + (SETTLED + ROUNDS) * period - 1);
  const records = simulation.records.filter(({ round }) => round > SETTLED);
  console.log(
    'RES',
    trip,
    bytes / ROUNDS,
    retries,
    Math.max(...records.map(({ ms }) => ms)),
    records.filter((r) => r.decision).length,
  );
  return { bytes, retries, records, slowest: Math.max(...records.map(({ ms }) => ms)) };
}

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
      expect(far.records.map(({ decision, contributors }) => [decision, contributors])).toEqual(
        Array(5 * ROUNDS).fill([true, 5]),
      );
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

test("gossip's total holds a 10 s period with trips of 300 ms, at the usual tolerance", () => {
  const { records } = street(300, { rules: [{ ...settings.rules[0], of: 'total' }] }, 10);
  expect(records.map(({ decision }) => decision)).toEqual(Array(5 * ROUNDS).fill(true));
});
