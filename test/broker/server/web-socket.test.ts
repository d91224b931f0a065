import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { generate } from 'mqtt-packet';
import { expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { ACCOUNTS, broker, client, host, rawSocket, topics, until } from '../rig.js';
import { loginOf } from './packet-client.js';

const status = topics.status('ann');
const LOGIN = generate(loginOf('ann', { protocolVersion: 4 }));
const PUBLISH = generate({ cmd: 'publish', topic: topics.pair('bob', 'ann'), payload: 'x' });

const webBroker = (options = {}) => broker({ webSocket: { host, port: 0 }, ...options });

async function opened(url, options = {}) {
  const socket = new WebSocket(url, ['chat', 'mqtt'], options).on('error', () => {});
  onTestFinished(() => socket.terminate());
  const got = [];
  socket.on('message', (bytes) => got.push(...bytes));
  await once(socket, 'open');
  return { socket, got, closed: () => until(() => socket.readyState === WebSocket.CLOSED) };
}

it.each([4, 5])(
  'serves every role at any path, within its rights, on version %i',
  async (protocolVersion) => {
    const { webSocketUrl, counts } = await webBroker();
    const [ann, bob, , hass] = await Promise.all(
      ACCOUNTS.map(({ username }, at) =>
        client(webSocketUrl + '/a?b'.repeat(at), username, { protocolVersion }),
      ),
    );
    await hass.mqtt.subscribeAsync('#');
    await ann.send(topics.pair('bob', 'ann'), 'private');
    await bob.send(status, 'forged').catch(() => {});
    await ann.send(status, 'online');
    await hass.sync();
    expect(hass.texts()).toEqual(['online']);
    expect(counts).toMatchObject({ connection: 5, 'denied-publish': 1 });
  },
);

it('replays more than one piece of retained messages, and sends a will', async () => {
  const retained = Array.from({ length: 300 }, (_, at) => ({
    topic: topics.status(`n${at}`),
    payload: 'x'.repeat(1000),
  }));
  const { webSocketUrl } = await webBroker({ retained });
  const hass = await client(webSocketUrl, 'hass');
  await hass.mqtt.subscribeAsync('#');
  await until(() => hass.got.length === 300);
  const { socket, got } = await opened(webSocketUrl);
  socket.send(generate(loginOf('ann', { will: { topic: status, payload: 'offline' } })));
  await until(() => got.length > 0);
  socket.terminate();
  expect(await until(() => hass.texts()[300])).toBe('offline');
});

it("lets another site's page in only with a password, even where the plain port needs none", async () => {
  const { webSocketUrl } = await webBroker({ plain: { host, port: 0, roles: [], anonymous: 'viewer' } });
  const page = { origin: 'https://elsewhere.example' };
  const [stranger, dashboard] = [await opened(webSocketUrl, page), await opened(webSocketUrl, page)];
  stranger.socket.send(generate({ cmd: 'connect', clientId: 'page' }));
  dashboard.socket.send(LOGIN);
  await stranger.closed();
  await until(() => dashboard.got.length > 0);
  expect([stranger.got, dashboard.got]).toEqual([
    [0x20, 2, 0, 5],
    [0x20, 2, 0, 0],
  ]);
  expect(dashboard.socket).toMatchObject({ protocol: 'mqtt', extensions: '' });
});

it('takes packets however the messages cut them, up to the last before a close', async () => {
  const { webSocketUrl, counts, server } = await webBroker();
  const { socket } = await opened(webSocketUrl);
  const bytes = Buffer.concat([LOGIN, ...Array(100).fill(PUBLISH)]);
  for (let at = 0; at < bytes.length; at += 7 + at) socket.send(bytes.subarray(at, 2 * at + 7));
  socket.close();
  await until(() => counts.connection && server.clients === 0);
  expect(counts.message).toBe(100);
});

it.each([
  ['text', (socket) => socket.send('text')],
  ['a message of over 1 MiB', (socket) => socket.send(Buffer.concat(Array(50_000).fill(PUBLISH)))],
  ['a packet of over 512 KiB', (socket) => socket.send(Buffer.of(0x30, 0x81, 0x80, 0x20))],
  [
    'a message in endless pieces',
    (socket) => Array.from({ length: 2000 }, () => socket.send(Buffer.of(), { fin: false })),
  ],
])('hangs up on %s', async (_what, send) => {
  const { webSocketUrl, counts } = await webBroker();
  const { socket, got, closed } = await opened(webSocketUrl);
  socket.send(LOGIN);
  await until(() => got.length > 0);
  send(socket);
  await closed();
  expect(counts.message).toBeUndefined();
});

it('carries the largest packet in messages of at most 64 KiB', async () => {
  const { webSocketUrl } = await webBroker();
  const { socket, got } = await opened(webSocketUrl);
  const sizes = [];
  socket.on('message', ({ length }) => sizes.push(length));
  const topic = topics.pair('ann', 'ann');
  const large = generate({ cmd: 'publish', topic, payload: randomBytes(512 * 1024 - topic.length - 2) });
  socket.send(LOGIN);
  socket.send(generate({ cmd: 'subscribe', messageId: 1, subscriptions: [{ topic, qos: 0 }] }));
  socket.send(large);
  await until(() => got.length === 9 + large.length);
  expect(large.equals(Buffer.from(got.slice(9)))).toBe(true);
  expect(Math.max(...sizes)).toBe(64 * 1024);
});

it('holds no large message for a client that has not logged in', async () => {
  const { webSocketUrl } = await webBroker({ limits: { loginMs: 600_000 } });
  const { socket, closed } = await opened(webSocketUrl);
  socket.send(Buffer.alloc(300_000), { fin: false });
  expect(await closed()).toBe(true);
});

it('slows a client for frames that carry no packet', async () => {
  const { webSocketUrl, lines } = await webBroker({ limits: { stepsPerSecond: 100 } });
  const { socket, got } = await opened(webSocketUrl);
  socket.send(LOGIN);
  await until(() => got.length > 0);
  for (let count = 0; count < 5000; count++) socket.pong(Buffer.alloc(100));
  expect(await until(() => lines[0])).toMatch(/^ann .* is slowed down/);
});

it('answers the latest ping', async () => {
  const { socket } = await opened((await webBroker()).webSocketUrl);
  const pongs = [];
  socket.on('pong', (bytes) => pongs.push(`${bytes}`));
  for (let at = 1; at <= 1000; at++) socket.ping(`${at}`);
  await until(() => pongs.at(-1) === '1000');
  expect(pongs.length).toBeLessThan(1000);
});

it('lets idle strangers behind the proxy lock nobody out, and displace nobody who is in', async () => {
  const { webSocketUrl, server, lines } = await webBroker({ limits: { waitingBehindProxy: 2 } });
  const ann = await client(webSocketUrl, 'ann');
  const idle = [];
  for (const _ of [1, 2, 3, 4]) idle.push((await rawSocket(server.ports.webSocket)).socket);
  await client(webSocketUrl, 'bob');
  await until(() => idle.slice(0, 3).every(({ destroyed }) => destroyed));
  await ann.send(status, 'online');
  expect(idle[3].destroyed).toBe(false);
  expect(lines).toEqual([expect.stringContaining('others need its place')]);
});
