// The loop around one node, on a clock that moves only as the test says.
import { expect, onTestFinished, test, vi } from 'vitest';
import { p256 } from '../../../protocol/crypto/p256.js';
import { startLoop } from '../../../services/agent/loop/loop.js';
import { pack, unpack } from '../../../services/agent/loop/thread-messages.js';
import { simulatedMemberships } from '../../../services/simulator/network.js';
import { namesOf, settings } from '../../protocol/rig.js';

const SECOND = 1000;
const PERIOD = 900 * SECOND;

const terms = { ...settings, period: PERIOD, committee: { collusion: 2 } };
const [membership] = simulatedMemberships(terms, namesOf(3), 'mesh', p256, 1);
const accepted = { type: 'membership', membership };

function rig(hooks = {}) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'hrtime'] });
  onTestFinished(() => vi.useRealTimers());
  const read = vi.fn(() => ({ level: 1 }));
  function start() {
    const loop = startLoop({}, { read, onOutputs() {}, onFailure: expect.unreachable, ...hooks });
    onTestFinished(() => loop.stop());
    return loop;
  }
  return { read, start };
}

async function pass(ms) {
  for (let left = ms; left > 0; left -= SECOND) {
    await new Promise(setImmediate);
    vi.advanceTimersByTime(SECOND);
  }
}

const interruptions = {
  'other terms': (loop) =>
    loop.feed({ type: 'abstain', roster: membership.roster, name: 'n0', reason: '' }) && loop,
  'a roster without it': (loop) => loop.feed({ type: 'membership', membership: undefined }) && loop,
  async 'a move between threads'(loop, start) {
    await loop.stop();
    const next = start();
    next.feed(unpack(pack({ type: 'memory', ...loop.memory() })));
    return next;
  },
};

test.each(Object.keys(interruptions))('%s for a moment buys no fresh reading in the period', async (name) => {
  const { read, start } = rig();
  let loop = start();
  loop.feed(accepted);
  await pass(10 * SECOND);
  expect(read).toHaveBeenCalledTimes(1);
  for (let flicker = 0; flicker < 3; flicker++) {
    loop = await interruptions[name](loop, start);
    loop.feed(accepted);
    await pass(10 * SECOND);
  }
  await pass(0.8 * PERIOD);
  expect(read).toHaveBeenCalledTimes(1);
  // A new node begins with round 1, which has had its reading.
  await pass(1.2 * PERIOD);
  expect(read).toHaveBeenCalledTimes(2);
});

test('inputs that wait leave turns to the rest of the thread', async () => {
  let handled = 0;
  const onHandled = () => vi.advanceTimersByTime(5) && handled++;
  const loop = rig({ onHandled }).start();
  for (let i = 0; i < 12; i++) loop.feed({ type: 'message', from: 'n1', bytes: Buffer.alloc(9) });
  const seen = [handled];
  for (let turn = 0; turn < 3; turn++) seen.push(await new Promise(setImmediate).then(() => handled));
  expect(seen).toEqual([0, 4, 8, 12]);
});
