import { describe, expect, it, onTestFinished } from 'vitest';
import { SERVICE_USERNAME as service } from '../../broker/access.js';
import { mosquittoAcl } from '../../broker/server/mosquitto-acl.js';
import { skipMosquitto, startMosquitto } from './mosquitto.js';
import { ACCOUNTS, ANN_FROST_CONFIG, account, broker, client, passwordOf, topics, until } from './rig.js';

const everyone = ACCOUNTS.map(({ username }) => username);
const watchers = ['hass', service];

/** Topic, writers and readers, written out apart from the product's table. */
const EXPECTED: [string, string[], string[]][] = [
  ['odin/elm/decision/frost/ann', ['ann'], watchers],
  ['odin/elm/detail/frost/bob', ['bob'], watchers],
  ['odin/elm/status/ann', ['ann'], ['ann', 'bob', ...watchers]],
  ['odin/elm/status/new', [], []],
  ['odin/elm/pair/bob/ann', ['ann'], ['bob']],
  ['odin/elm/pair/new/bob', ['bob'], []],
  ['odin/elm/pair/ann/new', [], []],
  ['odin/elm/setup/roster', [service], ['ann', 'bob', ...watchers]],
  ['odin/elm/setup/keys/bob/ann', ['ann', service], ['bob', service]],
  ['odin/elm/setup/keys/new/bob', ['bob', service], [service]],
  ['odin/elm/setup/enrol/ann', ['ann'], [service]],
  ['odin/elm/setup/enrol/new', ['new'], [service]],
  ['odin/elm/setup/reply/ann', [service], ['ann', service]],
  ['odin/elm/setup/reply/new', [service], ['new', service]],
  ['homeassistant/binary_sensor/odin_elm_ann/frost/config', ['ann'], watchers],
  ['homeassistant/status', ['hass'], ['ann', 'bob', ...watchers]],
  ['homeassistant/switch/odin_elm_ann/frost/config', [], []],
  ['odin/oak/decision/frost/ann', [], []],
  ['odin/elm/decision/frost/ann/more', [], []],
  ['$SYS/broker/new/clients', [], []],
];

/** The writer's name, but where only a real config gets through. */
const payloadFrom = (writer: string, topic: string) =>
  writer === 'ann' && topic === topics.discovery('ann', 'frost') ? JSON.stringify(ANN_FROST_CONFIG) : writer;

const onlyNotAuthorized = ({ code }) => expect(code).toBe(0x87);

/** Everyone subscribes to everything and writes their name to every topic. */
async function checkRights(url: string, protocolVersion: 4 | 5, serviceAlsoWrites?: RegExp) {
  const clients = await Promise.all(everyone.map((username) => client(url, username, { protocolVersion })));
  for (const { mqtt } of clients) await mqtt.subscribeAsync('#');
  for (const [at, { send }] of clients.entries()) {
    await Promise.all(
      EXPECTED.map(([topic]) => send(topic, payloadFrom(everyone[at], topic)).catch(onlyNotAuthorized)),
    );
  }
  for (const [at, { got, sync }] of clients.entries()) {
    await sync();
    const expected = EXPECTED.flatMap(([topic, writers, readers]) => [
      ...(readers.includes(everyone[at])
        ? writers.map((writer) => `${topic} ${payloadFrom(writer, topic)}`)
        : []),
    ]);
    const isExcused = ({ topic, text }) => text === service && serviceAlsoWrites?.test(topic);
    const heard = got.filter((message) => !isExcused(message)).map(({ topic, text }) => `${topic} ${text}`);
    expect(heard.sort(), everyone[at]).toEqual(expected.sort());
  }
}

describe('on the built-in broker', () => {
  it.each([4, 5] as const)(
    'keeps each role to its own topics, and connected, on version %i',
    async (version) => {
      const { url, counts, server } = await broker();
      await checkRights(url, version);
      const allowed = EXPECTED.flatMap(([, writers]) => writers).length;
      expect(counts).toEqual({
        connection: everyone.length,
        message: allowed,
        'denied-publish': EXPECTED.length * everyone.length - allowed,
      });
      expect(server.clients).toBe(everyone.length);
    },
  );

  it('filters retained messages by the same rights, and retains no pair message', async () => {
    const { url } = await broker();
    for (const username of everyone) {
      const { send } = await client(url, username);
      await Promise.all(EXPECTED.map(([topic]) => send(topic, payloadFrom(username, topic), true)));
    }
    for (const username of everyone) {
      const { mqtt, got, sync } = await client(url, username);
      await mqtt.subscribeAsync('#');
      await sync();
      const expected = EXPECTED.filter(
        ([topic, , readers]) => readers.includes(username) && !/pair/.test(topic),
      );
      expect(got.map(({ topic }) => topic).sort()).toEqual(expected.map(([topic]) => topic).sort());
      expect(got.every(({ retain }) => retain)).toBe(true);
    }
  });

  it.each([
    ['ann', topics.pair('bob', '+')],
    ['ann', topics.keys('bob', '+')],
    ['ann', topics.decision('+', '+')],
    ['new', topics.roster],
    ['hass', 'odin/elm/pair/#'],
    ['hass', topics.enrol('+')],
    ['ann', '$SYS/#'],
    [service, topics.pair('+', '+')],
  ])('refuses %s a subscription to %s, and keeps the connection', async (username, filter) => {
    const { url, counts } = await broker();
    const { mqtt, sync } = await client(url, username);
    await expect(mqtt.subscribeAsync(filter)).rejects.toMatchObject({ packet: { granted: [128] } });
    await sync();
    expect(counts['denied-subscribe']).toBe(1);
  });

  it('lets the service clear what a member retained', async () => {
    const { url } = await broker();
    const [ann, setup, hass] = await Promise.all(['ann', service, 'hass'].map((name) => client(url, name)));
    const own = ['decision', 'detail'].map((kind) => topics[kind]('frost', 'ann'));
    own.push(topics.status('ann'), topics.discovery('ann', 'frost'));
    for (const topic of own) await ann.send(topic, payloadFrom('ann', topic), true);
    await hass.mqtt.subscribeAsync('#');
    for (const topic of own) await setup.send(topic, '', true);
    await hass.mqtt.subscribeAsync('+/#');
    await hass.sync();
    expect(hass.texts()).toEqual(['ann', 'ann', 'ann', JSON.stringify(ANN_FROST_CONFIG), '', '', '', '']);
  });

  it('takes only valid names where a rule has a wildcard', async () => {
    const { url, counts } = await broker();
    const [ann, setup] = await Promise.all(['ann', service].map((name) => client(url, name)));
    for (const rule of ['', 'Frost', 'é', 'x'.repeat(33), 'a\n'])
      await ann.send(topics.decision(rule, 'ann'), 'ON');
    await setup.send('homeassistant/binary_sensor/odin_oak_ann/frost/config', '');
    expect(counts).toEqual({ connection: 2, 'denied-publish': 6 });
  });

  it('keeps Home Assistant connected, with its will, whatever it subscribes to', async () => {
    const { url, lines } = await broker();
    const ann = await client(url, 'ann');
    await ann.mqtt.subscribeAsync('homeassistant/status');
    const will = { topic: 'homeassistant/status', payload: Buffer.from('offline') };
    const hass = await client(url, 'hass', { will, clean: false, clientId: 'ha' });
    const filters = [
      'homeassistant/#',
      'odin/+/decision/+/+',
      'odin/#',
      'tasmota/discovery/#',
      'zigbee2mqtt/+',
    ];
    await expect(hass.mqtt.subscribeAsync(filters)).rejects.toMatchObject({
      packet: { granted: [0, 0, 0, 128, 128] },
    });
    await hass.mqtt.publishAsync('homeassistant/status', 'online', { qos: 2 });
    await ann.send(topics.decision('frost', 'ann'), 'ON');
    await hass.sync();
    expect(hass.texts()).toEqual(['online', 'ON']);
    expect(lines).toEqual([]);
    hass.mqtt.stream.destroy();
    await until(() => ann.got.length === 2);
    expect(ann.texts()).toEqual(['online', 'offline']);
  });
});

describe('the Mosquitto ACL', () => {
  it.skipIf(skipMosquitto)('gives the same rights on a real Mosquitto', async () => {
    const users = Object.fromEntries(everyone.map((username) => [username, passwordOf(username)]));
    const mosquitto = await startMosquitto({ users, acl: mosquittoAcl('elm', ACCOUNTS) });
    onTestFinished(mosquitto.stop);
    // An ACL cannot tell an empty payload from another.
    await checkRights(
      mosquitto.url,
      4,
      /^odin\/elm\/(decision|detail|status|setup\/enrol)\/|\/binary_sensor\//,
    );
  });

  it('has one block for a member and its new invitation', () => {
    const both = mosquittoAcl('elm', [account('ann', 'member'), account('ann', 'invitee')]);
    expect(both).toBe(mosquittoAcl('elm', [account('ann', 'member')]));
  });

  it.each(['+', 'a/b', 'a\ntopic #', '', service])('refuses a member named %j', (username) => {
    expect(() => mosquittoAcl('elm', [account(username, 'member')])).toThrow(/account name .* is not valid/);
  });
});
