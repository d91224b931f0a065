import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect as dial, Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { brokerUrlSchema, probe } from '../../../broker/client/connection.js';
import { BACKLOG } from '../../../broker/client/session.js';
import { endpointsOf } from '../../../broker/client/target.js';
import { fingerprintOf } from '../../../broker/fingerprint.js';
import { makeCertificate } from '../../../broker/server/certificate.js';
import { Refusal } from '../../../input/refusal.js';
import { skipMosquitto, startMosquitto } from '../mosquitto.js';
import { findProgram, freePort, launch } from '../outside-broker.js';
import {
  ACCOUNTS,
  as,
  broker,
  client,
  connection,
  EVERY_ROLE,
  host,
  mockServer,
  passwordOf,
  topics,
  until,
} from '../rig.js';

const certificate = await makeCertificate();
const fingerprint = fingerprintOf(certificate.cert);
const status = topics.status('ann');
const will = { topic: status, payload: 'offline' };
const CONNACK = Buffer.from([0x20, 2, 0, 0]);

const deadUrl = async () => `mqtt://${host}:${await freePort()}`;

describe('URLs', () => {
  it.each([
    ['mqtt://hub', 'hub', 1883],
    ['mqtts://hub.local/', 'hub.local', 8883],
    ['mqtt://192.0.2.1:80', '192.0.2.1', 80],
    ['mqtts://[2001:db8::1]:9', '2001:db8::1', 9],
    ['ws://hub', 'hub', 80],
    ['WSS://Hub.example/odin/mqtt', 'hub.example', 443],
    ['wss://[::1]:8443/', '::1', 8443],
  ])('reads %s', (url, host, port) => {
    expect(brokerUrlSchema.parse(url)).toBe(url);
    expect(endpointsOf({ urls: [url] })).toMatchObject([{ host, port }]);
  });

  it.each([
    'hub:1883',
    'https://ann:secret@hub',
    'mqtt://hub/secret',
    'wss://ann:12/secret@hub',
    'wss://hub/mqtt?key=secret',
    'mqtt://ann:secret@',
    'mqtt://ann:12/secret@hub',
    'mqtt://ann:secret%@hub',
    'mqtt://ann:secret@hub:70000',
    'mqtt://a,b',
  ])('refuses %s without quoting it', async (url) => {
    expect(brokerUrlSchema.safeParse(url).error?.message).toMatch(/mqtt:\/\/host/);
    const error = await probe({ urls: [url] }).catch((error) => error);
    expect(error).toBeInstanceOf(Refusal);
    expect(error.message + brokerUrlSchema.safeParse(url).error?.message).not.toContain('secret');
  });

  it('uses the credentials in one, and never shows them', async () => {
    const { port } = await broker();
    await probe({ urls: [`mqtt://ann:secret%2Dof-ann@${host}:${port}`], username: 'bob' });
    const { lines, seen } = connection({ urls: [`mqtt://ann:secret@${host}:${port}`] });
    await until(() => seen.problems.length);
    expect(lines).toEqual([expect.stringContaining(`mqtt://${host}:${port} refused the login`)]);
    expect([...lines, ...seen.problems].join()).not.toContain('secret');
  });
});

describe('probe', () => {
  it('names the cause of each failure', async () => {
    const { url, port, server } = await broker({ tls: { host, port: 0, ...certificate } });
    const web = await mockServer((socket) => socket.end('HTTP/1.1 400 Bad Request\r\n\r\n'));
    const secure = `mqtts://${host}:${server.ports.tls}`;
    const cases = [
      [{ urls: [] }, /no broker is given/],
      [{ urls: [url], password: 'x' }, /no username/],
      [{ urls: [await deadUrl()] }, /nothing listens there/],
      [as('eve', url), /refused the login/],
      [as('ann', web.url), /does not answer in MQTT/],
      [as('ann', `mqtt://${host}:${server.ports.tls}`), /mqtts:\/\//],
      [as('ann', `mqtts://${host}:${port}`), /use mqtt:\/\/ if/],
      [as('ann', secure), /not trusted .*broker.fingerprint/],
    ] as const;
    for (const [target, cause] of cases) await expect(probe(target)).rejects.toThrow(cause);
    await probe({ ...as('ann', await deadUrl(), secure), fingerprint });
  });

  it('sends nothing to a server whose certificate is not the pinned one', async () => {
    const received: Buffer[] = [];
    const impostor = createTlsServer(await makeCertificate(), (socket) => {
      socket.on('error', () => {}).on('data', (chunk) => received.push(chunk));
    });
    const hungUp = new Promise((resolve) =>
      impostor.on('connection', (socket) => socket.on('close', resolve)),
    );
    const { port } = await mockServer(() => {}, impostor);
    await expect(probe({ ...as('ann', `mqtts://${host}:${port}`), fingerprint })).rejects.toThrow(/pinned/);
    await hungUp;
    expect(received).toEqual([]);
  });

  it('gives up on a server that says nothing', async () => {
    let heard: () => void;
    const hello = new Promise<void>((resolve) => {
      heard = resolve;
    });
    const { url } = await mockServer((socket) => socket.on('data', () => heard()));
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => void vi.useRealTimers());
    const outcome = expect(probe({ urls: [url] })).rejects.toThrow(/does not answer/);
    await hello;
    vi.advanceTimersByTime(7500);
    await outcome;
  });
});

describe('a connection', () => {
  it('waits for a late broker, queues nothing meanwhile, and logs each outage twice', async () => {
    const plain = { host, port: await freePort(), roles: EVERY_ROLE };
    const setNoDelay = vi.spyOn(Socket.prototype, 'setNoDelay');
    onTestFinished(() => setNoDelay.mockRestore());
    const { link, lines, seen } = connection(as('ann', `mqtt://${host}:${plain.port}`), {
      subscriptions: { [status]: 1 },
    });
    for (const outage of [1, 2]) {
      const before = seen.problems.length;
      await until(() => seen.problems.length >= before + 2);
      expect(link.isUp).toBe(false);
      for (let at = 0; at < 1000; at++) link.publish(status, 'stale', { qos: 1, retain: true });
      const { server } = await broker({ plain });
      await until(() => seen.connects === outage);
      link.publish(status, 'fresh');
      await until(() => seen.texts.length >= outage);
      expect(lines).toHaveLength(2 * outage);
      if (outage === 1) await server.close();
    }
    expect(seen.texts).toEqual(['fresh', 'fresh']);
    expect(lines.join('\n')).toMatch(/nothing listens.*\nconnected.*\n.*closed the connection.*\nconnected/);
    const dialled = new Set(setNoDelay.mock.contexts.filter((_, at) => setNoDelay.mock.calls[at][0]));
    expect(dialled.size).toBeGreaterThanOrEqual(seen.problems.length + 1);
  });

  it('keeps trying after a refused login', async () => {
    const { url, server } = await broker({ accounts: [] });
    const { seen, lines } = connection(as('ann', url));
    await until(() => seen.problems.length >= 2);
    server.setAccounts(ACCOUNTS);
    await until(() => seen.connects);
    expect(lines).toEqual([
      expect.stringContaining('refused the login'),
      expect.stringContaining('connected'),
    ]);
  });

  it('fails over round its URLs', async () => {
    const [first, second] = [await broker(), await broker()];
    const { seen } = connection(as('ann', await deadUrl(), first.url, second.url));
    await until(() => seen.connects === 1);
    expect([first.server.clients, second.server.clients]).toEqual([1, 0]);
    await first.server.close();
    await until(() => seen.connects === 2);
    expect(second.server.clients).toBe(1);
  });

  it('notices a broker that has gone silent', async () => {
    const { url } = await mockServer((socket) => socket.once('data', () => socket.write(CONNACK)));
    const { seen } = connection({ urls: [url] }, { keepalive: 1 });
    await until(() => seen.problems.length);
    expect(seen).toMatchObject({ connects: 1, problems: [expect.stringContaining('does not answer')] });
  });

  it('says once that another client has its id', async () => {
    const { url } = await broker();
    const twins = [connection(as('ann', url)), connection(as('ann', url))];
    await until(() => twins[0].seen.problems.filter((text) => text.includes('another client')).length >= 2);
    expect(twins[0].lines.filter((line) => line.includes('another client'))).toHaveLength(1);
    expect(twins[0].lines.at(-1)).toContain('another client seems to use the id "odin-elm-test"');
  });

  it('warns of a denied subscription, and goes on with the others', async () => {
    const { url } = await broker();
    const { link, lines, seen } = connection(as('ann', url), {
      subscriptions: { [status]: 0, [topics.pair('bob', '+')]: 0 },
    });
    await until(() => seen.connects);
    link.publish(topics.status('bob'), 'denied', { qos: 1 });
    link.publish(status, 'online');
    await until(() => seen.texts.length);
    expect(lines).toEqual([expect.stringContaining('denied the subscription to odin/elm/pair/bob/+')]);
    expect(seen.problems).toEqual([]);
  });

  it.each([
    ['messages at QoS 1', 1, 1, BACKLOG.messages],
    ['messages at QoS 0', 0, 1, BACKLOG.messages],
    ['bytes', 1, 256 * 1024, BACKLOG.bytes / (256 * 1024)],
  ] as const)('bounds the %s that wait for a stuck broker', async (_what, qos, size, room) => {
    const { url } = await mockServer((socket) => socket.once('data', () => socket.pause().write(CONNACK)));
    const { link, lines, seen } = connection({ urls: [url] });
    await until(() => seen.connects);
    const payload = Buffer.alloc(size);
    for (let at = 0; at < room; at++) link.publish('t', payload, { qos });
    expect(lines).toEqual([]);
    for (let at = 0; at < 100; at++) link.publish('t', payload, { qos });
    expect(lines).toEqual([expect.stringContaining('messages are dropped')]);

    vi.useFakeTimers({ toFake: ['setTimeout'] });
    const closed = link.close();
    vi.advanceTimersByTime(2000);
    vi.useRealTimers();
    await closed;
    expect(seen.problems).toEqual([]);
  });

  it('starts afresh if a handler throws in a program that survives it', async () => {
    const thrown = [];
    process.setUncaughtExceptionCaptureCallback((error) => thrown.push(error.message));
    onTestFinished(() => process.setUncaughtExceptionCaptureCallback(null));
    const { url } = await broker();
    const topic = topics.pair('ann', 'bob');
    const { seen } = connection(as('ann', url), {
      subscriptions: { [topic]: 0 },
      keepalive: 600,
      onMessage() {
        throw new Error('a defect');
      },
    });
    await until(() => seen.connects === 1);
    (await client(url, 'bob')).mqtt.publish(topic, 'x');
    await until(() => seen.connects === 2);
    expect(thrown).toEqual(['a defect']);
  });

  it('closes while it is still dialling, and then stays quiet', async () => {
    const { link, seen } = connection({ urls: [await deadUrl()] });
    await link.close();
    expect(seen.problems).toEqual([]);
  });
});

const nats = findProgram('nats-server');

const BROKERS = {
  async 'the built-in broker'() {
    const { server } = await broker({ tls: { host, port: 0, ...certificate } });
    return `mqtts://${host}:${server.ports.tls}`;
  },
  async Mosquitto() {
    const mosquitto = await startMosquitto({ users: { ann: passwordOf('ann') }, tls: certificate });
    onTestFinished(mosquitto.stop);
    return mosquitto.url;
  },
  async NATS() {
    const folder = mkdtempSync(join(tmpdir(), 'odin-nats-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const port = await freePort();
    const settings = {
      server_name: 'one',
      listen: `${host}:-1`,
      jetstream: { store_dir: folder },
      mqtt: { listen: `${host}:${port}` },
      authorization: { user: 'ann', password: passwordOf('ann') },
    };
    writeFileSync(join(folder, 'nats.conf'), JSON.stringify(settings, null, 1));
    onTestFinished((await launch(nats as string, ['-c', join(folder, 'nats.conf')], /Server is ready/)).stop);
    return `mqtt://${host}:${port}`;
  },
};

it.for(Object.keys(BROKERS))(
  'works on %s: retained state, replies, wills and a clean end',
  async (name, test) => {
    test.skip(name === 'NATS' && !nats, 'nats-server is not installed');
    test.skip(name === 'Mosquitto' && skipMosquitto, 'mosquitto is not installed');
    const url = await BROKERS[name]();
    const target = { ...as('ann', url), fingerprint };
    await probe(target);
    await expect(probe({ ...target, password: 'wrong' })).rejects.toThrow(/refused the login/);
    const watcher = await client(url, 'ann', { rejectUnauthorized: false });
    await watcher.mqtt.subscribeAsync(status, { qos: 1 });
    await watcher.send(topics.keys('ann', 'ann'), 'row', true);
    await watcher.sync();

    const { link } = connection(target, {
      clientId: 'odin.setup',
      will,
      subscriptions: { [topics.keys('ann', '+')]: 1 },
      onMessage: (_topic, payload, retained) => link.publish(status, `${payload} ${retained}`, { qos: 1 }),
    });
    await until(() => watcher.got.length === 1);
    link.publish(status, 'goodbye', { qos: 1, retain: true });
    await link.close();

    const cable = await mockServer((socket) => {
      const onward = dial(Number(new URL(url).port), host).on('error', () => {});
      socket
        .on('close', () => onward.destroy())
        .pipe(onward)
        .pipe(socket);
    });
    const dying = connection({ ...target, urls: [url.replace(/\d+$/, String(cable.port))] }, { will });
    await until(() => dying.seen.connects);
    cable.cut();
    await until(() => watcher.got.length >= 3);
    expect(watcher.texts()).toEqual(['row true', 'goodbye', 'offline']);
  },
);
