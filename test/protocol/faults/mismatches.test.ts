import './cheap.js';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Seat } from '../../../protocol/committee/seat.js';
import * as shares from '../../../protocol/committee/shares.js';
import { Transfers } from '../../../protocol/link/transfers.js';
import { settings } from '../rig.js';
import { standInSuite as suite } from '../stand-ins.js';
import { MISMATCHES } from './mismatches.js';
import { wrap } from './plant.js';
import { World } from './world.js';

afterEach(() => vi.restoreAllMocks());

const [high] = settings.rules;
const rules = [1, 2, 3, 4].map((atLeast) => ({ ...high, name: `count${atLeast}`, hysteresis: 49, atLeast }));

/** The checker throws at a wrong bit. Returns the records of the rounds that the mismatch lasts. */
function run(mismatch) {
  const world = new World({ seed: 1, suite, size: 5, changes: { committee: { collusion: 2 }, rules } });
  world.readingsOf = () => ({ level: -1 });
  world.startAll().agenda.runUntil(14_000);
  MISMATCHES[mismatch](world);
  const records = [2, 3, 4].flatMap((round) => world.finish(round));
  world.calm();
  world.recover();
  return records;
}

const { agendaOf, maskOf } = shares;

/** Each of these takes a guard away. */
const GUARDS = {
  'a contributor has not heard that a seat restarted': {
    'the check on each mask': () =>
      wrap(Seat.prototype, 'maskFor', ({ context: { links, peers, plan }, sitting }, proceed, entry) => {
        const key = links.named(peers.nameOf(entry.member))?.sessions.current?.peerMaskKey;
        return proceed() ?? (key && maskOf(key, sitting.agenda, entry, plan.lanes.length).mask);
      }),
  },
  'two seats hold different base transfers': {
    'names from the transcript': () => wrap(Transfers.prototype, 'nameOf', (_, __, ___, id) => id),
    'ignoring a superseded offer': () => wrap(Transfers.prototype, 'isSuperseded', () => false),
  },
  'seats see different lists': {
    'the digest of the list': () => vi.spyOn(shares, 'digestOfList').mockReturnValue(Buffer.alloc(16)),
  },
  'members see different rules ON': {
    'their place in the agenda': () =>
      vi
        .spyOn(shares, 'agendaOf')
        .mockImplementation((network, digest, round, call) =>
          agendaOf(network, digest, round, { ...call, sides: [] }),
        ),
  },
};

describe.each(Object.keys(MISMATCHES))('where %s', (mismatch) => {
  const guards = Object.entries(GUARDS[mismatch]);

  test('no bit is wrong, and some come out', () => {
    expect(run(mismatch).map(({ decision }) => decision)).toContain(false);
  });

  test(`a bit is wrong without ${guards.map(([name]) => name).join(' and ')}`, () => {
    for (const [, remove] of guards) remove();
    expect(() => run(mismatch)).toThrow('a wrong decision');
  });

  if (guards.length > 1) {
    test.each(guards)('the other guard is enough without %s', (_, remove) => {
      remove();
      expect(run(mismatch).map(({ decision }) => decision)).not.toContain(null);
    });
  }
});
