import './cheap.js';
import { expect, test } from 'vitest';
import { heldBytes } from '../../memory.js';
import { effort, report } from '../effort.js';
import { standInSuite as suite } from '../stand-ins.js';
import { CALM, level, World } from './world.js';

/** Every entry of every object, array, map and set within reach. The heap shows what closures keep. */
function entriesOf(root) {
  const reached = new Set([root]);
  let entries = 0;
  for (const value of reached) {
    const inner = value instanceof Map || value instanceof Set ? [...value] : Object.values(value);
    entries += inner.length;
    for (const each of inner)
      if (each && typeof each === 'object' && !ArrayBuffer.isView(each)) reached.add(each);
  }
  return entries;
}

const ROUNDS = effort(250, 10_000);

test.each([
  ['gossip', { period: 10_000 }],
  ['a committee', { period: 60_000, committee: { collusion: 2 } }],
])(
  `on %s, nothing grows in ${ROUNDS} rounds with loss, restarts of a neighbour and new rosters`,
  (_, own) => {
    const changes = { channels: [{ ...level, tolerance: 15 }], ...own };
    const world = new World({ seed: 1, suite, size: 3, changes }).startAll();
    world.weather = { ...CALM, loss: 0.02, doubles: 0.02 };
    const { node } = world.simulation.running.get('n0');
    const samples = [];
    for (let round = 1; round <= ROUNDS; round++) {
      if (round % 50 === 10) world.start('n2');
      if (round % 50 === 20) {
        const { settings } = world.plan;
        world.plan.settings = { ...settings, rules: [{ ...settings.rules[0], name: `rule-${round}` }] };
        for (const membership of world.issue()) world.hand(membership);
      }
      const records = world.finish(round);
      if (round % (ROUNDS / 5) > 0) continue;
      expect(world.shortfall(records)).toBeUndefined();
      samples.push({ bytes: heldBytes(), entries: entriesOf(node), pending: world.agenda.size });
    }
    const [first, last] = [samples[1], samples.at(-1)];
    report({ first, last });
    expect(last.entries).toBeLessThan(first.entries + 20);
    expect(last.bytes).toBeLessThan(first.bytes + 2 ** 20);
    expect(Math.max(...samples.map(({ pending }) => pending))).toBeLessThan(50);
  },
);
