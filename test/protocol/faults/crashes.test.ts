import './cheap.js';
import { describe, expect, test } from 'vitest';
import { effort, report } from '../effort.js';
import { standInSuite as suite } from '../stand-ins.js';
import { level, World } from './world.js';

const VICTIM = 'n1';

/** Kills the victim after so many of its events in round 2. Returns the kinds that it had sent by then. */
function crashAt(step, shape, noticedAfter, backAfter) {
  const changes = { channels: [{ ...level, tolerance: 10 }] };
  const world = new World({ seed: 1, suite, size: 4, shape, changes }).startAll();
  const sent = [];
  let steps = 0;
  world.traps.add((name, kinds) => {
    if (name !== VICTIM || world.checker.lives.get(name).round !== 2) return false;
    sent.push(...kinds);
    if (steps++ < step) return false;
    world.simulation.crash(name, noticedAfter);
    world.agenda.after(backAfter, () => world.start(name));
    return true;
  });
  world.agenda.runUntil(16_000 + backAfter);
  if (world.traps.size > 0) return undefined;
  world.recover();
  return sent;
}

const RETURNS = [
  ['is back before anyone notices', 5000, 2],
  ['is missed at once, and back in the same round', 0, 300],
  ['is missed late, and back in the next round', 8000, 12_000],
];

for (const shape of effort(['ring'], ['ring', 'mesh', 'line'])) {
  test.each(RETURNS)(
    `on a ${shape}, a node dies at each step in turn, and %s`,
    (_, noticedAfter, backAfter) => {
      let step = 0;
      let last = [];
      for (let sent = last; sent; sent = crashAt(step++, shape, noticedAfter, backAfter)) last = sent;
      report({ steps: step - 1 });
      expect(last).toEqual(expect.arrayContaining(['propose', 'part1', 'part2', 'question', 'answer']));
    },
  );
}

/** Strikes one member of a committee's line after so many of its events in round 2. False if it has fewer. */
function strikeAt(step, place, collusion, strike) {
  const changes = { committee: { collusion }, channels: [{ ...level, resolution: 5, tolerance: 10 }] };
  const world = new World({ seed: 1, suite, size: effort(4, 5), changes }).startAll();
  const victim = world.line.at(place);
  let steps = 0;
  world.traps.add((name) => {
    if (name !== victim || world.checker.lives.get(name).round !== 2 || steps++ < step) return false;
    strike(world, name);
    return true;
  });
  world.agenda.runUntil(34_999);
  if (world.traps.size > 0) return false;
  const undecided = world.simulation.records.filter(
    ({ node, decision }) => node !== victim && decision === null,
  );
  expect(undecided, `at step ${step}`).toEqual([]);
  world.startAll().recover();
  return true;
}

const STRIKES = {
  'dies, and is back before anyone notices': (world, name) => {
    world.simulation.crash(name, 5000);
    world.agenda.after(2, () => world.start(name));
  },
  'dies, and is missed at once': (world, name) => world.simulation.crash(name),
  'freezes for two rounds': (world, name) => world.simulation.freeze(name, 19_900),
};

for (const collusion of effort([2], [1, 2, 'all'])) {
  describe.each([
    ['the chair', 0],
    ['a seat', 1],
    ['the last in line', -1],
  ])(`with collusion ${collusion}, %s`, (_, place) => {
    test.each(Object.keys(STRIKES))('%s, at each step in turn, and the others lose no round', (strike) => {
      let steps = 0;
      while (strikeAt(steps, place, collusion, STRIKES[strike])) steps++;
      report({ steps });
      expect(steps).toBeGreaterThan(1);
    });
  });
}

test.each([200, 1000])('at a period of %i ms, a frozen chair or seat costs two rounds at most', (period) => {
  for (const place of [0, 1]) {
    const changes = { committee: { collusion: 2 }, period };
    const world = new World({ seed: 1, suite, size: 5, changes }).startAll();
    const victim = world.line[place];
    world.agenda.runUntil(2 * period + 10);
    world.simulation.freeze(victim, 10 * period);
    world.agenda.runUntil(8 * period - 1);
    const decided = world.simulation.records.filter(({ round, decision }) => round >= 4 && decision !== null);
    expect(decided).toHaveLength(4 * 4);
  }
});
