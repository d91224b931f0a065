// How often a member feeds a fresh reading. liars/hurry.test.ts has whole networks.
import '../privacy/whole-transfers.js';
import { describe, expect, test } from 'vitest';
import { Following } from '../../../protocol/following.js';
import { Pace } from '../../../protocol/pace.js';
import { kindsIn, stoppedAt } from './scene.js';

const PERIOD = 8000;
const SPACING = 7000;

test('feeds that come as early as they may are a spacing apart, but for one', () => {
  const pace = new Pace();
  const times = [0];
  for (let i = 0; i < 4; i++) {
    pace.feed(times.at(-1), PERIOD);
    times.push(Math.max(pace.earliestAt(PERIOD), 0));
  }
  expect(times).toEqual([0, 0, SPACING, 2 * SPACING, 3 * SPACING]);
});

test('a long rest saves up no feeds', () => {
  const pace = new Pace();
  for (const now of [0, 100 * PERIOD, 100 * PERIOD]) pace.feed(now, PERIOD);
  expect(pace.earliestAt(PERIOD)).toBe(100 * PERIOD + SPACING);
});

describe('a node that has fed twice at once', () => {
  function hurried() {
    const following = new Following(new Pace());
    const enter = (from, to, more) => following.onEnter({ from, to, isFed: true, ...more }, 0, PERIOD);
    enter(0, 1);
    enter(1, 2);
    const moveFor = (by, isSpent) => following.onLater(by, 9, { isSpent }, 1, PERIOD);
    return { following, enter, moveFor };
  }

  test('waits, once its reading is spent', () => {
    expect(hurried().moveFor('a', true)).toBe('wait');
  });

  test('passes an unspent feed on, once for each member', () => {
    const { enter, moveFor } = hurried();
    expect(moveFor('a', false)).toBe('swap');
    enter(2, 9, { isSwap: true, isDropped: true });
    expect([moveFor('a', false), moveFor('b', false)]).toEqual(['wait', 'swap']);
  });

  test('owes as much after a swap as before', () => {
    const { following, enter } = hurried();
    enter(2, 9, { isSwap: true, isDropped: true });
    expect(following.allowedAt(PERIOD)).toBe(SPACING);
  });
});

describe('a leap', () => {
  /** From round 1 to 9, after which these members name those rounds. */
  function judged(rounds) {
    const following = new Following(new Pace());
    following.onEnter({ from: 1, to: 9, by: 'a', isFed: true }, 0, PERIOD);
    for (const [member, round] of Object.entries(rounds)) following.onHeard(member, round);
    return { following, round: following.judge(9)?.round };
  }

  test('is taken back only if most of three or more are in a round that it skipped', () => {
    const votes = [{ b: 2, c: 2 }, { b: 2 }, { a: 9, b: 2 }, { b: 1, c: 1 }];
    expect(votes.map((rounds) => judged(rounds).round)).toEqual([2, undefined, undefined, undefined]);
  });

  test('that was taken back is followed by no other until the next feed is due', () => {
    const { following } = judged({ b: 2, c: 2 });
    following.onEnter({ from: 9, to: 2, isFed: true, isSwap: true, isDropped: true }, 0, PERIOD);
    expect(following.onLater('d', 20, { isSpent: false }, 1, PERIOD)).toBe('wait');
  });

  test('spends no reading while it is on trial', () => {
    const { put, heldFor, line } = stoppedAt('call');
    const outputs = put({ ...heldFor(line[4]), header: { round: 9 } });
    expect(outputs).toContainEqual(expect.objectContaining({ type: 'round', round: 9 }));
    expect(new Set(kindsIn(outputs))).toEqual(new Set(['hello']));
  });
});

test('a node that is hurried stays in its round, and names whom it heard that from', () => {
  const { put, sent, line, nodeOf } = stoppedAt('result');
  const call = sent.find(({ kind, to }) => kind === 'call' && to === line[4]);
  put({ ...call, header: { round: 4 } });
  expect(put({ ...call, header: { round: 5 } })).toContainEqual({ type: 'hurried', by: line[0] });
  expect(nodeOf(line[4]).links.round).toBe(4);
});

test("a reading is spent once it is contributed, and a chair's once it has another's", () => {
  const { put, heldFor, line, nodeOf } = stoppedAt('call');
  const areSpent = () => [line[4], line[0]].map((name) => nodeOf(name).round.isSpent);
  expect(areSpent()).toEqual([false, false]);
  const [contribution] = put(heldFor(line[4]));
  expect(areSpent()).toEqual([true, false]);
  put({ ...contribution, from: line[4] });
  expect(areSpent()).toEqual([true, true]);
});
