// The pace costs an honest network nothing.
import './cheap.js';
import { expect, test } from 'vitest';
import { standInSuite as suite } from '../stand-ins.js';
import { level, World } from './world.js';

test.each([
  ['gossip', { channels: [{ ...level, tolerance: 10 }] }],
  ['a committee', { committee: { collusion: 2 } }],
  ['format 3', { committee: { collusion: 2 }, format: 3 }],
])(
  'on %s, late starts, restarts and clocks 5%% fast or slow hurry nobody, and lose no round',
  (_, changes) => {
    for (let seed = 0; seed < 4; seed++) {
      const world = new World({ seed, suite, size: 5, changes });
      const { simulation, agenda, period, plan } = world;
      const { observe } = simulation.options;
      const hurried = [];
      simulation.options.observe = (name, event, outputs) => {
        hurried.push(...outputs.filter(({ type }) => type === 'hurried'));
        observe(name, event, outputs);
      };
      for (const name of plan.names) {
        world.own[name] = { clockRate: world.pick([0.95, 1.05]) };
        world.start(name);
        agenda.runUntil(agenda.now + world.between(0, 2 * period));
      }
      const first = world.round + 2;
      world.finish(first - 1);
      for (let round = first; round < first + 12; round++) {
        if (round % 3 === 0) {
          // Once the round is decided, so that the next one is the test.
          agenda.runUntil(agenda.now + world.between(0.1, 0.7) * period);
          world.start(world.pick(plan.names));
        }
        const whole = world
          .finish(round)
          .filter(({ decision, contributors }) => decision !== null && contributors === 5);
        expect(new Set(whole.map(({ node }) => node)).size, `seed ${seed}, round ${round}`).toBe(5);
      }
      expect(hurried).toEqual([]);
    }
  },
);
