// What becomes of a member's decisions when it goes without a word.
import { expect, it } from 'vitest';
import { eventually, startNetwork } from '../../network.js';
import { ACCOUNTS, broker, client, topics, until } from '../rig.js';

const will = { topic: topics.status('ann'), payload: Buffer.from('offline'), retain: true, qos: 1 as const };
const [frost, heat] = ['frost', 'heat'].map((rule) => topics.decision(rule, 'ann'));

/** `ann` has decided both rules, and `hass` follows what comes after. */
async function decided(options = {}) {
  const running = await broker();
  const ann = await client(running.url, 'ann', { clientId: 'ann', will, ...options });
  await ann.send(frost, 'ON', true);
  await ann.send(heat, 'OFF', true);
  const hass = await client(running.url, 'hass', { protocolVersion: 5 });
  await hass.mqtt.subscribeAsync('#', { qos: 1, rh: 2 });
  async function retained() {
    const late = await client(running.url, 'hass');
    await late.mqtt.subscribeAsync('#');
    await late.sync();
    return Object.fromEntries(late.got.map(({ topic, text }) => [topic, text]));
  }
  return { ...running, ann, hass, retained };
}

it.each([4, 5])('its will on version %i turns them to None, and nothing else', async (protocolVersion) => {
  const { url, ann, hass, retained } = await decided({ protocolVersion });
  const others = { [topics.detail('frost', 'ann')]: 'record', [topics.decision('damp', 'ann')]: 'None' };
  for (const [topic, text] of Object.entries(others)) await ann.send(topic, text, true);
  await (await client(url, 'bob')).send(topics.decision('frost', 'bob'), 'ON', true);
  ann.mqtt.stream.destroy();
  await until(() => hass.texts().includes('offline'));
  expect(hass.texts()).toEqual(['record', 'None', 'ON', 'None', 'None', 'offline']);
  expect(await retained()).toEqual({
    ...others,
    [frost]: 'None',
    [heat]: 'None',
    [will.topic]: 'offline',
    [topics.decision('frost', 'bob')]: 'ON',
  });
});

it('a takeover turns them to None before the new connection can publish', async () => {
  const { url, hass, retained } = await decided();
  await (await client(url, 'ann', { clientId: 'ann', will })).send(frost, 'OFF', true);
  expect(await retained()).toMatchObject({ [frost]: 'OFF', [heat]: 'None' });
  await hass.sync();
  expect(hass.texts()).toEqual(['None', 'None', 'offline', 'OFF']);
});

it('a late will spares what it has published since coming back under another id', async () => {
  const { url, ann, hass, retained } = await decided();
  await (await client(url, 'ann', { clientId: 'back', will })).send(frost, 'ON', true);
  ann.mqtt.stream.destroy();
  await until(() => hass.texts().includes('offline'));
  expect(await retained()).toMatchObject({ [frost]: 'ON', [heat]: 'None' });
});

it('a goodbye leaves them, and so does the loss of a connection with no will', async () => {
  const { url, ann, server, retained } = await decided();
  (await client(url, 'ann')).mqtt.stream.destroy();
  await ann.mqtt.endAsync();
  await until(() => server.clients === 1);
  expect(await retained()).toEqual({ [frost]: 'ON', [heat]: 'OFF' });
});

it('a revocation turns them to None, without the will', async () => {
  const { server, retained } = await decided();
  server.setAccounts(ACCOUNTS.filter(({ username }) => username !== 'ann'));
  expect(await retained()).toEqual({ [frost]: 'None', [heat]: 'None' });
});

it('a member that went while the broker was off has None when the broker is back', async () => {
  const network = await startNetwork(['a', 'b', 'c']);
  await network.round(['a'], { decision: true });
  for (const name of ['BROKER', 'a']) await network.stop(name);
  await eventually(() => expect(network.held.size).toBe(0));
  await network.start('BROKER');
  await eventually(() => expect(network.held.get('odin/test/decision/high/a')).toBe('None'));
});
