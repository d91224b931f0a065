import { p256 } from '../../protocol/crypto/p256.js';
import { withDefaults } from '../../protocol/roster/channel.js';
import { Simulation, simulatedMemberships } from '../../services/simulator/network.js';

const PERIOD = 10_000;

export const settings = {
  network: 'test',
  version: 1,
  period: PERIOD,
  suite: 'p256',
  mode: 'dealer',
  minContributors: 3,
  channels: [withDefaults({ name: 'level', min: -50, max: 50 })],
  rules: [{ name: 'high', channel: 'level', direction: 'above', threshold: 0, hysteresis: 0 }],
};

export const namesOf = (count) => Array.from({ length: count }, (_, i) => `n${i}`);

const linked = (names, next) => Object.fromEntries(names.map((name, i) => [name, next(i)]));

export const shapes = {
  mesh: () => 'mesh',
  overlay: () => 'overlay',
  line: (names) => linked(names, (i) => names.slice(i + 1, i + 2)),
  ring: (names) => linked(names, (i) => [names[(i + 1) % names.length]]),
  star: (names) => ({ [names[0]]: names.slice(1) }),
};

/** A started network of real nodes. `run(r)` goes to just before the end of round r. */
export function simulate({ size, shape = 'mesh', suite = p256, seed = 1, changes, own, ...options }) {
  const names = namesOf(size);
  const memberships = simulatedMemberships(
    { ...settings, ...changes },
    names,
    shapes[shape](names),
    suite,
    seed,
  );
  const simulation = new Simulation({ seed, suite, ...options });
  for (const membership of memberships) simulation.start(membership, own?.[membership.name]);
  function run(round) {
    simulation.agenda.runUntil(5000 + round * PERIOD - 1);
    return simulation.records.filter((record) => record.round === round);
  }
  return { names, memberships, simulation, run };
}
