import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { stringify } from 'yaml';
import * as connections from '../../../broker/client/connection.js';
import { connectToHome } from '../../../services/agent/home/connection.js';
import { loadNodeConfig } from '../../../services/lib/settings/node-config.js';
import { skipMosquitto, startMosquitto } from '../../broker/mosquitto.js';
import { freePort } from '../../broker/outside-broker.js';
import { launch, odin } from '../../cli.js';
import { eventually, startNetwork } from '../../network.js';
import { scratchFiles } from '../../scratch-file.js';

const save = scratchFiles();
const PASSWORD = 'open-sesame';
const CONFIG = 'homeassistant/binary_sensor/odin_test_a/high/config';
const REASON_CONFIG = 'homeassistant/sensor/odin_test_a/high/config';
const HUB_CONFIG = 'homeassistant/binary_sensor/odin_test_a/_hub/config';
const [DECISION, DETAIL, STATUS, REASON, HUB] = [
  'decision/high',
  'detail/high',
  'status',
  'reason/high',
  'hub',
].map((part) => `odin/test/${part}/a`);

/** A Mosquitto that keeps nothing over a restart, and a follower of all its topics. */
async function household() {
  const port = await freePort();
  const url = `mqtt://127.0.0.1:${port}`;
  const held = new Map();
  const heard = [];
  let broker;
  async function restart(odin = PASSWORD) {
    await broker?.stop();
    broker = await startMosquitto({ port, users: { odin, assistant: 'other' } });
  }
  await restart();
  const assistant = connections.connect({
    target: { urls: [url], username: 'assistant', password: 'other' },
    clientId: randomUUID(),
    subscriptions: { '#': 1 },
    log: pino({ enabled: false }),
    onDisconnect: () => held.clear(),
    onMessage(topic, payload) {
      held.set(topic, payload.toString());
      heard.push([topic, payload.toString()]);
    },
  });
  onTestFinished(() => assistant.close().then(() => broker.stop()));
  const shows = (decision, status) =>
    eventually(() =>
      expect([held.get(DECISION), held.get(STATUS), held.has(CONFIG)]).toEqual([decision, status, true]),
    );
  return { home: { url, username: 'odin', password: PASSWORD }, held, heard, assistant, restart, shows };
}

describe.skipIf(skipMosquitto)('a stock Mosquitto as the home broker', () => {
  test("shows one member's entities through a restart of either side, and feeds its sensor", async () => {
    const { home, held, heard, assistant, restart, shows } = await household();
    const network = await startNetwork(['b', 'c', 'd']);
    const file = join(network.folder, 'a.yaml');
    const sensors = [{ driver: 'mqtt', topic: 'tank', availability: 'tank/will', feeds: { level: 'value' } }];
    writeFileSync(file, stringify({ data: 'a', join: await network.token('a'), home, sensors }));
    const agents = [];
    onTestFinished(() => Promise.all(agents.map(({ kill }) => kill('SIGKILL'))));
    const start = () => agents.unshift(launch(['agent', '-c', file], { ODIN_LOG_LEVEL: 'trace' }));

    await eventually(() => expect(assistant.isUp).toBe(true));
    assistant.publish('tank', '12.3456', { retain: true });
    assistant.publish('tank/will', 'Online', { retain: true });
    start();
    await network.round(['a'], { decision: true, contributors: 4 });
    await shows('ON', 'online');

    held.delete(CONFIG);
    assistant.publish('homeassistant/status', 'online');
    await shows('ON', 'online');

    await restart();
    await eventually(() => expect(held.has(DETAIL)).toBe(true));
    await shows('ON', 'online');

    await agents[0].kill('SIGKILL');
    await eventually(() => expect(held.get(STATUS)).toBe('offline'));
    start();
    await shows('ON', 'online');
    await agents[0].kill();
    await shows('None', 'offline');

    const fromOdin = heard.filter(([topic]) => !/^tank|^homeassistant\/status/.test(topic));
    expect(new Set(fromOdin.map(([topic]) => topic))).toEqual(
      new Set([CONFIG, REASON_CONFIG, HUB_CONFIG, DECISION, DETAIL, STATUS, REASON, HUB]),
    );
    const told = [fromOdin, agents.map(({ printed }) => printed.stderr)].join();
    expect(told).not.toMatch(new RegExp(`12\\.3456|${PASSWORD}`));
  });

  test('gets None and its reason when the hub is lost, without waiting for a round', async () => {
    const { home, held, shows } = await household();
    const network = await startNetwork([], { period: '1h' });
    const page = { port: 0, url: 'http://house-a.local:8081', password: PASSWORD };
    const a = await network.enrol('a', { home, page, demo: {} });
    for (const name of ['b', 'c']) await network.enrol(name, { demo: {} });
    // Rounds start only here, so that no later one can bring the None. Each gets longer than the last.
    let [round, next] = [0, 0];
    await eventually(() => {
      if (held.get(DECISION) === 'ON') return;
      if (performance.now() > next) {
        a.advance(++round);
        next = performance.now() + 300 * round;
      }
      throw new Error('no decision yet');
    });
    const stateOf = (config) => held.get(JSON.parse(held.get(config)).state_topic);
    const extras = () => [stateOf(REASON_CONFIG), JSON.parse(stateOf(HUB_CONFIG))];
    await eventually(() => expect(extras()).toEqual(['answered', { inReach: true, since: null }]));
    expect(JSON.parse(held.get(CONFIG)).device.configuration_url).toBe(page.url);
    // A released hub would hang up on either key.
    expect(network.held.get(CONFIG)).not.toMatch(/configuration_url|expire_after/);

    await network.stop('BROKER');
    await shows('None', 'online');
    await eventually(() =>
      expect(extras()).toEqual([
        expect.stringMatching(/^the hub is out of reach \(since /),
        { inReach: false, since: expect.stringMatching(/Z$/) },
      ]),
    );
    await network.start('BROKER');
    await eventually(() => expect(extras()[1].inReach).toBe(true));
    expect(extras()[0]).not.toMatch(/is out of reach/);
  });

  test('may refuse the login: rounds go on, with one warning, and a check says so', async () => {
    const { home, restart, shows } = await household();
    await restart('changed');
    const network = await startNetwork(['b', 'c', 'd']);
    const sensors = [{ driver: 'mqtt', topic: 'tank', feeds: { level: 'value' } }];
    await network.enrol('a', { home, sensors });
    for (let rounds = 0; rounds < 3; rounds++) await network.round(['a'], { decision: true });
    const refusal =
      /the home broker at mqtt:\S+ refused the login: check the username and password under `home`/;
    expect(network.logged.filter((line) => line.includes(home.url))).toEqual([
      expect.stringMatching(refusal),
    ]);

    const check = () => odin(['check', '-c', save('home.yaml', stringify({ home }))]);
    expect(await check()).toMatchObject({ code: 1, stdout: expect.stringMatching(refusal) });
    await restart();
    await shows('ON', 'online');
    expect(await check()).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/ok +the home broker takes/),
    });
  });
});

test('at home, every entity expires unless the node lives, however long the period; and a flood gets few answers', async () => {
  vi.useFakeTimers();
  const sent = [];
  const spy = vi.spyOn(connections, 'connect').mockReturnValue({
    publish: (topic, payload) => sent.push({ topic, payload, at: Date.now() }),
    close: async () => {},
  });
  onTestFinished(() => {
    spy.mockRestore();
    vi.useRealTimers();
  });
  const home = connectToHome({
    network: 'test',
    node: 'a',
    homeAssistant: true,
    log: pino({ enabled: false }),
  });
  home.onOutput({
    type: 'roster',
    roster: { network: 'test', members: [{ name: 'a' }], rules: [{ name: 'high' }] },
  });
  home.onNotice({ waiting: false, takesPart: true, accepted: null });
  home.onAnswers([{ rule: 'high', decision: null, reason: 'x'.repeat(300) }], undefined);
  vi.advanceTimersByTime(3_600_000);

  const configs = sent
    .filter(({ topic }) => topic.endsWith('/config'))
    .map(({ payload }) => JSON.parse(payload));
  expect(new Set(configs.map((config) => config.unique_id)).size).toBe(4);
  for (const { state_topic, expire_after } of configs) {
    const times = [...sent.filter(({ topic }) => topic === state_topic).map(({ at }) => at), Date.now()];
    const gaps = times.slice(1).map((time, index) => time - times[index]);
    expect([expire_after, Math.max(...gaps)]).toEqual([90, 60_000]);
  }
  expect(sent.findLast(({ topic }) => topic === REASON).payload).toHaveLength(255);

  sent.length = 0;
  const { onMessage } = spy.mock.lastCall[0];
  for (let times = 0; times < 200; times++) {
    onMessage('homeassistant/status', Buffer.from('online'));
    onMessage(STATUS, Buffer.from('offline'));
  }
  expect([CONFIG, STATUS].map((name) => sent.filter(({ topic }) => topic === name).length)).toEqual([2, 5]);

  home.onOutput({ type: 'roster', roster: { network: 'test', members: [{ name: 'a' }], rules: [] } });
  home.onAnswers([], undefined);
  vi.advanceTimersByTime(120_000);
  for (const gone of [CONFIG, REASON_CONFIG, DECISION, REASON])
    expect(sent.findLast(({ topic }) => topic === gone).payload).toBe('');
  await home.stop();
  expect(vi.getTimerCount()).toBe(0);
});

test.each([
  ['sensors: [{ driver: mqtt, topic: t, feeds: { x: value } }]', /:1: sensors\[0\]\.url: .*under "home"/],
  ['home: { username: odin }', /home\.url: /],
  [`home: { url: "http://odin:${PASSWORD}@here" }`, /^(?!.*sesame).*home\.url: .*mqtt:\/\/host/],
  ['home: { url: "mqtt://here", password: x }', /give home\.username too/],
  ['home: { url: "mqtts://here", ca: absent.pem }', /home\.ca: .*absent\.pem/],
])('%s is refused', (text, words) => {
  expect(() => loadNodeConfig(save('bad.yaml', text), {})).toThrow(words);
});
