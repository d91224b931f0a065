// Gossip on slow lines, between today's nodes and an earlier release's own.
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { p256 } from '../../../protocol/crypto/p256.js';
import { seeded } from '../../../services/simulator/random.js';
import { ALL_HOLD, fineTotal, street } from '../../protocol/street.js';

const fineMean = { channels: fineTotal.channels };

test.each([
  [1, 'p256.js', fineMean, ['n0']],
  [1, 'p256.js', fineMean, ['n1', 'n3']],
  [2, 'crypto/p256.js', fineTotal, ['n0']],
  [2, 'crypto/p256.js', fineTotal, ['n1', 'n3']],
])(
  'with trips of 60 ms, every round holds beside format %i (case %#)',
  async (format, file, changes, old) => {
    const released = (path) => import(join(inject('releases')[format], 'dist/protocol', path));
    const [{ Node }, { p256: suite }] = await Promise.all(['node.js', file].map(released));
    function prepare({ simulation, memberships }) {
      for (const membership of memberships.filter(({ name }) => old.includes(name))) {
        const options = {
          membership,
          suite,
          random: seeded(membership.name).bytes,
          read: () => ({ level: 5 }),
        };
        simulation.running.get(membership.name).node = new Node(options, 0);
      }
    }
    expect(street(60, changes, { suite: p256, prepare }).answers).toEqual(ALL_HOLD);
  },
);
