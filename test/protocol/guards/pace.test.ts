// How often a member feeds a fresh reading. liars/hurry.test.ts has whole networks.
import '../privacy/whole-transfers.js';
import { describe, expect, test } from 'vitest';
import { Following } from '../../../protocol/following.js';
import { Pace } from '../../../protocol/pace.js';
import { heard } from '../tap.js';
import { GOSSIP, kindsIn, stoppedAt } from './scene.js';

const PERIOD = 8000;
const SPACING = 7000;

test('feeds that come as early as they may are half a period apart, and soon a whole spacing', () => {
  const pace = new Pace();
  const gaps = [];
  for (let [round, now] = [1, 0]; round <= 5; now += gaps.at(-1)) {
    pace.feed(round++, now, PERIOD);
    gaps.push(Math.round(pace.earliestAt(PERIOD) - now));
  }
  expect(gaps).toEqual([4000, 4000, 6000, SPACING, SPACING]);
});

test('a long rest saves up no feeds', () => {
  const pace = new Pace();
  for (const [round, now] of [0, 100 * PERIOD, 100 * PERIOD].entries()) pace.feed(round, now, PERIOD);
  expect(pace.earliestAt(PERIOD)).toBe(100 * PERIOD + SPACING);
});

test('a round is not fed again while a seat may take a list for it, though the node is new', () => {
  const pace = new Pace();
  for (let step = 0; step <= 4; step++) pace.feed(10 + step, (step * PERIOD) / 2, PERIOD);
  const following = new Following(pace);
  following.onEnter({ from: 0, to: 10 }, 2.5 * PERIOD, PERIOD);
  expect(following.isFed).toBe(false);
});

describe('a node that has fed twice at once', () => {
  function hurried() {
    const following = new Following(new Pace());
    const enter = (from, to, more) => following.onEnter({ from, to, ...more }, 0, PERIOD);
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
    following.onEnter({ from: 1, to: 9, by: 'a' }, 0, PERIOD);
    for (const [member, round] of Object.entries(rounds)) following.onHeard(member, round);
    return { following, round: following.judge(9)?.round };
  }

  test('is taken back only if most of three or more are in a round that it skipped', () => {
    const votes = [{ b: 2, c: 2 }, { b: 2 }, { a: 9, b: 2 }, { b: 1, c: 1 }];
    expect(votes.map((rounds) => judged(rounds).round)).toEqual([2, undefined, undefined, undefined]);
  });

  test('that was taken back is followed by no other until the next feed is due', () => {
    const { following } = judged({ b: 2, c: 2 });
    following.onEnter({ from: 9, to: 2, isSwap: true, isDropped: true }, 0, PERIOD);
    expect(following.onLater('d', 20, { isSpent: false }, SPACING - 1, PERIOD)).toBe('wait');
  });

  test.each([
    ['a member that is called', 'call', 4],
    ['a chair', 'call', 0],
    ['a node on gossip', 'propose', 0, GOSSIP],
  ])('on trial gets nothing but hellos from %s', (_, kind, place, changes) => {
    const { put, held, heldFor, line, nodeOf, agenda } = stoppedAt(kind, changes);
    const [to, node] = [line[place], nodeOf(line[place])];
    const message = heldFor(to) ?? { ...held[0], from: line[1], to, kind: 'absent' };
    const outputs = [
      ...put({ ...message, header: { round: 9 } }),
      ...node.handle({ type: 'timer' }, agenda.now),
    ];
    expect([node.links.round, node.round.isSpent]).toEqual([9, false]);
    expect(new Set(kindsIn(outputs.map(({ bytes }) => heard(bytes) ?? {})))).toEqual(new Set(['hello']));
  });
});

test('a node that is hurried stays in its round, and names whom it heard that from', () => {
  const { put, sent, line, nodeOf } = stoppedAt('result');
  const call = sent.find(({ kind, to }) => kind === 'call' && to === line[4]);
  expect(put({ ...call, header: { round: 4 } })).toContainEqual({ type: 'hurried', by: line[0] });
  expect(nodeOf(line[4]).links.round).toBe(3);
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

describe('the last of the rounds', () => {
  const [FAR, LEAP] = [2 ** 40, 2 ** 16];

  /** A member that has just restarted, and so follows at any pace. */
  function newcomer() {
    const { put, line, nodeOf, simulation, memberships, wait } = stoppedAt(undefined);
    const to = line[4];
    simulation.start(memberships.find(({ name }) => name === to));
    wait(500);
    return (from, round) => {
      put({ kind: 'absent', from: line[from], to, header: { round } });
      return nodeOf(to).links.round;
    };
  }

  test('is not reached by one leap after another', () => {
    const name = newcomer();
    expect([2 ** 48, FAR + 2 * LEAP, 2 ** 48].map((round) => name(0, round))).toEqual(
      Array(3).fill(FAR + LEAP),
    );
  });

  test("a trial counts each member's round as it was named", () => {
    const { put, line, nodeOf } = stoppedAt('call');
    const { following } = nodeOf(line[4]);
    put({ kind: 'absent', from: line[0], to: line[4], header: { round: FAR + LEAP } });
    put({ kind: 'absent', from: line[1], to: line[4], header: { round: FAR + LEAP + 1 } });
    expect(following.trial.rounds.get(line[1])).toBe(FAR + LEAP + 1);
  });

  test('is not reached on the word of more members than may lie, though half of the way is', () => {
    const name = newcomer();
    expect([0, 1, 2].map((from) => name(from, 2 ** 48))).toEqual([FAR + LEAP, FAR + LEAP, 2 ** 47]);
  });
});

test('a node that was frozen puts no reading into the round that it wakes to', () => {
  const { simulation, line, reads, wait, agenda } = stoppedAt(undefined);
  simulation.freeze(line[4], 25_000);
  const thaw = agenda.now + 25_000;
  wait(35_000);
  const [first] = reads.filter(({ member, time }) => member === line[4] && time >= thaw);
  expect(first.round).toBe(6);
});
