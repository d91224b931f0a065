// What changes under a running network: its protocol, its format, and the keys of its links.
import './cheap.js';
import { describe, expect, test } from 'vitest';
import { effort } from '../effort.js';
import { settings } from '../rig.js';
import { standInSuite as suite } from '../stand-ins.js';
import { heard } from '../tap.js';
import { level, World } from './world.js';

const SETTINGS = {
  'gossip on format 1': {},
  'gossip on format 2': { whenUnsettled: 'unknown' },
  'a committee': { committee: { collusion: 2 } },
};

const common = {
  ...settings,
  channels: [{ ...level, resolution: 1, tolerance: 10 }],
  rules: [{ ...settings.rules[0], hysteresis: 20 }],
};

const network = (name, changes) =>
  new World({ seed: 1, suite, size: 4, changes: { ...common, ...SETTINGS[name], ...changes } }).startAll();

const MINUTE = 60_000;
const names = Object.keys(SETTINGS);

test.each(names.flatMap((from) => names.filter((to) => to !== from).map((to) => [from, to])))(
  'from %s to %s, no round is lost and a rule stays ON',
  (from, to) => {
    const world = network(from);
    world.readingsOf = (_, round) => ({ level: round === 1 ? 30 : -5 });
    world.agenda.runUntil(10_000);
    world.plan.settings = { ...common, ...SETTINGS[to], version: 2 };
    for (const membership of world.issue()) world.hand(membership);
    for (const round of [2, 3]) {
      const records = world.finish(round);
      expect(world.shortfall(records)).toBeUndefined();
      expect(records.map(({ decision, exchanges }) => [decision, exchanges === 0])).toEqual(
        Array(4).fill([true, to === 'a committee']),
      );
    }
  },
);

test('the first message of a new protocol can be the one that brings a member into its round', () => {
  const world = network('gossip on format 2');
  const [chair] = world.line;
  world.own[chair] = { clockRate: 1.05 };
  world.start(chair);
  world.agenda.runUntil(10_000);
  world.plan.settings = { ...common, ...SETTINGS['a committee'], version: 2 };
  for (const membership of world.issue()) world.hand(membership);
  expect(world.shortfall(world.finish(2))).toBeUndefined();
});

describe.each(names.slice(1))('with %s', (name) => {
  test('renewing every link at any moment of a round costs it nothing', () => {
    for (let ms = 0; ms < 60; ms += effort(15, 0.5)) {
      const world = network(name);
      world.agenda.at(15_000 + ms, () => {
        for (const member of world.running) world.renew(member);
      });
      for (const round of [2, 3]) {
        const records = world.finish(round);
        expect(world.shortfall(records), `at ${ms} ms`).toBeUndefined();
        expect(Math.max(...records.map((record) => record.ms)), `at ${ms} ms`).toBeLessThan(200);
      }
    }
  });

  /** Over an hour, in which the broker drops those kinds after round 1. Returns when each key was first used. */
  function renewWithout(...kinds) {
    const world = network(name, { period: 4 * MINUTE });
    const births = new Map();
    let oldest = 0;
    let round = 1;
    const seen = new WeakSet();
    world.route = (_, __, bytes) => {
      const { kind, base } = heard(bytes);
      const session = kind === 'hello' || seen.has(bytes) ? undefined : bytes.toString('hex', 1, 9);
      for (const id of [session, seen.has(bytes) ? undefined : base].filter(Boolean)) {
        if (!births.has(id)) births.set(id, world.agenda.now);
        oldest = Math.max(oldest, world.agenda.now - births.get(id));
      }
      seen.add(bytes);
      return round > 1 && kinds.includes(kind) ? [] : [1];
    };
    for (; round <= 17; round++) {
      const shortfall = world.shortfall(world.finish(round));
      if (kinds.length === 0) expect(shortfall).toBeUndefined();
    }
    expect(oldest).toBeLessThan(60 * MINUTE);
    kinds.length = 0;
    world.recover();
    return [...births.values()];
  }

  test('no session and no base transfers are used for an hour, and links renew at different times', () => {
    expect(new Set(renewWithout().map((time) => Math.floor(time / MINUTE))).size).toBeGreaterThan(4);
  });

  // Gossip stops on a link whose hellos are lost.
  test.each(name === 'a committee' ? ['hello', 'offer'] : ['offer'])(
    'nor can a broker keep them in use by dropping each %s',
    (kind) => {
      expect(renewWithout(kind).length).toBeGreaterThan(0);
    },
  );
});

test('a link that is renewed while its other end is dead works once that is back', () => {
  for (const [dead, other] of [
    [0, 1],
    [1, 0],
  ]) {
    const world = network('a committee');
    const { line, simulation, agenda } = world;
    agenda.runUntil(10_000);
    simulation.crash(line[dead], 5000);
    world.renew(line[other]);
    agenda.runUntil(10_010);
    // So the other end is the first to know of the new life.
    world.censor = (from, to, { turn }) => from === line[dead] && to === line[other] && turn === 'call';
    world.start(line[dead]);
    world.finish(2);
    expect(world.finish(3).map(({ partners, ms }) => [partners, ms < 200])).toEqual(
      Array(4).fill([line.slice(0, 3), true]),
    );
  }
});
