import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { SERVICE_USERNAME } from '../../../broker/access.js';
import { makeCertificate } from '../../../broker/server/certificate.js';
import { ConnectionLimiter } from '../../../broker/server/connection-limits.js';
import { reporter } from '../../../broker/server/incidents.js';
import { LIMITS } from '../../../broker/server/limits.js';
import { broker, client, host, passwordOf, rawSocket, recordedLog, topics, until } from '../rig.js';

const field = (text: string) => [0, text.length, ...Buffer.from(text)];
const packet = (type: number, body: number[]) => Buffer.from([type, body.length, ...body]);
const CONNECT = packet(0x10, [
  ...field('MQTT'),
  4,
  0xc2,
  0,
  0,
  ...['id', 'ann', passwordOf('ann')].flatMap(field),
]);
const PUBLISH = packet(0x30, [...field(topics.pair('bob', 'ann')), 1]);

describe('packets', () => {
  it('refuses one of over 512 KiB from its header alone', async () => {
    const { url, counts, lines } = await broker();
    const ann = await client(url, 'ann');
    ann.mqtt.stream.write(Buffer.from([0x30, 0x81, 0x80, 0x20]));
    await until(() => !ann.mqtt.connected);
    expect(counts.oversize).toBe(1);
    expect(lines).toEqual([expect.stringMatching(/^ann .* more than 524288 bytes/)]);
  });

  it.each([
    ['a login of over 4 KiB', [0x10, 0x81, 0x20], 'oversize'],
    ['a length that never ends', [0x10, 0x80, 0x80, 0x80, 0x80], 'oversize'],
    ['a publish with no login', [...PUBLISH], 'refused-login'],
    ['a login cut short', [0x10, 2, 0, 9], 'refused-login'],
  ])('hangs up on %s', async (_what, bytes, event) => {
    const { port, counts } = await broker();
    const { socket } = await rawSocket(port);
    socket.write(Buffer.from(bytes));
    await until(() => socket.destroyed);
    expect(counts).toEqual({ [event]: 1 });
  });

  it('takes those sent on the heels of a login, unless the login is refused', async () => {
    const { port, counts, server } = await broker();
    const bytes = Buffer.concat([CONNECT, ...Array(100).fill(PUBLISH), packet(0xe0, [])]);
    (await rawSocket(port)).socket.end(bytes);
    await until(() => counts.message === 100 && server.clients === 0);
    server.setAccounts([]);
    const { socket, received } = await rawSocket(port);
    socket.write(bytes);
    await until(() => socket.destroyed);
    expect(received).toEqual([0x20, 2, 0, 5]);
    expect(counts).toEqual({ connection: 1, message: 100, 'refused-login': 1 });
  });
});

describe('connections', () => {
  it('turns away those past the total, until one leaves', async () => {
    const { url, counts } = await broker({ limits: { connections: 2 } });
    const [ann] = await Promise.all(['ann', 'bob'].map((name) => client(url, name)));
    await expect(client(url, 'hass')).rejects.toThrow();
    expect(counts['connection-limit']).toBe(1);
    await ann.mqtt.endAsync();
    await vi.waitFor(() => client(url, 'hass'), 60_000);
  });

  it("turns away those past an account's share, but not one that replaces its own", async () => {
    const { url } = await broker({ limits: { connectionsPerAccount: 1 } });
    await client(url, 'ann', { clientId: 'one' });
    await expect(client(url, 'ann', { clientId: 'two' })).rejects.toMatchObject({ code: 3 });
    await client(url, 'ann', { clientId: 'one' });
    await client(url, 'bob');
  });

  it('closes those that do not log in, with or without TLS, and no other', async () => {
    const { url, port, server, counts } = await broker({
      tls: { host, port: 0, ...(await makeCertificate()) },
    });
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const idle = await Promise.all([port, server.ports.tls as number].map(rawSocket));
    const secure = await client(`mqtts://${host}:${server.ports.tls}`, 'ann', { rejectUnauthorized: false });
    const plain = await client(url, 'bob');
    vi.advanceTimersByTime(LIMITS.loginMs);
    vi.useRealTimers();
    await until(() => idle.every(({ socket }) => socket.destroyed));
    await secure.send(topics.status('ann'), 'online');
    await plain.send(topics.status('bob'), 'online');
    expect(counts.message).toBe(2);
  });

  it('lets only so many from one remote address wait for a login', () => {
    const limiter = new ConnectionLimiter({ ...LIMITS, waitingPerAddress: 1 }, () => {});
    onTestFinished(() => limiter.closeAll());
    let remotePort = 0;
    function dial(remoteAddress: string) {
      const socket = Object.assign(new EventEmitter(), {
        remoteAddress,
        remotePort: remotePort++,
        destroyed: false,
      });
      const destroy = () => Object.assign(socket, { destroyed: true }).emit('close');
      limiter.accept(Object.assign(socket, { destroy }) as unknown as Socket);
      return socket as unknown as Socket;
    }
    const sockets = ['192.0.2.1', '192.0.2.1', '192.0.2.2', '::1', '::1'].map(dial);
    expect(sockets.map(({ destroyed }) => destroyed)).toEqual([false, true, false, false, false]);
    limiter.loggedIn(sockets[0]);
    expect(dial('192.0.2.1').destroyed).toBe(false);
  });
});

it('bounds the number and the length of subscriptions', async () => {
  const { url } = await broker({ limits: { subscriptionsPerNode: 2 } });
  const { mqtt } = await client(url, 'ann');
  const filters = ['x'.repeat(300), 'a', 'b', 'c'].map(topics.status);
  await expect(mqtt.subscribeAsync(filters)).rejects.toMatchObject({ packet: { granted: [128, 0, 0, 128] } });
  await mqtt.subscribeAsync(topics.status('a'), { qos: 1 });
  await mqtt.unsubscribeAsync(topics.status('b'));
  expect(await mqtt.subscribeAsync(topics.status('c'))).toMatchObject([{ qos: 0 }]);
});

it.each([
  [{ retainedMessagesPerUser: 2, retainedMessages: 4 }],
  [{ retainedBytesPerUser: 4, retainedBytes: 8 }],
])('retains no more than %o, and still delivers', async (limits) => {
  const { url, lines } = await broker({ limits });
  const names = ['ann', 'bob', SERVICE_USERNAME, 'hass'];
  const [ann, bob, setup, hass] = await Promise.all(names.map((name) => client(url, name)));
  await hass.mqtt.subscribeAsync('#');
  for (const rule of ['a1', 'a2', 'a3', 'a2']) await ann.send(topics.decision(rule, 'ann'), rule, true);
  await setup.send(topics.decision('a1', 'ann'), '', true);
  await ann.send(topics.decision('a4', 'ann'), 'a4', true);
  await setup.send(topics.roster, 'ro', true);
  for (const rule of ['b1', 'b2']) await bob.send(topics.decision(rule, 'bob'), rule, true);
  await hass.mqtt.subscribeAsync('odin/#');
  await hass.sync();
  const texts = (retain: boolean) => hass.got.filter((got) => got.retain === retain).map(({ text }) => text);
  expect(texts(false)).toHaveLength(9);
  expect(texts(true).sort()).toEqual(['a2', 'a4', 'b1', 'ro']);
  expect(lines).toEqual([expect.stringMatching(/^ann .* no room/), expect.stringMatching(/^bob .* no room/)]);
});

it('counts every refusal, but logs at most 21 lines a minute', () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const { log, lines } = recordedLog();
  const count = vi.fn();
  const report = reporter(log, count);
  for (let at = 0; at < 1000; at++) report('refused-login', `client ${at >> 1}`, 'is refused');
  expect(count).toHaveBeenCalledTimes(1000);
  expect(new Set(lines).size).toBe(21);
  expect(lines).toHaveLength(21);
  vi.advanceTimersByTime(61_000);
  report('refused-login', 'client 0', 'is refused');
  expect(lines).toHaveLength(22);
});
