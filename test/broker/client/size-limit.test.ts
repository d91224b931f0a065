import fc from 'fast-check';
import { generate, parser } from 'mqtt-packet';
import { expect, it, onTestFinished, vi } from 'vitest';
import {
  DISCARDED,
  MOST_FRAME_BYTES,
  MOST_PACKET_BYTES,
  SizeLimit,
} from '../../../broker/client/size-limit.js';
import { skipMosquitto, startMosquitto } from '../mosquitto.js';
import { client, connection, until } from '../rig.js';
import { grant, mockBroker, publish, SCHEMES } from './carriers.js';

const SKIPPED = /skipped a retained message of more than 1 MiB on /;

it('cuts the payloads of exactly those packets that are past the limit, however the bytes come', () => {
  const message = fc.record({
    topic: fc.oneof(fc.string({ unit: 'grapheme', minLength: 1 }), fc.constant('t'.repeat(65_535))),
    qos: fc.constantFrom(0, 1),
    retain: fc.boolean(),
    /** Bytes past the limit, for a large one. */
    over: fc.constantFrom(undefined, undefined, undefined, 0, 1, 2 ** 21),
  });
  const reads = fc.infiniteStream(fc.constantFrom(1, 1, 2, 3, 50, 65_536, 700_000));
  const property = fc.property(fc.array(message, { maxLength: 5 }), reads, (messages, reads) => {
    const wanted = [];
    const packets = messages.flatMap(({ over, ...rest }, at) => {
      const around = 2 + Buffer.byteLength(rest.topic) + 2 * rest.qos;
      const length = over === undefined ? at * 60 : MOST_PACKET_BYTES + over - around;
      const id = rest.qos ? { messageId: at + 1 } : {};
      wanted.push({ ...rest, ...id, size: over ? 'discarded' : length }, { cmd: 'pingresp' });
      return [publish(Buffer.alloc(length, 0x30), { ...rest, ...id }), generate({ cmd: 'pingresp' })];
    });
    const got = [];
    const reader = parser().on('packet', ({ payload, ...packet }) => {
      got.push({ ...packet, size: payload?.equals(DISCARDED) ? 'discarded' : payload?.length });
    });
    const limit = new SizeLimit();
    for (let bytes = Buffer.concat(packets); bytes.length > 0; ) {
      const length = reads.next().value;
      reader.parse(limit.filter(bytes.subarray(0, length)));
      bytes = bytes.subarray(length);
    }
    expect(got).toMatchObject(wanted);
  });
  fc.assert(property, { seed: 1883, numRuns: 100 });
});

it('lets through a few bytes of the largest message that MQTT can frame', () => {
  const limit = new SizeLimit();
  let kept = limit.filter(Buffer.from('30ffffff7f000174', 'hex')).length;
  const chunk = Buffer.alloc(2 ** 20);
  for (let left = 2 ** 28 - 4; left > 0; left -= chunk.length)
    kept += limit.filter(chunk.subarray(0, left)).length;
  expect(kept).toBe(publish(DISCARDED).length);
});

it.each(['30ffffffff7f', '90ffffff7f'])('refuses %s, which is no MQTT', (hex) => {
  expect(new SizeLimit().filter(Buffer.from(hex, 'hex'))).toBeUndefined();
});

it.each(SCHEMES)('over %s, an oversized message is skipped, acknowledged and logged once', async (scheme) => {
  const acknowledged = [];
  const { target } = await mockBroker(scheme, (packet, stream) => {
    if (packet.cmd === 'puback') acknowledged.push(packet.messageId);
    if (packet.cmd !== 'subscribe') return;
    const huge = (messageId) =>
      publish(Buffer.alloc(2 * MOST_PACKET_BYTES), {
        topic: 'big\u001b[2J',
        qos: 1,
        messageId,
        retain: true,
      });
    stream.write(Buffer.concat([grant(packet), publish('before'), huge(7), huge(8), publish('after')]));
  });
  const { seen, lines } = connection(target, {
    subscriptions: { '#': 1 },
    isQuiet: true,
    onOversized: (topic) => seen.texts.push(`no ${topic.slice(0, 3)}`),
  });
  await until(() => seen.texts.length === 4 && acknowledged.length === 2);
  expect(seen).toEqual({ connects: 1, problems: [], texts: ['before', 'no big', 'no big', 'after'] });
  expect(acknowledged).toEqual([7, 8]);
  expect(lines).toEqual([expect.stringMatching(SKIPPED)]);
  expect(lines[0]).not.toContain('\u001b');
});

it('refuses a huge WebSocket message at its header, says why, and comes back ever more slowly', async () => {
  const header = Buffer.from([0x82, 127, 0, 0, 0, 0, 0, 0, 0, 0]);
  header.writeUInt32BE(MOST_FRAME_BYTES + 1, 6);
  let socket;
  const { target, server } = await mockBroker('ws', () => socket.write(header));
  server.on('connection', (newest) => {
    socket = newest;
  });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });
  onTestFinished(() => void vi.useRealTimers());
  let onEnded;
  const { lines } = connection(target, {
    subscriptions: { t: 0 },
    isQuiet: true,
    onDisconnect: () => onEnded(),
  });
  let pause = 0;
  for (let tries = 0; tries < 12; tries++) {
    await new Promise((resolve) => {
      onEnded = resolve;
    });
    const before = Date.now();
    vi.runOnlyPendingTimers();
    pause = Date.now() - before;
  }
  expect(pause).toBeGreaterThanOrEqual(45_000);
  expect(lines).toEqual([expect.stringMatching(/WebSocket message of more than 16 MiB.*retained message/)]);
});

it.skipIf(skipMosquitto)(
  'an oversized retained message on Mosquitto keeps no other from coming',
  async () => {
    const { url, stop } = await startMosquitto();
    onTestFinished(stop);
    const device = await client(url);
    await device.send('camera', 'x'.repeat(3 * MOST_PACKET_BYTES), true);
    await device.send('meter', '230', true);
    const { seen, lines } = connection({ urls: [url] }, { subscriptions: { camera: 1, meter: 1 } });
    await until(() => seen.texts.length);
    await device.send('camera', 'small');
    await until(() => seen.texts.length === 2);
    expect(seen).toEqual({ connects: 1, problems: [], texts: ['230', 'small'] });
    expect(lines).toEqual([expect.stringMatching(SKIPPED)]);
  },
);
