// A member that runs the real code finds a steady sum by moving its own reading. With a second sum, or with
// the others' readings, that gives away one member's. Each leak here is shown with its guard off, and then on.
import '../quick-transfers.js';
import { describe, expect, test, vi } from 'vitest';
import { lineOf } from '../../../protocol/committee/line.js';
import { p256 } from '../../../protocol/crypto/p256.js';
import { withDefaults } from '../../../protocol/roster/channel.js';
import { groupOf } from '../../../protocol/roster/groups.js';
import { Simulation, simulatedMemberships } from '../../../services/simulator/network.js';
import { namesOf, settings } from '../rig.js';

// Stands in for the hub's search: any two rosters agree in the first 64 bits of their digests.
vi.mock('../../../protocol/roster/members.js', async (original) => {
  const real = await original();
  return { ...real, digestOf: (roster) => '0'.repeat(16) + real.digestOf(roster).slice(16) };
});

const [LOWEST, HIGHEST, THRESHOLD] = [400, 5000, 1000];
const SECRET = 1323;

function membershipsOf(names, changes, seed = 1) {
  const own = {
    committee: { collusion: 2 },
    minContributors: 4,
    channels: [withDefaults({ name: 'level', min: LOWEST, max: HIGHEST, resolution: 1 })],
    rules: [{ ...settings.rules[0], threshold: THRESHOLD }],
  };
  return simulatedMemberships({ ...settings, ...own, ...changes }, names, 'auto', p256, seed);
}

/** The names in the order in which they take seats. */
function inLine(size) {
  const names = namesOf(size);
  const { order } = lineOf({ network: settings.network, members: names.map((name) => ({ name })) });
  return order.map((place) => names[place]);
}

function start(memberships, levels, prober) {
  const simulation = new Simulation({ seed: 1, suite: p256, read: (name) => ({ level: levels[name] }) });
  for (const membership of memberships) simulation.start(membership);
  let round = 0;
  simulation.agenda.runUntil(4999);

  function ask(level) {
    levels[prober] = level;
    simulation.agenda.runUntil(4999 + ++round * settings.period);
    return simulation.records.findLast(({ node }) => node === prober);
  }

  /** Of the others who are counted, in 13 questions. Undefined if there is no answer. */
  function findSum() {
    let [off, on, counted] = [LOWEST, HIGHEST, 0];
    while (on - off > 1) {
      const level = Math.floor((off + on) / 2);
      const { decision, contributors } = ask(level);
      if (decision === null) return undefined;
      counted = contributors;
      if (decision) on = level;
      else off = level;
    }
    return counted * THRESHOLD - off;
  }
  return { simulation, ask, findSum };
}

const levelsOf = (names) => Object.fromEntries(names.map((name, i) => [name, 600 + 37 * i]));

describe("the hub and one member find a sum, cut a victim's line, and find another", () => {
  function difference(memberships, levels, prober, victim) {
    const { simulation, ask, findSum } = start(memberships, levels, prober);
    const before = findSum();
    simulation.crash(victim);
    ask(LOWEST);
    const after = findSum();
    return after && before - after;
  }

  test.each([
    ['with no groups, that is the reading', {}, SECRET],
    ['in one group, there is no second sum', { groupSize: 4 }, undefined],
  ])('%s', (_, changes, found) => {
    const names = namesOf(5);
    const levels = { ...levelsOf(names), n4: SECRET };
    expect(difference(membershipsOf(names, changes), levels, 'n0', 'n4')).toBe(found);
  });

  test("in two groups, it is the sum of the victim's group, whichever of them reads high", () => {
    const names = namesOf(8);
    const memberships = membershipsOf(names, { groupSize: 4 });
    const group = groupOf(memberships[0].roster, 'level', 'n7');
    const prober = names.find((name) => !group.includes(name));
    const found = ['n7', group[0]].map((high) => {
      const levels = { ...levelsOf(names), ...Object.fromEntries(group.map((name) => [name, 700])) };
      return difference(memberships, { ...levels, [high]: SECRET }, prober, 'n7');
    });
    expect(found).toEqual([SECRET + 3 * 700, SECRET + 3 * 700]);
  });
});

describe('the hub gives the seats a second roster, with its own keys in the place of one member', () => {
  function readVictim(changes) {
    const line = inLine(5);
    const [seats, [puppet, victim]] = [line.slice(0, 3), line.slice(3)];
    const rules = [{ ...settings.rules[0], threshold: THRESHOLD, minContributors: 'all' }];
    const [accepted, other] = [1, 2].map((seed) => membershipsOf(namesOf(5), { rules, ...changes }, seed));
    const place = namesOf(5).indexOf(puppet);
    const members = accepted[0].roster.members.with(place, other[0].roster.members[place]);
    const roster = { ...accepted[0].roster, members };
    const memberships = accepted
      .with(place, other[place])
      .map((membership) => (membership.name === victim ? membership : { ...membership, roster }));
    const levels = { ...levelsOf(line), [victim]: SECRET };
    const { simulation, findSum } = start(memberships, levels, puppet);
    const sum = findSum();
    const { reason } = simulation.records.findLast(({ node }) => node === puppet);
    // The seats take any terms, so the hub has their readings.
    if (sum === undefined) return reason.replace(victim, 'the victim');
    return seats.reduce((rest, seat) => rest - levels[seat], sum);
  }

  test("under format 2's short digest, it reads a member that holds the accepted one", () => {
    expect(readVictim({})).toBe(SECRET);
  });

  test("under format 3's, that member is not counted, and there is no answer", () => {
    expect(readVictim({ format: 3 })).toBe('too few readings: 4 of the 5 needed; not heard from: the victim');
  });
});
