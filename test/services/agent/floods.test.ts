import { afterEach, describe, expect, test, vi } from 'vitest';
import * as connections from '../../../broker/client/connection.js';
import { HOME_ASSISTANT_STATUS, topicsOf } from '../../../broker/topics.js';
import { guardAgainstFloods } from '../../../services/agent/floods.js';
import { trackPresence } from '../../../services/agent/hub/presence.js';
import { startNetwork } from '../../network.js';
import { tapTopics } from '../lib/consent/rig.js';

describe('the guard', () => {
  afterEach(() => void vi.useRealTimers());

  function guarded() {
    vi.useFakeTimers();
    const [handled, warned] = [[], []];
    const log = { warn: (line) => warned.push(line) };
    const guard = guardAgainstFloods('the hub', log, (topic, payload) => handled.push([topic, `${payload}`]));
    const send = (topic, payload) => guard.take(topic, Buffer.from(String(payload)));
    return { guard, send, handled, warned };
  }

  test.each([
    ['odin/elm/status/b', 60 * 5],
    [HOME_ASSISTANT_STATUS, 6 * 2],
  ])('gives a minute of flood on %s %i turns and one line, and loses no last word', (topic, turns) => {
    const { send, handled, warned } = guarded();
    for (let sent = 0; sent < 12_000; sent++) {
      if (sent > 0) vi.advanceTimersByTime(5);
      send(topic, sent);
    }
    expect(handled).toHaveLength(turns);
    send('odin/elm/setup/roster', 'a revocation');
    expect(handled.at(-1)).toEqual(['odin/elm/setup/roster', 'a revocation']);
    vi.advanceTimersByTime(10_000);
    expect(handled.at(-1)).toEqual([topic, '11999']);
    expect(warned).toEqual([expect.stringContaining(`a flood of messages on "${topic}"`)]);
  });

  test('says nothing of a busy moment, and hands on what waits when asked, but not once stopped', () => {
    const { guard, send, handled, warned } = guarded();
    for (let version = 1; version <= 32; version++) send('roster', version);
    guard.release('roster');
    send('roster', 33);
    guard.stop();
    vi.runAllTimers();
    expect(handled.map(([, version]) => version)).toEqual(['1', '2', '3', '4', '5', '32']);
    expect(warned).toEqual([]);
  });

  test('bounds the topics and the bytes that it keeps', () => {
    const { guard, send, handled, warned } = guarded();
    for (let topic = 0; topic < 10_000; topic++) send(`status/${topic}`, 'online');
    expect(handled).toHaveLength(4096);
    for (let topic = 0; topic < 20; topic++) {
      for (let turn = 0; turn < 4; turn++) send(`status/${topic}`, '');
      guard.take(`status/${topic}`, Buffer.alloc(1 << 20));
    }
    handled.length = 0;
    guard.release();
    expect([handled.length, warned.length]).toEqual([8, 2]);
  });
});

test('names that a broker makes up do not pile up, nor crowd out those known', () => {
  const told = [];
  const presence = trackPresence((event) => told.push(event));
  for (let name = 0; name < 10_000; name++) presence.onStatus(`n${name}`, 'online');
  presence.onStatus('n0', 'offline');
  expect([told.length, told.at(-1).member]).toEqual([4097, 'n0']);
});

// The messages go straight into the agent's connection, as from a broker with no limits of its own.
test('a flood on each topic that an agent follows brings few answers and a line, and rounds go on', async () => {
  const published = tapTopics();
  const names = ['a', 'b', 'c'];
  const network = await startNetwork(names);
  await network.round(names, { decision: true, members: 3 });
  const [{ onMessage }] = vi
    .mocked(connections.connect)
    .mock.calls.find(([{ clientId }]) => clientId === 'odin-test-a');
  const topics = topicsOf('test');
  const flood = {
    [HOME_ASSISTANT_STATUS]: 'online',
    [topics.status('a')]: 'offline',
    [topics.terms('a')]: '{"waiting":false,"takesPart":true,"accepted":null}',
    [topics.roster]: 'unsigned',
    [topics.staged]: 'unsigned',
    [topics.keys('a', 'b')]: 'unsealed',
  };
  published.length = 0;
  for (let sent = 0; sent < 200; sent++) {
    for (const [topic, payload] of Object.entries(flood)) onMessage(topic, Buffer.from(payload));
  }
  expect(published.length).toBeGreaterThan(0);
  expect(published.length).toBeLessThanOrEqual(2 + 5 + 5);
  const lines = network.logged.filter((line) => line.includes('a flood'));
  // Their order depends on how much of each topic's allowance the start has used.
  expect(Object.keys(flood).map((topic) => lines.filter((line) => line.includes(topic)).length)).toEqual(
    Array(6).fill(1),
  );
  expect(lines).toHaveLength(6);
  await network.round(names, { decision: true, contributors: 3 });
});
