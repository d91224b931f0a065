// Plain publishes go round the general codec and aedes. Nothing but their speed may show it.
import fc from 'fast-check';
import { generate } from 'mqtt-packet';
import { expect, it, onTestFinished, vi } from 'vitest';
import { decodePlainPublish, encodePublish } from '../../../broker/publish-packet.js';
import { broker, topics, until } from '../rig.js';
import { packetClient } from './packet-client.js';

const v311 = { protocolVersion: 4 };
const toBob = topics.pair('bob', 'ann');
const plain = (payload, topic = toBob) => ({ cmd: 'publish', topic, payload, qos: 0 });

async function annAndBob(login = {}) {
  const { port, counts } = await broker();
  const ann = await packetClient(port, 'ann', { ...v311, ...login });
  const bob = await packetClient(port, 'bob', v311);
  await bob.subscribe(topics.pair('bob', '+'));
  return { ann, bob, counts };
}

it('writes what mqtt-packet writes, and reads back only a plain publish', () => {
  const sizes = fc.oneof(fc.nat(200), fc.integer({ min: 16_300, max: 16_400 }));
  const topic = fc.string({ unit: 'grapheme', minLength: 1 });
  const property = fc.property(topic, sizes, fc.nat(2), fc.boolean(), (topic, size, id, retain) => {
    const message = { topic, payload: Buffer.alloc(size, 0xe0) };
    const packet = generate({ cmd: 'publish', ...message, qos: id ? 1 : 0, messageId: id, retain });
    expect(encodePublish(message, id, retain).equals(packet)).toBe(true);
    const among = Buffer.concat([Buffer.of(0xff), packet, Buffer.of(0xff)]);
    const read = decodePlainPublish(among, 1, 1 + packet.length);
    expect(read && [read.topic, read.payload.equals(message.payload)]).toEqual(
      id || retain ? undefined : [topic, true],
    );
  });
  fc.assert(property, { seed: 1883, numRuns: 200 });
});

it.each(['3000', '300100', '3003000261'])('reads nothing past the end of the short packet %s', (hex) => {
  const bytes = Buffer.from(`${hex}00016161616161`, 'hex');
  expect(decodePlainPublish(bytes, 0, hex.length / 2)).toBeUndefined();
});

it('keeps plain publishes in order with all others, however the bytes are cut', async () => {
  const { ann, bob } = await annAndBob();
  const kinds = fc.array(fc.constantFrom({}, {}, { retain: true }, { qos: 1, messageId: 1 }));
  const sent = [];
  for (const [batch, cut] of fc.sample(fc.tuple(kinds, fc.nat(300)), { seed: 1883, numRuns: 100 })) {
    const bytes = Buffer.concat(batch.map((more) => generate({ ...plain(`${sent.push(0)}`), ...more })));
    for (const piece of [bytes.subarray(0, cut), bytes.subarray(cut)]) {
      ann.send(piece);
      await bob.sync();
    }
  }
  await ann.sync();
  await bob.sync();
  expect(bob.texts()).toEqual(sent.map((_, i) => `${i + 1}`));
});

it("holds a plain publish to its sender's rights", async () => {
  const { ann, bob, counts } = await annAndBob();
  ann.send(plain('forged', topics.pair('bob', 'cat')), plain('own'));
  await until(() => bob.texts().length > 0);
  expect(bob.texts()).toEqual(['own']);
  expect(counts['denied-publish']).toBe(1);
});

it.each([topics.pair('+', 'ann'), 'odin/#'])('still hangs up on a publish to %s', async (topic) => {
  const { ann } = await annAndBob();
  ann.send(encodePublish({ topic, payload: Buffer.alloc(1) }, 0, false));
  await until(() => ann.socket.destroyed);
  expect(ann.socket.destroyed).toBe(true);
});

it('takes a plain publish as a sign of life', async () => {
  const timeouts = vi.spyOn(globalThis, 'setTimeout');
  onTestFinished(() => timeouts.mockRestore());
  const { ann, bob } = await annAndBob({ keepalive: 1000 });
  const index = timeouts.mock.calls.findIndex(([, ms]) => Math.round(ms / 1000) === 1500);
  const refresh = vi.spyOn(timeouts.mock.results[index].value, 'refresh');
  ann.send(plain('alive'));
  await until(() => bob.texts().length > 0);
  expect(refresh).toHaveBeenCalledOnce();
});
