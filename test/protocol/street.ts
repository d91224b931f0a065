// Five homes that are far from the hub. A trip is from home to home.
import { seeded } from '../../services/simulator/random.js';
import { settings, simulate } from './rig.js';
import { standInSuite } from './stand-ins.js';

export const ROUNDS = 8;
const SETTLED = 3;

/** A total to one part in a thousand, which takes the most mixing. */
export const fineTotal = {
  channels: [{ name: 'level', min: 0, max: 4000, resolution: 1, tolerance: 4 }],
  rules: [{ ...settings.rules[0], of: 'total' }],
};

/**
 * Each of a trip's two legs varies by a third. Messages keep their order, as on TCP.
 * `prepare` gets the network before anything has happened in it.
 */
export function street(trip, changes, { suite = standInSuite, prepare, isLost } = {}) {
  const { next } = seeded('distance');
  const lastOn = new Map();
  const sent = [];
  let retries = 0;
  const network = simulate({
    size: 5,
    suite,
    changes,
    read: () => ({ level: 5 }),
    route(from, to, bytes) {
      const { now } = simulation.agenda;
      const leg = () => (trip / 2) * (1 + (2 * next() - 1) / 3);
      const arrival = Math.max(now + leg() + leg(), lastOn.get(from + to) ?? 0);
      lastOn.set(from + to, arrival);
      sent.push({ from, to, bytes });
      return isLost?.(bytes) ? [] : [arrival - now];
    },
    observe(_, __, outputs) {
      retries += outputs.filter(({ what }) => what === 'retry').length;
    },
  });
  const { simulation } = network;
  prepare?.(network);
  const { period } = { ...settings, ...changes };
  const warmUp = Math.min(period, 5000);
  simulation.agenda.runUntil(warmUp + SETTLED * period - 1);
  const before = sent.splice(0);
  retries = 0;
  simulation.agenda.runUntil(warmUp + (SETTLED + ROUNDS) * period - 1);
  const records = simulation.records.filter(({ round }) => round > SETTLED);
  return {
    before,
    sent,
    bytes: sent.reduce((sum, { bytes }) => sum + bytes.length, 0),
    retries,
    answers: records.map(({ decision, contributors }) => [decision, contributors]),
    slowest: Math.max(...records.map(({ ms }) => ms)),
  };
}

/** The `answers` of a street in which every round holds. */
export const ALL_HOLD = Array(5 * ROUNDS).fill([true, 5]);
