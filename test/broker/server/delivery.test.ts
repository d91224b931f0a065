import { expect, it } from 'vitest';
import { SERVICE_USERNAME } from '../../../broker/access.js';
import { ACCOUNTS, account, as, broker, client, connection, topics, until } from '../rig.js';

const numbers = (count: number) => Array.from({ length: count }, (_, at) => String(at));

it('delivers every decision, in order, under heavy pair traffic', async () => {
  const { url } = await broker();
  const [ann, bob, hass] = await Promise.all(['ann', 'bob', 'hass'].map((name) => client(url, name)));
  await hass.mqtt.subscribeAsync('odin/#', { qos: 1 });
  await bob.mqtt.subscribeAsync(topics.pair('bob', '+'));
  for (const round of numbers(300)) {
    ann.mqtt.publish(topics.decision('frost', 'ann'), round, {
      retain: true,
      qos: Number(round) % 3 ? 0 : 1,
    });
    ann.mqtt.publish(topics.detail('frost', 'ann'), round);
    for (const at of numbers(20)) {
      ann.mqtt.publish(topics.pair('bob', 'ann'), at);
      bob.mqtt.publish(topics.pair('ann', 'bob'), at);
    }
  }
  for (const { sync } of [ann, bob, hass]) await sync();
  expect(hass.texts()).toEqual(numbers(300).flatMap((round) => [round, round]));
  expect(bob.got).toHaveLength(6000);
});

it('retains the later of two messages, whatever their QoS', async () => {
  const { url } = await broker();
  const [ann, hass] = await Promise.all(['ann', 'hass'].map((name) => client(url, name)));
  for (const qos of [1, 2] as const) {
    ann.mqtt.publish(topics.decision(`r${qos}`, 'ann'), 'earlier', { retain: true, qos });
    ann.mqtt.publish(topics.decision(`r${qos}`, 'ann'), 'later', { retain: true, qos: 0 });
  }
  await ann.sync();
  await hass.mqtt.subscribeAsync('#');
  await hass.sync();
  expect(hass.texts()).toEqual(['later', 'later']);
});

it('sends one copy at the best QoS to overlapping subscriptions, until the last is gone', async () => {
  const { url } = await broker();
  const [ann, hass] = await Promise.all(['ann', 'hass'].map((name) => client(url, name)));
  await hass.mqtt.subscribeAsync({ '#': { qos: 0 }, 'odin/#': { qos: 1 } });
  for (const filter of ['odin/#', '#', 'none']) {
    await ann.send(topics.status('ann'), `before leaving ${filter}`, true);
    await hass.mqtt.unsubscribeAsync(filter);
  }
  expect(hass.got).toMatchObject([
    { text: 'before leaving odin/#', qos: 1, retain: false },
    { text: 'before leaving #', qos: 0, retain: false },
  ]);
});

it('carries payloads on either side of each length boundary', async () => {
  const { url } = await broker();
  const ann = await client(url, 'ann');
  const topic = topics.pair('ann', 'ann');
  await ann.mqtt.subscribeAsync(topic, { qos: 1 });
  const sizes = [127, 128, 16_383, 16_384, 512 * 1024].map((length) => length - topic.length - 4);
  for (const size of [0, ...sizes]) await ann.send(topic, 'x'.repeat(size));
  await ann.sync();
  expect(ann.texts().map(({ length }) => length)).toEqual([0, ...sizes]);
});

it('takes 6,000 key rows in one burst, and never replays one after its successor', async () => {
  const { url, counts } = await broker({
    limits: { backlogBytes: 1024 * 1024, audienceBytesPerSecond: 1e9 },
  });
  const { link, seen } = connection(as(SERVICE_USERNAME, url));
  await until(() => seen.connects);
  const rowOf = (at: string) => topics.keys('ann', `n${at}`);
  for (const at of numbers(6000)) link.publish(rowOf(at), 'old'.padEnd(1500), { qos: 1, retain: true });
  await until(() => counts.message === 6000);

  const ann = await client(url, 'ann');
  await ann.mqtt.subscribeAsync(topics.keys('ann', '+'), { qos: 1 });
  const renewed = numbers(6000).filter((at) => Number(at) % 10 === 0);
  for (const at of renewed) link.publish(rowOf(at), 'new', { qos: 1, retain: true });
  await until(() => counts.message === 6600 && ann.got.some(({ topic }) => topic === rowOf('5999')));
  await ann.sync();
  const latest = new Map(ann.got.map(({ topic, text }) => [topic, text]));
  expect(latest.size).toBe(6000);
  expect(renewed.filter((at) => latest.get(rowOf(at)) !== 'new')).toEqual([]);
});

it('lets a frozen subscriber stall nobody: it loses pair messages, then its connection', async () => {
  const limits = {
    lossyBacklogBytes: 100_000,
    backlogBytes: 1_000_000,
    bytesPerSecond: 1e9,
    audienceBytesPerSecond: 1e9,
    rarePerSecond: 1e6,
  };
  const { url, server, lines } = await broker({ limits });
  const [ann, bob, hass] = await Promise.all(['ann', 'bob', 'hass'].map((name) => client(url, name)));
  await hass.mqtt.subscribeAsync('#');
  await bob.mqtt.subscribeAsync('#');
  bob.mqtt.stream.unpipe().pause();
  const bulk = Buffer.alloc(200_000);
  let decisions = 0;
  async function sendThenDecide(topic: string, retain: boolean) {
    ann.mqtt.publish(topic, bulk, { retain });
    await ann.send(topics.decision('frost', 'ann'), String(decisions++));
  }

  while (lines.length === 0) await sendThenDecide(topics.pair('bob', 'ann'), false);
  for (const _ of numbers(20)) await sendThenDecide(topics.pair('bob', 'ann'), false);
  expect(lines).toEqual([expect.stringMatching(/^bob .* misses messages/)]);
  expect(server.clients).toBe(3);

  while (server.clients === 3) await sendThenDecide(topics.keys('bob', 'ann'), true);
  await hass.sync();
  expect(hass.texts()).toEqual(numbers(decisions));
  expect(lines.at(-1)).toMatch(/^bob .* is disconnected/);
});

it('serves 600 members that dial from loopback at once', async () => {
  const names = numbers(600).map((at) => `n${at}`);
  const { url, server } = await broker({
    accounts: [...ACCOUNTS, ...names.map((name) => account(name, 'member'))],
  });
  const members = names.map((name) => connection(as(name, url), { subscriptions: { [topics.roster]: 1 } }));
  await (await client(url, SERVICE_USERNAME)).send(topics.roster, 'roster', true);
  await until(() => members.every(({ seen }) => seen.texts.includes('roster')));
  expect(server.clients).toBe(601);
  await server.close();
});
