// Which thread an agent's node runs in. The thread is a stand-in here; loading.test.ts has the real one.
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { p256 } from '../../../protocol/crypto/p256.js';
import { Pace } from '../../../protocol/pace.js';
import { loopStarter, startPlacedLoop } from '../../../services/agent/loop/placement.js';
import { startLoopThread } from '../../../services/agent/loop/thread.js';
import { simulatedMemberships } from '../../../services/simulator/network.js';
import { eventually } from '../../network.js';
import { namesOf, settings } from '../../protocol/rig.js';

vi.mock('../../../services/agent/loop/thread.js');

let threads = [];

beforeEach(() => {
  threads = [];
  startLoopThread.mockImplementation(() => {
    const thread = { fed: [], answers: [], isStopped: false };
    const call = () => new Promise((resolve) => thread.answers.push(resolve));
    threads.push(thread);
    return {
      feed: (input) => thread.fed.push(input) > 0,
      keyMaker: { suiteKeys: call, rows: call },
      stop: async () => void Object.assign(thread, { isStopped: true }),
    };
  });
});

function rosterInput(more) {
  const [membership] = simulatedMemberships({ ...settings, ...more }, namesOf(3), 'mesh', p256, 1);
  return { type: 'membership', membership };
}

const gossip = rosterInput({});
const committee = rosterInput({ committee: { collusion: 2 } });
const junk = { type: 'message', from: 'n1', bytes: Buffer.alloc(9) };
const presence = (isOnline) => ({ type: 'presence', member: 'n1', isOnline });

function placed(own = {}) {
  const outputs = [];
  const onOutputs = (more) => outputs.push(...more);
  const loop = startPlacedLoop(own, { read: () => ({}), onOutputs, onFailure: expect.unreachable });
  onTestFinished(() => loop.stop());
  const hasCalled = () =>
    eventually(() => expect(outputs).toContainEqual(expect.objectContaining({ to: 'n1' })));
  return { loop, outputs, hasCalled };
}

test("a committee's node starts no thread, and knows who came online before its roster", async () => {
  const { loop, hasCalled } = placed();
  loop.feed(presence(true));
  loop.feed(committee);
  await hasCalled();
  expect(threads).toEqual([]);
});

test("gossip's node goes to the thread that made its keys, and stays there on a committee", async () => {
  const { loop } = placed();
  const keys = loop.keyMaker.suiteKeys(Buffer.alloc(32));
  threads[0].answers[0]('keys');
  expect(await keys).toBe('keys');
  for (const input of [presence(true), junk, presence(false), gossip, committee]) loop.feed(input);
  expect(threads).toMatchObject([{ fed: [presence(false), gossip, committee], isStopped: false }]);
  await loop.stop();
  expect(threads[0].isStopped).toBe(true);
});

test('a move to gossip takes the node to a thread, with its memory and who is online', async () => {
  const remembered = [{ name: 'high', rule: 'as it was', isOn: true }];
  const { loop, outputs, hasCalled } = placed({ remembered });
  loop.feed(committee);
  loop.feed(presence(true));
  await hasCalled();
  const said = outputs.length;
  for (const input of [gossip, junk]) loop.feed(input);
  const memory = { type: 'memory', pace: expect.any(Pace), remembered };
  expect(threads).toMatchObject([{ fed: [memory, presence(true), gossip, junk], isStopped: false }]);
  await new Promise(setImmediate);
  expect(outputs.length).toBe(said);
});

test('so does one that comes before the first roster has been placed', async () => {
  const { loop, outputs } = placed();
  for (const input of [committee, presence(true), gossip]) loop.feed(input);
  await eventually(() => expect(threads[0]?.fed.slice(1)).toEqual([presence(true), gossip]));
  expect(outputs).toEqual([]);
});

test.each([
  [9, 4096],
  [1 << 20, 16],
])('of a flood of messages of %i bytes, %i wait, and all is taken again after it', async (length, most) => {
  const { loop, outputs, hasCalled } = placed();
  loop.feed(committee);
  loop.feed(presence(true));
  await hasCalled();
  const message = { ...junk, from: 'stranger', bytes: Buffer.alloc(length) };
  for (const floods of [1, 2]) {
    const taken = Array.from({ length: 5000 }, () => loop.feed(message));
    expect([taken.indexOf(false), taken.lastIndexOf(true)]).toEqual([most, most - 1]);
    expect(loop.feed({ type: 'timer' })).toBe(true);
    await eventually(() =>
      expect(outputs.filter(({ type }) => type === 'dropped').length).toBe(floods * most),
    );
  }
});

test('beside a committee, a thread lasts just as long as keys are being made', async () => {
  const { loop, hasCalled } = placed();
  const [first, second] = [loop.keyMaker.suiteKeys(Buffer.alloc(32)), loop.keyMaker.rows(gossip.membership)];
  loop.feed(committee);
  loop.feed(presence(true));
  await hasCalled();
  threads[0].answers[0]();
  await first;
  expect(threads[0].isStopped).toBe(false);
  threads[0].answers[1]();
  await second;
  expect(threads[0].isStopped).toBe(true);

  loop.keyMaker.suiteKeys(Buffer.alloc(32));
  await loop.stop();
  expect(threads).toMatchObject([{ fed: [] }, { fed: [], isStopped: true }]);
});

test('nothing starts after a stop', async () => {
  const { loop, outputs } = placed();
  loop.feed(committee);
  await loop.stop();
  loop.keyMaker.suiteKeys(Buffer.alloc(32));
  await vi.dynamicImportSettled();
  await new Promise(setImmediate);
  expect({ threads, outputs }).toEqual({ threads: [], outputs: [] });
});

test.each([
  [true, 'bme280', startPlacedLoop],
  [true, 'pulse', startLoopThread],
  [true, 'module', startLoopThread],
  [false, 'bme280', startLoopThread],
])(
  'an agent shares its event loop only if nothing else may need it: %s, %s',
  async (ownsProcess, driver, start) => {
    expect(await loopStarter({ ownsProcess }, [{ driver: 'file' }, { driver }])).toBe(start);
  },
);
