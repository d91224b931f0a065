import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import * as connections from '../../../broker/client/connection.js';
import { toBytes } from '../../../protocol/crypto/bytes.js';
import * as update from '../../../protocol/gossip/update.js';
import { readKeyStore } from '../../../services/lib/enrolment/key-store.js';
import { bytesOf } from '../../../services/lib/storage/stored.js';
import { rotate } from '../../../services/setup/operator.js';
import { freePort } from '../../broker/outside-broker.js';
import { eventually, startNetwork } from '../../network.js';

/** The last is out of range, and so earns a warning. */
const LEVELS = { a: 12.34567891, b: -23.45678912, c: 34.56789123, d: 987.654321 };
const names = Object.keys(LEVELS);

/** As a log line, a metric or a payload might hold it. */
const spellingsOf = (bytes) =>
  ['latin1', 'hex', 'base64', 'base64url'].map((code) => bytes.toString(code).slice(0, 12));
const spellingsOfNumber = (value) => [
  String(value),
  value.toString(16),
  ...spellingsOf(toBytes(value, 32).subarray(-12)),
];

test('no reading, numerator, mask or key reaches the broker, a log at trace level or a metric', async () => {
  const published = [];
  const { connect } = connections;
  vi.spyOn(connections, 'connect').mockImplementation((options) => {
    const connection = connect(options);
    const publish = (topic, payload, ...rest) => {
      published.push(topic, Buffer.from(payload).toString('latin1'));
      connection.publish(topic, payload, ...rest);
    };
    return Object.create(connection, { publish: { value: publish } });
  });
  const [masks, states, pads] = ['masksOf', 'part3', 'drawPads'].map((name) => vi.spyOn(update, name));

  const network = await startNetwork([], { channels: { level: { min: -50, max: 50, resolution: 1e-8 } } });
  Object.assign(network.levels, LEVELS);
  const port = await freePort();
  const tokens = await Promise.all(names.map((name) => network.token(name)));
  for (const [i, name] of names.entries()) {
    await network.start(name, {
      join: tokens[i],
      thresholds: { high: 7.65432109 },
      health: i === 3 ? { port } : {},
    });
  }
  await network.round(names, { decision: true, contributors: 4 });
  const keysNow = () => [
    ...names
      .map((name) => readKeyStore(join(network.folder, name)))
      .flatMap(({ secrets, password, parcels }) => [
        secrets.seed,
        secrets.boxSecret,
        password,
        ...parcels.map(({ content }) => content),
      ]),
    ...['signingSeed', 'boxSecret', 'password'].map((key) => network.operator()[1].service[key]),
  ];
  const keys = keysNow();
  rotate(...network.operator(), undefined);
  await eventually(() => expect(keysNow()[0]).not.toBe(keys[0]));
  await network.stop('c');
  await network.round(['a', 'b', 'd'], { decision: true, contributors: 3 });

  const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  expect(metrics).toMatch(/^odin_exchanges_total [1-9]/m);
  expect(network.logged.join()).toMatch(/"level":20.*was clamped|was clamped.*"level":20/s);
  const resultsOf = (spy) => spy.mock.results.map(({ value }) => value);
  const numbers = [
    ...resultsOf(masks).flatMap((made) => made.masks),
    ...resultsOf(states).flatMap((state) => state.numerators),
    ...resultsOf(pads).flat(),
  ];
  expect(Math.min(numbers.length, published.length)).toBeGreaterThan(50);
  const secrets = [
    ...[...Object.values(LEVELS), 7.65432109].flatMap((level) => [
      String(level).slice(0, 9),
      String(Math.round((level + 50) * 1e8)),
    ]),
    ...numbers.flatMap(spellingsOfNumber),
    ...[...keys, ...keysNow()].map(bytesOf).flatMap(spellingsOf),
    ...tokens.map((token) => token.slice(6, 26)),
  ];
  const seen = [...network.logged, metrics, ...published].join('\n');
  expect(secrets.filter((secret) => seen.includes(secret))).toEqual([]);
});
