// What the agent's loop adds to a node: one pace through all its nodes, and the channels that it withholds.
import { expect, onTestFinished, test, vi } from 'vitest';
import { startLoop } from '../../../services/agent/loop/loop.js';
import { simulatedMemberships } from '../../../services/simulator/network.js';
import { namesOf, settings } from '../rig.js';

const clock = vi.hoisted(() => ({ now: 0 }));
vi.mock('../../../services/lib/timing/clock.js', () => ({ monotonic: () => clock.now }));

const PERIOD = 900_000;
const [first, second] = [3, 4].map(
  (size) =>
    simulatedMemberships(
      { ...settings, period: PERIOD, committee: { collusion: 2 } },
      namesOf(size),
      'mesh',
      undefined,
      1,
    )[0],
);

/** Its reading is out of range, so the node says each time that it is fed one. */
function lone() {
  const outputs = [];
  const waiting = new Map();
  const loop = startLoop(
    {},
    {
      read: () => ({ level: 999 }),
      onOutputs: (more) => outputs.push(...more),
      onHandled: (input) => waiting.get(input)?.(),
      onFailure: expect.unreachable,
    },
  );
  onTestFinished(() => loop.stop());

  /** Whether it feeds a reading when, so much later, this comes. */
  async function feedsAfter(ms, input = { type: 'timer' }) {
    clock.now += ms;
    outputs.length = 0;
    await new Promise((resolve) => {
      waiting.set(input, resolve);
      loop.feed(input);
    });
    return outputs.some(({ type }) => type === 'clamped');
  }
  const join = (membership, withheld, ms = 0) => feedsAfter(ms, { type: 'membership', membership, withheld });
  return { loop, feedsAfter, join };
}

/** It has just fed, and has forgotten round 1, with which a new node begins. */
async function seasoned() {
  const agent = lone();
  await agent.join(first);
  for (let round = 1; round <= 6; round++) expect(await agent.feedsAfter(PERIOD)).toBe(true);
  return agent;
}

test('a node that starts afresh feeds nothing until the last feed is paid for', async () => {
  const { feedsAfter, join } = await seasoned();
  await feedsAfter(0, { type: 'abstain', roster: second.roster, name: 'n0' });
  await join(first);
  expect([await feedsAfter(0.8 * PERIOD), await feedsAfter(0.1 * PERIOD)]).toEqual([false, true]);
});

test('nor does one that has moved to another thread', async () => {
  const [before, { feedsAfter, join }] = [await seasoned(), lone()];
  await feedsAfter(0, { type: 'memory', ...structuredClone(before.loop.memory()) });
  await join(first);
  expect([await feedsAfter(0.8 * PERIOD), await feedsAfter(0.1 * PERIOD)]).toEqual([false, true]);
});

test('a withheld channel is not fed, until a roster comes under which it is not withheld', async () => {
  const { feedsAfter, join } = lone();
  await join(first, ['level']);
  expect(await feedsAfter(5000)).toBe(false);
  await join(second, []);
  expect(await feedsAfter(PERIOD)).toBe(true);
});

test('nor in a round that begins under the earlier roster just as that one comes', async () => {
  const { feedsAfter, join } = lone();
  await join(first, ['level']);
  await feedsAfter(5000);
  expect(await join(second, [], PERIOD)).toBe(false);
});
