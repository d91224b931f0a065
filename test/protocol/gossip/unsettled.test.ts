// Gossip that cannot settle, because exchanges are starved or weight is lost.
import '../faults/cheap.js';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Helper } from '../../../protocol/gossip/helper.js';
import { Gossip } from '../../../protocol/gossip/pairing.js';
import * as settling from '../../../protocol/gossip/settling.js';
import { wrap } from '../faults/plant.js';
import { level, World } from '../faults/world.js';
import { settings } from '../rig.js';
import { standInSuite as suite } from '../stand-ins.js';

afterEach(() => vi.restoreAllMocks());

describe('against a broker that drops all proposals once the weights are roughly even', () => {
  const { fitnessOf } = settling;

  /** The roles in `careless` act as if the roster said `decide`. */
  function starve(changes, careless = []) {
    let role = 'asker';
    wrap(Helper.prototype, 'receive', (_, proceed) => {
      role = 'helper';
      proceed();
      role = 'asker';
    });
    vi.spyOn(settling, 'fitnessOf').mockImplementation((mix, clause, roster) =>
      fitnessOf(mix, clause, careless.includes(role) ? { ...roster, whenUnsettled: undefined } : roster),
    );
    const world = new World({ seed: 1, suite, size: 5, changes }).startAll();
    world.censor = (_, __, { kind, step }) => kind === 'propose' && step >= 5;
    return { records: world.finish(1), kinds: [...world.checker.tally.kinds] };
  }

  const unknown = { whenUnsettled: 'unknown' };
  const decisions = (records) => records.map(({ decision }) => decision);

  test('by default, bits come out with an error past the tolerance', () => {
    const { records } = starve({});
    expect(decisions(records)).not.toContain(null);
    expect(Math.min(...records.map(({ error }) => error))).toBeGreaterThan(level.tolerance);
  });

  test('with `whenUnsettled: unknown`, no asker puts its question', () => {
    const { records, kinds } = starve(unknown, ['helper']);
    expect(kinds).not.toContain('question');
    expect(records).toMatchObject(
      Array(5).fill({ decision: null, reason: 'the readings were not mixed evenly enough in time' }),
    );
  });

  test('and no helper answers one that is put all the same', () => {
    const { records, kinds } = starve(unknown, ['asker']);
    expect(kinds).toContain('decline');
    expect(kinds).not.toContain('answer');
    expect(decisions(records)).toEqual(Array(5).fill(null));
  });

  test('with neither guard, a bit comes out', () => {
    expect(() => starve(unknown, ['asker', 'helper'])).toThrow('a decision past the tolerance');
  });

  test('a total is unknown, whatever the setting', () => {
    const { records, kinds } = starve({ rules: [{ ...settings.rules[0], of: 'total' }] });
    expect(kinds).not.toContain('question');
    expect(decisions(records)).toEqual(Array(5).fill(null));
  });

  test('a count is unknown while the weights could move it, whatever the setting', () => {
    const rules = [
      { ...settings.rules[0], atLeast: 2 },
      { ...settings.rules[0], name: 'mean' },
    ];
    const records = [3, 4, 5].flatMap((last) => {
      const world = new World({ seed: 1, suite, size: 7, changes: { rules } }).startAll();
      world.censor = (_, __, { kind, step }) => kind === 'propose' && step >= last;
      return world.finish(1);
    });
    const knowing = (rule) => records.filter((r) => r.rule === rule && r.decision !== null).length;
    expect(knowing('high')).toBeLessThan(knowing('mean'));
  });
});

describe('after a member has died with a share of the weight', () => {
  /** Those in `released` take a crossed proposal unchecked, as the first release does. */
  function exchangesWith(released) {
    let isUnchecked = false;
    wrap(Gossip.prototype, 'onProposal', ({ context }, proceed) => {
      isUnchecked = released.includes(context.keyring.membership.name);
      proceed();
      isUnchecked = false;
    });
    wrap(Gossip.prototype, 'isFutile', (_, proceed) => !isUnchecked && proceed());
    const world = new World({ seed: 1, suite, size: 4 }).startAll();
    let parts = 0;
    world.traps.add((name, kinds) => {
      if (kinds.includes('part2')) parts++;
      if (name === 'n3' && kinds.includes('part2')) world.simulation.crash(name, 20);
    });
    const records = world.finish(1);
    world.calm();
    expect(records.map(({ decision }) => decision)).toEqual(Array(3).fill(expect.any(Boolean)));
    world.startAll().recover();
    return parts / 2;
  }

  test.each([[[]], [['n0']], [['n1']], [['n2']]])(
    'crossed proposals of equal mixes lead to no exchange, with %j on the first release',
    (released) => expect(exchangesWith(released)).toBeLessThan(40),
  );

  test('without that check, they pass that bound', () => {
    expect(exchangesWith(['n0', 'n1', 'n2'])).toBeGreaterThan(40);
  });
});
