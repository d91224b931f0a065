import fc from 'fast-check';
import { generate, parser } from 'mqtt-packet';
import { expect, it, onTestFinished } from 'vitest';
import { Inlet } from '../../../broker/client/inlet.js';
import { as, broker, client, connection, topics, until } from '../rig.js';

const publish = (text, more) => generate({ cmd: 'publish', topic: 't', payload: text, qos: 0, ...more });

/** With a stand-in for mqtt.js that falls behind until `catchUp`. */
function inletWithLibrary(accepts = () => true) {
  const got = [];
  const waiting = [];
  const reader = parser().on('packet', (packet) => waiting.push(packet));
  const inlet = new Inlet(({ payload }) => accepts() && got.push(`${payload}`) > 0);
  return {
    got,
    receive: (chunk) => reader.parse(inlet.receive(chunk) ?? Buffer.alloc(0)),
    catchUp() {
      for (const { payload } of waiting.splice(0)) {
        inlet.onHandled();
        got.push(`${payload}`);
      }
    },
  };
}

it('delivers every message once and in order, however the bytes are cut and however mqtt.js lags', () => {
  const kind = fc.constantFrom({}, {}, {}, { retain: true }, { qos: 1, messageId: 1 });
  const packets = fc.array(fc.tuple(kind, fc.nat(200)), { maxLength: 30, size: 'max' });
  const reads = fc.infiniteStream(fc.tuple(fc.integer({ min: 1, max: 500 }), fc.boolean()));
  const property = fc.property(packets, reads, fc.infiniteStream(fc.nat(9)), (packets, reads, moods) => {
    const texts = packets.map(([, size], i) => `${i}`.padEnd(size, '0'));
    const bytes = Buffer.concat(packets.map(([more], i) => publish(texts[i], more)));
    const { got, receive, catchUp } = inletWithLibrary(() => moods.next().value > 0);
    for (let start = 0; start < bytes.length; ) {
      const [length, isKeepingUp] = reads.next().value;
      receive(bytes.subarray(start, start + length));
      start += length;
      if (isKeepingUp) catchUp();
    }
    catchUp();
    expect(got).toEqual(texts);
  });
  fc.assert(property, { seed: 1883, numRuns: 500 });
});

it('delivers plain publishes itself, once mqtt.js has caught up', () => {
  const { got, receive, catchUp } = inletWithLibrary();
  receive(Buffer.concat([publish('a'), publish('b'), publish('c', { retain: true }), publish('d')]));
  expect(got).toEqual(['a', 'b']);
  catchUp();
  receive(publish('e'));
  expect(got).toEqual(['a', 'b', 'c', 'd', 'e']);
});

it.each(['30ffffffffff00', '3003000961'])('leaves the malformed packet %s for mqtt.js to refuse', (hex) => {
  const bytes = Buffer.from(hex, 'hex');
  expect(new Inlet(expect.unreachable).receive(bytes)).toEqual(bytes);
});

it('starts a new connection if a handler throws in a program that survives it', async () => {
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
