import { execFile } from 'node:child_process';
import { generate } from 'mqtt-packet';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { makeCertificate } from '../../../broker/server/certificate.js';
import { eventually, startNetwork } from '../../network.js';
import { skipMosquitto } from '../mosquitto.js';
import { broker, client, host, rawSocket, topics, until } from '../rig.js';
import { loginOf, packetClient } from './packet-client.js';

const status = topics.status('ann');
const will = { topic: status, payload: 'offline', qos: 1, retain: true };
const publish = (more = {}) => ({ cmd: 'publish', topic: status, payload: 'x', qos: 0, ...more });

/** `ann` logs in as told, and `hass` follows her status. */
async function watched(login = {}, limits = {}) {
  const running = await broker({ limits });
  const hass = await packetClient(running.port, 'hass');
  await hass.subscribe(status);
  return { ...running, hass, ann: await packetClient(running.port, 'ann', login) };
}

it.skipIf(skipMosquitto)('lets mosquitto_sub -V 5 follow the decisions of a real network', async () => {
  const { viewer, settings, levels } = await startNetwork(['a', 'b', 'c']);
  const login = `-h ${host} -p ${settings.listen.viewerPort} -u ${viewer.username} -P ${viewer.password}`;
  const flags = `-V 5 ${login} -q 2 -t odin/test/decision/high/a -D subscribe subscription-identifier 7 -F %S:%q:%p`;
  const child = execFile('mosquitto_sub', flags.split(' '));
  onTestFinished(() => void child.kill());
  let printed = '';
  child.stdout.on('data', (text) => {
    printed += text;
  });
  await eventually(() => expect(printed).toContain('7:1:ON\n'));
  Object.assign(levels, { a: -10, b: -10, c: -10 });
  await eventually(() => expect(printed).toContain('7:1:OFF\n'));
});

describe('logging in', () => {
  it('announces the limits, and an id for a client without one', async () => {
    const { port } = await broker();
    const login = { clientId: '', properties: { sessionExpiryInterval: 3600 } };
    const { connack } = await packetClient(port, 'hass', login);
    expect(connack).toMatchObject({ reasonCode: 0, sessionPresent: false });
    expect(connack.properties).toEqual({
      sessionExpiryInterval: 0,
      maximumQoS: 1,
      receiveMaximum: 1000,
      maximumPacketSize: 512 * 1024,
      sharedSubscriptionAvailable: false,
      assignedClientIdentifier: expect.stringMatching(/.{20}/),
    });
  });

  it('works over TLS', async () => {
    const { server } = await broker({ tls: { host, port: 0, ...(await makeCertificate()) } });
    const options = { protocolVersion: 5, rejectUnauthorized: false } as const;
    const ann = await client(`mqtts://${host}:${server.ports.tls}`, 'ann', options);
    await ann.mqtt.subscribeAsync(status);
    await ann.send(status, 'online');
    expect(ann.texts()).toEqual(['online']);
  });

  it('works a byte at a time', async () => {
    const { port, counts } = await broker();
    const { socket } = await rawSocket(port);
    socket.setNoDelay(true);
    for (const byte of Buffer.concat([
      generate(loginOf('ann')),
      generate(publish(), { protocolVersion: 5 }),
    ])) {
      socket.write(Buffer.of(byte));
      await new Promise((resolve) => setTimeout(resolve));
    }
    await until(() => counts.message);
    expect(counts).toEqual({ connection: 1, message: 1 });
  });

  it.each([
    ['a wrong password', 'hass', { password: Buffer.from('wrong') }, 0x86],
    ['a role that the port does not take', 'ann', {}, 0x87],
    ["a full account's client", 'hass', { clientId: 'another' }, 0x97],
    ['another way to authenticate', 'hass', { properties: { authenticationMethod: 'SCRAM-SHA-1' } }, 0x8c],
    ['a Receive Maximum of 0', 'hass', { properties: { receiveMaximum: 0 } }, 0x81],
    ['a login of over 4 KiB', 'hass', { clientId: 'x'.repeat(5000) }, 0x95],
  ])('refuses %s, with its reason', async (_what, username, login, reasonCode) => {
    const plain = { host, port: 0, roles: ['viewer' as const] };
    const { port, server } = await broker({ plain, limits: { connectionsPerAccount: 1 } });
    await packetClient(port, 'hass');
    const { connack, ending } = await packetClient(port, username, login);
    await ending();
    expect(connack.reasonCode).toBe(reasonCode);
    expect(server.clients).toBe(1);
  });
});

describe('subscriptions', () => {
  it('echoes identifiers on retained and live messages, also those published on 3.1.1', async () => {
    const { port, url } = await broker();
    const ann = await client(url, 'ann');
    await ann.send(status, 'retained', true);
    const hass = await packetClient(port, 'hass');
    await hass.subscribe('odin/#', {}, { subscriptionIdentifier: 268_435_455 });
    await hass.subscribe(status, {}, { subscriptionIdentifier: 2 });
    await ann.send(status, 'to both');
    await hass.subscribe(status);
    await ann.send(status, 'to one');
    await hass.sync();
    const ids = ({ properties }) => [properties?.subscriptionIdentifier ?? []].flat().sort();
    expect(hass.all('publish').map((packet) => [`${packet.payload}`, packet.retain, ...ids(packet)])).toEqual(
      [
        ['retained', true, 268_435_455],
        ['retained', true, 2],
        ['to both', false, 2, 268_435_455],
        ['retained', true],
        ['to one', false, 268_435_455],
      ],
    );
  });

  it.each([
    [0, 2],
    [1, 1],
    [2, 0],
  ])('with Retain Handling %i, replays %i times in two subscriptions', async (rh, times) => {
    const { ann } = await watched();
    await ann.publish(status, 'online', { retain: true });
    for (const _ of [1, 2]) await ann.subscribe(status, { rh });
    await ann.sync();
    expect(ann.texts()).toHaveLength(times);
  });

  it('honours No Local and Retain As Published', async () => {
    const { ann, hass } = await watched();
    await ann.subscribe(status, { nl: true });
    await ann.publish(status, 'plain subscription', { retain: true });
    await hass.subscribe(status, { rap: true, rh: 2 });
    for (const retain of [true, false]) await ann.publish(status, 'as published', { retain });
    await hass.sync();
    expect(hass.all('publish').map(({ retain }) => retain)).toEqual([false, true, false]);
    expect(ann.texts()).toEqual([]);
  });

  it('gives a reason for each filter', async () => {
    const { ann } = await watched({}, { subscriptionsPerNode: 1 });
    const filters = [
      topics.decision('+', '+'),
      'a/#/b',
      'a+',
      '',
      `$share/g/${status}`,
      status,
      topics.roster,
    ];
    const subscriptions = filters.map((topic) => ({ topic, qos: 2 }));
    const { granted } = await ann.ask({ cmd: 'subscribe', messageId: 9, subscriptions }, 'suback');
    expect(granted).toEqual([0x87, 0x8f, 0x8f, 0x8f, 0x9e, 1, 0x97]);
    const unsubscribe = { cmd: 'unsubscribe', messageId: 9, unsubscriptions: [status, status] };
    expect((await ann.ask(unsubscribe, 'unsuback')).granted).toEqual([0, 0x11]);
  });
});

describe('delivery', () => {
  it("keeps to the client's Receive Maximum, and to the order", async () => {
    const { port, ann } = await watched();
    const slow = await packetClient(port, 'hass', { clientId: 'slow', properties: { receiveMaximum: 2 } });
    await slow.subscribe(status);
    ann.send(...[1, 1, 1, 0, 1].map((qos, at) => publish({ qos, messageId: at + 1, payload: `${at}` })));
    for (const { sync } of [ann, slow]) await sync();
    expect(slow.texts()).toEqual(['0', '1']);
    const first = { cmd: 'puback', messageId: slow.all('publish')[0].messageId, reasonCode: 0 };
    slow.send(first, first);
    await slow.sync();
    expect(slow.texts()).toEqual(['0', '1', '2', '3']);
  });

  it('replays more than the backlog holds through a small Receive Maximum', async () => {
    const retained = Array.from({ length: 600 }, (_, at) => ({
      topic: topics.status(`n${at}`),
      payload: 'x'.repeat(2000),
    }));
    const { url } = await broker({ retained, limits: { backlogBytes: 200_000 } });
    const hass = await client(url, 'hass', { protocolVersion: 5, properties: { receiveMaximum: 5 } });
    await hass.mqtt.subscribeAsync('#', { qos: 1 });
    await until(() => hass.got.length === 600 || !hass.mqtt.connected);
    expect(hass.got).toHaveLength(600);
  });

  it('disconnects a client that acknowledges nothing, once its backlog is full', async () => {
    const { ann, lines } = await watched({ properties: { receiveMaximum: 1 } }, { backlogBytes: 10_000 });
    await ann.subscribe(topics.pair('ann', '+'));
    ann.send(...Array(100).fill(publish({ topic: topics.pair('ann', 'ann'), qos: 1, messageId: 1 })));
    await ann.ending();
    expect(lines).toEqual([expect.stringMatching(/^ann .* has stopped reading/)]);
  });

  it("leaves out what is past the client's Maximum Packet Size", async () => {
    const { ann } = await watched({ properties: { maximumPacketSize: 100, receiveMaximum: 1 } });
    await ann.subscribe(status);
    const fitting = 100 - 7 - status.length;
    for (const size of [fitting + 1, fitting]) await ann.publish(status, 'x'.repeat(size));
    expect(ann.all('publish').map(({ length }) => length + 2)).toEqual([100]);
  });

  it("passes a message's properties to version 5 alone, and lets a retained one expire", async () => {
    vi.useFakeTimers({ toFake: ['performance'] });
    onTestFinished(() => void vi.useRealTimers());
    const { ann, hass, url } = await watched();
    const old = await client(url, 'bob');
    await old.mqtt.subscribeAsync(status);
    const properties = {
      contentType: 'text/plain',
      correlationData: Buffer.of(0, 1),
      userProperties: { room: ['hall', 'loft'] },
      messageExpiryInterval: 60,
    };
    await ann.publish(status, 'online', { retain: true, properties });
    for (const _ of [1, 2]) {
      vi.advanceTimersByTime(45_000);
      await hass.subscribe(status);
    }
    for (const { sync } of [hass, old]) await sync();
    expect(hass.all('publish').map((packet) => packet.properties)).toEqual([
      properties,
      { ...properties, messageExpiryInterval: 15 },
    ]);
    expect(old.texts()).toEqual(['online']);
  });

  it('counts properties against the room for retained messages', async () => {
    const { ann, lines } = await watched({}, { retainedBytesPerUser: 100 });
    await ann.publish(status, 'x', { retain: true, properties: { contentType: 'x'.repeat(100) } });
    expect(lines).toEqual([expect.stringContaining('no room')]);
  });
});

describe('the end of a connection', () => {
  it.each([
    ['a plain DISCONNECT', Buffer.of(0xe0, 0), []],
    ['a DISCONNECT with the reason 0', Buffer.of(0xe0, 1, 0), []],
    ['a DISCONNECT that asks for the will', Buffer.of(0xe0, 1, 4), ['offline']],
    ['a DISCONNECT for an error', Buffer.of(0xe0, 2, 0x80, 0), ['offline']],
    ['no DISCONNECT', Buffer.of(), ['offline']],
  ])('after %s', async (_what, bytes, wills) => {
    const { ann, hass, server } = await watched({ will });
    ann.socket.end(bytes);
    await until(() => server.clients === 1);
    await hass.sync();
    expect(hass.texts()).toEqual(wills);
  });

  it.each([
    ['a second login', loginOf('ann'), 0x82],
    ['a wildcard in a topic', publish({ topic: 'odin/+' }), 0x90],
    ['a topic alias', publish({ properties: { topicAlias: 1 } }), 0x94],
    ['a packet of over 512 KiB', Buffer.of(0x30, 0x81, 0x80, 0x20), 0x95],
    ['over 4 KiB of properties', publish({ properties: { contentType: 'x'.repeat(4096) } }), 0x95],
    ['a control character in a property', publish({ properties: { contentType: '\0' } }), 0x81],
    ['a repeated property', publish({ properties: { contentType: ['a', 'b'] } }), 0x81],
    ['a SUBSCRIBE with no filter', Buffer.of(0x82, 3, 0, 1, 0), 0x81],
  ])('for %s gives the reason, and sets off the will', async (_what, packet, reasonCode) => {
    const { ann, hass } = await watched({ will });
    ann.send(packet, publish());
    expect(await ann.ending()).toBe(reasonCode);
    await hass.sync();
    expect(hass.texts()).toEqual(['offline']);
  });

  it.each([
    ['a takeover from 3.1.1', ({ url }) => client(url, 'ann', { clientId: 'ann' }), 0x8e],
    ['a revocation', ({ server }) => server.setAccounts([]), 0x87],
    ['a shutdown', ({ server }) => server.close(), 0x8b],
  ])('in %s gives the reason', async (_what, cause, reasonCode) => {
    const running = await watched();
    await cause(running);
    expect(await running.ann.ending()).toBe(reasonCode);
  });
});

describe.each([4, 5])('on version %i', (protocolVersion) => {
  const exactlyOnce = (payload, more = {}) => publish({ payload, qos: 2, messageId: 7, ...more });
  const release = { cmd: 'pubrel', messageId: 7, reasonCode: 0 };

  it('grants QoS 1 for 2, and delivers a QoS 2 duplicate once', async () => {
    const { ann } = await watched({ protocolVersion });
    expect((await ann.subscribe(status, { qos: 2 })).granted).toEqual([1]);
    ann.send(exactlyOnce('one'), exactlyOnce('one', { dup: true }), release, release, exactlyOnce('two'));
    await until(() => ann.all('pubrec').length === 3 && ann.all('pubcomp').length === 2);
    expect(ann.all('publish').map(({ payload, qos }) => `${payload} ${qos}`)).toEqual(['one 1', 'two 1']);
  });

  it('disconnects a client with too many unreleased messages', async () => {
    const { ann, hass } = await watched({ protocolVersion }, { unreleasedMessages: 2 });
    ann.send(...[1, 2, 3, 4].map((messageId) => exactlyOnce(`${messageId}`, { messageId })));
    expect(await ann.ending()).toBe(protocolVersion === 5 ? 0x93 : undefined);
    await hass.sync();
    expect(hass.texts()).toEqual(['1', '2']);
  });

  it('takes no payload for a DISCONNECT', async () => {
    const { ann, hass } = await watched({ protocolVersion, will });
    await ann.publish(topics.pair('bob', 'ann'), Buffer.of(0xe0, 0));
    ann.socket.destroy();
    expect(await until(() => hass.texts()[0])).toBe('offline');
  });
});

it('refuses a client on 3.1.1 that wants a session and gives no id', async () => {
  const { port } = await broker();
  const { socket, received } = await rawSocket(port);
  const login = generate(loginOf('hass', { protocolVersion: 4, clientId: '' }));
  login[9] &= ~2;
  socket.write(login);
  await until(() => socket.destroyed);
  expect(received).toEqual([0x20, 2, 0, 2]);
});
