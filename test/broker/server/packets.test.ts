import fc from 'fast-check';
import { generate } from 'mqtt-packet';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { PacketCutter } from '../../../broker/server/packet-cutter.js';
import { broker, rawSocket, topics, until } from '../rig.js';
import { loginOf, packetClient } from './packet-client.js';

const status = topics.status('ann');
const toBob = topics.pair('bob', 'ann');
const plain = (payload, topic = toBob) => ({ cmd: 'publish', topic, payload, qos: 0 });
const field = (...parts) => [0, parts.length, ...parts];
const bytesOf = (text) => [...Buffer.from(text)];
const raw = (type, ...body) => Buffer.of(type, body.length, ...body);

it('finds packet boundaries however the bytes are cut', () => {
  const property = fc.property(fc.array(fc.nat(300)), fc.integer({ min: 1, max: 200 }), (sizes, cut) => {
    const packets = sizes.map((size) =>
      generate(size < 30 ? { cmd: 'pingreq' } : plain(Buffer.alloc(size, 0xe0), 't')),
    );
    const bytes = Buffer.concat(packets);
    const cutter = new PacketCutter();
    const found = [];
    for (let start = 0; start < bytes.length; start += cut) cutter.add(bytes.subarray(start, start + cut));
    while (cutter.hasBytes) found.push(cutter.next(303));
    const hex = (packet) => packet.toString('hex');
    expect(found.filter((packet) => packet !== 'more').map(hex)).toEqual(packets.map(hex));
  });
  fc.assert(property, { seed: 1883, numRuns: 500 });
});

describe.each([4, 5])('on version %i', (protocolVersion) => {
  const noProperties = protocolVersion === 5 ? [0] : [];
  const encoded = (packet) => generate(packet, { protocolVersion });
  const filters = (count) => Array.from({ length: count }, () => ({ topic: status, qos: 0 }));

  async function annAndBob(login = {}) {
    const running = await broker();
    const will = { topic: status, payload: 'offline' };
    const ann = await packetClient(running.port, 'ann', { protocolVersion, will, ...login });
    const bob = await packetClient(running.port, 'bob', { protocolVersion });
    await bob.subscribe('#', { qos: 0 });
    return { ...running, ann, bob };
  }

  it('keeps publishes and subscriptions in order, however the bytes are cut', async () => {
    const { ann } = await annAndBob();
    const topic = topics.pair('ann', 'ann');
    const others = {
      on: { cmd: 'subscribe', messageId: 1, subscriptions: [{ topic, qos: 0 }] },
      off: { cmd: 'unsubscribe', messageId: 1, unsubscriptions: [topic] },
    };
    const kinds = fc.array(fc.constantFrom('on', 'off', 0, 0, 1));
    const expected = [];
    let [isOn, count] = [false, 0];
    for (const [batch, cut] of fc.sample(fc.tuple(kinds, fc.nat(300)), { seed: 1883, numRuns: 100 })) {
      const packets = batch.map((kind) => {
        count++;
        if (kind in others) isOn = kind === 'on';
        else if (isOn) expected.push(`${count}`);
        return encoded(others[kind] ?? { ...plain(`${count}`, topic), qos: kind, messageId: 1 });
      });
      const bytes = Buffer.concat(packets);
      for (const piece of [bytes.subarray(0, cut), bytes.subarray(cut)]) {
        ann.send(piece);
        await new Promise((resolve) => setTimeout(resolve));
      }
    }
    await ann.sync();
    expect(ann.texts()).toEqual(expected);
  });

  it('gives a code for each filter, repeated or not', async () => {
    const { ann } = await annAndBob();
    const subscriptions = [0, 2, 0].map((qos) => ({ topic: status, qos }));
    subscriptions.splice(1, 0, { topic: topics.enrol('ann'), qos: 0 });
    const { granted } = await ann.ask({ cmd: 'subscribe', messageId: 9, subscriptions }, 'suback');
    expect(granted).toEqual([0, protocolVersion === 5 ? 0x87 : 0x80, 1, 0]);
    const most = await ann.ask({ cmd: 'subscribe', messageId: 9, subscriptions: filters(1000) }, 'suback');
    expect(most.granted).toHaveLength(1000);
  });

  const badTopics = { 'a NUL': [0x61, 0], 'bad UTF-8': [0x61, 0xff], 'a surrogate': [0xed, 0xa0, 0x80] };
  const own = field(...bytesOf(toBob));
  it.each([
    ['a PUBLISH with the id 0', raw(0x32, ...own, 0, 0, ...noProperties), 0x81],
    ['a PUBLISH with half an id', raw(0x32, ...own, 1), 0x81],
    ['a SUBSCRIBE with the id 0', raw(0x82, 0, 0, ...noProperties, ...own, 0), 0x81],
    ['an UNSUBSCRIBE with the id 0', raw(0xa2, 0, 0, ...noProperties, ...own), 0x81],
    ['a PUBACK with the id 0', raw(0x40, 0, 0), 0x81],
    ['a PUBREL with the id 0', raw(0x62, 0, 0), 0x81],
    ['a SUBSCRIBE with no filter', raw(0x82, 0, 1, ...noProperties), 0x81],
    ['an UNSUBSCRIBE with no filter', raw(0xa2, 0, 1, ...noProperties), 0x81],
    ...Object.entries(badTopics).flatMap(([what, topic]) => [
      [`${what} in a topic`, raw(0x30, ...field(...topic), ...noProperties), 0x81],
      [`${what} in a filter`, raw(0x82, 0, 1, ...noProperties, ...field(...topic), 0), 0x81],
      [`${what} in a filter to leave`, raw(0xa2, 0, 1, ...noProperties, ...field(...topic)), 0x81],
    ]),
    ['a wildcard in a topic', plain('x', topics.pair('+', 'ann')), 0x90],
    ['a topic of over 4 KiB', plain('x', 'x'.repeat(5000)), 0x95],
    ['1,001 filters', { cmd: 'subscribe', messageId: 1, subscriptions: filters(1001) }, 0x97],
    [
      '1,001 filters to leave',
      { cmd: 'unsubscribe', messageId: 1, unsubscriptions: Array(1001).fill('a') },
      0x97,
    ],
    ...(protocolVersion === 5
      ? [
          ['no property length', raw(0x30, ...own), 0x81],
          ['half a property length', raw(0x30, ...own, 0x80), 0x81],
          ['properties past the end', raw(0x30, ...own, 5, 1, 1), 0x81],
          ['a large PUBACK', Buffer.concat([Buffer.of(0x40, 0x80, 0x40, 0, 1), Buffer.alloc(8190)]), 0x95],
        ]
      : [
          ['a DISCONNECT with a body', raw(0xe0, 0)],
          ['a filter that is not valid', raw(0x82, 0, 1, ...field(...bytesOf('a#')), 0)],
        ]),
  ])('hangs up on %s, and takes nothing after it', async (_what, packet, reasonCode) => {
    const { ann, bob } = await annAndBob();
    ann.send(plain('before'), packet, plain('after'));
    expect(await ann.ending()).toBe(protocolVersion === 5 ? reasonCode : undefined);
    await bob.sync();
    expect(bob.texts()).toEqual(['before', 'offline']);
  });

  it.each([0, 0xff])("lets nobody in with the byte %i in a will's topic", async (byte) => {
    const { port, counts } = await broker();
    const login = generate(loginOf('ann', { protocolVersion, will: { topic: 'a~b', payload: 'x' } }));
    login[login.indexOf('~')] = byte;
    const { socket } = await rawSocket(port);
    socket.write(login);
    await until(() => socket.destroyed);
    expect(counts).toEqual({ 'refused-login': 1 });
  });

  it('hangs up after one and a half keep-alives with no packet, nor part of one', async () => {
    const timeouts = vi.spyOn(globalThis, 'setTimeout');
    onTestFinished(() => timeouts.mockRestore());
    const { ann } = await annAndBob({ keepalive: 1000 });
    const timers = timeouts.mock.calls.flatMap(([, ms], at) => (Math.round(ms / 1000) === 1500 ? [at] : []));
    expect(timers).toHaveLength(1);
    const refresh = vi.spyOn(timeouts.mock.results[timers[0]].value, 'refresh');
    await ann.subscribe(status);
    expect(refresh).toHaveBeenCalledOnce();
    ann.send(encoded(plain('alive')).subarray(0, 9));
    await until(() => refresh.mock.calls.length === 2);
    timeouts.mock.calls[timers[0]][0]();
    expect(await ann.ending()).toBe(protocolVersion === 5 ? 0x8d : undefined);
  });
});

it.each(['__proto__', 'constructor', 'length', ''])(
  'passes on a user property named "%s", and its readers hear on',
  async (name) => {
    const { port } = await broker();
    const hass = await packetClient(port, 'hass', { properties: { receiveMaximum: 2 } });
    await hass.subscribe(status);
    const ann = await packetClient(port, 'ann');
    await ann.publish(status, 'named', { properties: { userProperties: { [name]: 'x' } } });
    await ann.publish(status, 'next');
    await hass.sync();
    expect(hass.texts()).toEqual(['named', 'next']);
    expect(Object.entries(hass.all('publish')[0].properties.userProperties)).toEqual([[name, 'x']]);
  },
);
