import fc from 'fast-check';
import { generate } from 'mqtt-packet';
import { expect, it } from 'vitest';
import { broker, client, rawSocket, topics, until } from '../rig.js';
import { loginOf } from './packet-client.js';

const RUNS = Number(process.env.ODIN_FUZZ_RUNS ?? 600);

const status = topics.status('ann');
const properties = {
  payloadFormatIndicator: true,
  messageExpiryInterval: 60,
  contentType: 'text',
  responseTopic: 'a/b',
  correlationData: Buffer.from('id'),
  userProperties: { constructor: ['a', 'b'], ['__proto__']: 'c' },
};
const login = (protocolVersion) =>
  loginOf('ann', {
    protocolVersion,
    will: { topic: status, payload: 'offline', retain: true, properties },
    properties: { receiveMaximum: 2, maximumPacketSize: 500 },
  });
const PACKETS = [
  ...[0, 1, 2].map((qos) => ({ cmd: 'publish', topic: status, payload: 'x', qos, retain: true, properties })),
  ...['#', '__proto__', status].flatMap((topic) => [
    { cmd: 'subscribe', subscriptions: [{ topic, qos: 2 }], properties: { subscriptionIdentifier: 300 } },
    { cmd: 'unsubscribe', unsubscriptions: [topic] },
  ]),
  ...['puback', 'pubrec', 'pubrel', 'pubrel', 'pubcomp', 'pingreq', 'disconnect'].map((cmd) => ({ cmd })),
  { cmd: 'connack', returnCode: 0 },
  login(5),
].map((packet) => ({ messageId: 1, reasonCode: 0, ...packet }));

const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 0x0b, 0x26, 0x7f, 0x80, 0xff));

/** As it is, or with some bytes changed, or with its body cut short under a length that fits. */
function damaged(packet, protocolVersion, intactWeight) {
  const bytes = generate(packet, { protocolVersion });
  const place = fc.nat(bytes.length - 1);
  const changed = fc
    .array(fc.tuple(place, byte), { minLength: 1, maxLength: 3 })
    .map((changes) => Object.assign(Buffer.from(bytes), Object.fromEntries(changes)));
  const body = bytes.subarray(bytes[1] < 128 ? 2 : 3).subarray(0, 127);
  const cut = fc.nat(body.length).map((length) => Buffer.of(bytes[0], length, ...body.subarray(0, length)));
  return fc.oneof({ arbitrary: fc.constant(bytes), weight: intactWeight }, changed, changed, cut);
}

it.each([4, 5])('no client on version %i ends the broker, or disturbs another', async (version) => {
  const { port, url, server, counts } = await broker({ limits: { rarePerSecond: 1e6 } });
  const watchers = [await client(url, 'hass'), await client(url, 'hass', { protocolVersion: 5 })];
  const errors = [];
  for (const { mqtt } of watchers) await mqtt.on('error', (error) => errors.push(error)).subscribeAsync('#');
  const packet = fc.oneof(...PACKETS.map((each) => damaged(each, version, 6)));
  const conversation = fc.tuple(damaged(login(version), version, 12), fc.array(packet, { minLength: 4 }));

  for (const [first, rest] of fc.sample(conversation, { seed: 1883, numRuns: RUNS })) {
    const { socket } = await rawSocket(port);
    await new Promise((resolve) => socket.end(Buffer.concat([first, ...rest])).once('close', resolve));
  }

  await until(() => server.clients === watchers.length);
  await (await client(url, 'bob')).send(topics.status('bob'), 'still served');
  for (const { sync, texts, got } of watchers) {
    await sync();
    expect(texts().at(-1)).toBe('still served');
    expect(new Set(got.map(({ topic }) => topic))).toEqual(new Set([status, topics.status('bob')]));
  }
  expect(errors).toEqual([]);
  expect(counts.connection).toBeGreaterThan(RUNS / 2);
  expect(counts['refused-login']).toBeGreaterThan(RUNS / 50);
});
