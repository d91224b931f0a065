import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../../broker/client/connection.js';
import { topicsOf } from '../../../broker/topics.js';
import { patience } from '../../../services/demo/patience.js';
import { startSubscriber } from '../../../services/demo/subscriber.js';
import { skipMosquitto, startMosquitto } from '../../broker/mosquitto.js';
import { eventually } from '../../network.js';

const log = pino({ level: 'silent' });
const topics = topicsOf('demo');

function waitForEver(changes) {
  const demo = { isUpSince: () => true, busyMs: () => 0, hasOtherBroker: false, ...changes };
  return patience(demo, new AbortController().signal, 0)(new Promise(() => {}), 1, 'stuck');
}

test('a step is overdue only after its time with the broker up', async () => {
  let looks = 0;
  await expect(waitForEver({ isUpSince: () => ++looks > 3 })).rejects.toThrow(/^stuck: /);
  expect(looks).toBe(4);
});

test('a step is not overdue while the demo is at work', async () => {
  let looks = 0;
  await expect(waitForEver({ busyMs: () => 1e6 * Math.min(++looks, 10) })).rejects.toThrow(/^stuck: /);
  expect(looks).toBeGreaterThan(10);
});

test("the advice names the broker only if it is not the demo's own", async () => {
  await expect(waitForEver({ hasOtherBroker: true })).rejects.toThrow(/check that the broker/);
  await expect(waitForEver({})).rejects.not.toThrow(/broker/);
});

test.skipIf(skipMosquitto)(
  "after an outage the demo takes its own retained records, and no earlier demo's",
  async () => {
    const brokers = [await startMosquitto(), await startMosquitto()];
    onTestFinished(() => Promise.all(brokers.map((broker) => broker.stop())));
    const record = (node, decision) => ({ round: 1, node, decision });
    async function retain({ url }, ...records) {
      const client = connect({
        target: { urls: [url] },
        log,
        clientId: 'a',
        subscriptions: {},
        onMessage() {},
      });
      await eventually(() => expect(client.isUp).toBe(true));
      for (const record of records) {
        client.publish(topics.detail('demo', record.node), JSON.stringify(record), { qos: 1, retain: true });
        client.publish(topics.status(record.node), 'online', { qos: 1, retain: true });
      }
      await client.close();
    }
    await retain(brokers[0], record('a', false), record('b', false));
    await retain(brokers[1], record('a', true), record('b', false));

    const subscriber = startSubscriber({ urls: brokers.map(({ url }) => url) }, ['a', 'b'], log);
    onTestFinished(subscriber.stop);
    await subscriber.everyoneOnline();
    const start = performance.now();
    const records = subscriber.recordsOf(1);
    expect(subscriber.isUpSince(start)).toBe(true);
    await brokers[0].stop();
    await eventually(() => expect(subscriber.isUpSince(start)).toBe(false));
    await subscriber.everyoneOnline();
    await retain(brokers[1], record('b', true));
    expect(await records).toEqual([record('a', true), record('b', true)]);
  },
);
