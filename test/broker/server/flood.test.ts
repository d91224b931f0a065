// One account floods a real network's broker, on loopback, until the others have decided through it.
import { join } from 'node:path';
import { connect } from 'node:tls';
import { generate } from 'mqtt-packet';
import { expect, onTestFinished, test } from 'vitest';
import { SERVICE_USERNAME } from '../../../broker/access.js';
import { HOME_ASSISTANT_STATUS, topicsOf } from '../../../broker/topics.js';
import { readKeyStore } from '../../../services/lib/enrolment/key-store.js';
import { decodeToken, secretsOf } from '../../../services/lib/enrolment/token.js';
import { inviteViewer } from '../../../services/setup/operator.js';
import { eventually, startNetwork } from '../../network.js';
import { slowTest } from '../../slow.js';
import { host } from '../rig.js';

const HONEST = ['a', 'b', 'c'];
const topics = topicsOf('test');

/** A connection sends no more, however long the test takes. */
const MOST_BYTES = 256 * 1024 * 1024;

const publish = (topic, payload, more = {}) => ({ cmd: 'publish', topic, payload, ...more });
const subscribe = (filters) => ({
  cmd: 'subscribe',
  messageId: 1,
  subscriptions: filters.map((topic) => ({ topic, qos: 0 })),
});
const junk = (size) => Buffer.alloc(size, 1);
const toEach = (topicOf, size, more) => HONEST.map((name) => publish(topicOf(name, 'd'), junk(size), more));

const ANY_ROLE = {
  pings: [{ cmd: 'pingreq' }],
  filters: [subscribe(Array(1000).fill('#'))],
  'retained messages': [subscribe(['#'])],
  'forbidden messages': [publish(topics.decision('high', 'a'), 'forged', { qos: 1, messageId: 1 })],
};

/** By role: how it gets a login, and the packets that it repeats. */
const ROLES = {
  viewer: {
    login: async ({ operator }) => ['loud', inviteViewer(...operator(), 'loud')],
    floods: { births: [publish(HOME_ASSISTANT_STATUS, 'online')] },
  },
  member: {
    async login({ enrol, round, stop, folder }) {
      await enrol('d');
      await round([...HONEST, 'd'], { contributors: 4 });
      await stop('d');
      return ['d', readKeyStore(join(folder, 'd')).password];
    },
    floods: {
      'small pair messages': toEach(topics.pair, 100),
      'large pair messages': toEach(topics.pair, 100_000, { retain: true }),
      keys: toEach(topics.keys, 1000, { retain: true }),
      records: [publish(topics.detail('high', 'd'), `"${'x'.repeat(100_000)}"`, { retain: true })],
      statuses: ['online', 'offline'].map((status) => publish(topics.status('d'), status)),
      requests: [publish(topics.enrol('d'), junk(1000))],
    },
  },
  invitee: {
    login: async ({ token }) => ['e', secretsOf(decodeToken(await token('e'))).password],
    floods: { requests: [publish(topics.enrol('e'), junk(1000))] },
  },
  service: {
    login: async ({ operator }) => [SERVICE_USERNAME, operator()[1].service.password],
    floods: { rosters: [publish(topics.roster, junk(1000))], keys: toEach(topics.keys, 1000) },
  },
};

/** Writes the packets again and again, as fast as the broker reads them. */
function flood(port, [username, password], clientId, packets, protocolVersion) {
  const once = Buffer.concat(packets.map((packet) => generate(packet, { protocolVersion })));
  const batch = Buffer.concat(Array(Math.ceil(16_384 / once.length)).fill(once));
  const socket = connect({ host, port, rejectUnauthorized: false }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  const more = () => {
    if (socket.writable && socket.bytesWritten < MOST_BYTES) socket.write(batch, () => setImmediate(more));
  };
  socket.resume().write(generate({ cmd: 'connect', protocolVersion, clientId, username, password }), more);
  return socket;
}

async function decidesThrough(protocol, role, floods, versions) {
  const network = await startNetwork(HONEST, { protocol, period: '1500ms' });
  const { round, levels, logged, settings } = network;
  await round(HONEST, { decision: true });
  const login = await ROLES[role].login(network);
  const sockets = versions.flatMap((version) =>
    Object.entries(floods).map(([name, packets]) =>
      flood(settings.listen.port, login, `${name} ${version}`, packets, version),
    ),
  );
  const complaint = new RegExp(`"rate-limited".*"${login[0]} at `);
  await eventually(() => expect(logged).toContainEqual(expect.stringMatching(complaint)));
  for (const level of [-10, 10]) {
    for (const name of HONEST) levels[name] = level;
    await round(HONEST, { decision: level > 0, contributors: 3 });
  }
  // The flood was still on, and nobody else was slowed or cut off for it.
  expect(sockets.filter((socket) => !socket.writable || socket.bytesWritten >= MOST_BYTES)).toHaveLength(0);
  expect(logged.filter((line) => /"incident".*"(a|b|c|viewer) at /.test(line))).toEqual([]);
}

for (const [role, { floods }] of Object.entries(ROLES)) {
  const all = { ...floods, ...ANY_ROLE };
  test(`a committee decides while the ${role} floods in every way at once`, () =>
    decidesThrough('committee', role, all, [4]));

  slowTest(`gossip decides while the ${role} floods in every way at once, on MQTT 5`, () =>
    decidesThrough('gossip', role, all, [5]),
  );

  // By itself a flood has the account's whole allowance.
  for (const [name, packets] of Object.entries(role === 'viewer' ? all : floods)) {
    slowTest(`a committee decides while the ${role} floods with ${name}, on both versions`, () =>
      decidesThrough('committee', role, { [name]: packets }, [4, 5]),
    );
  }
}
