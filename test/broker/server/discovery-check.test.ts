import fc from 'fast-check';
import { expect, it } from 'vitest';
import { rightsOf, SERVICE_USERNAME, writeCheckOf } from '../../../broker/access.js';
import { discoveryFault } from '../../../broker/server/discovery-check.js';
import { NAME } from '../../../input/name.js';
import { unverified } from '../../../protocol/crypto/signed.js';
import { parseRoster } from '../../../protocol/roster/roster.js';
import { startDiscovery } from '../../../services/agent/announcing/discovery.js';
import { isLeftOver } from '../../../services/setup/leftovers.js';
import { roster } from '../../services/monitor/stage.js';
import { broker, client, ANN_FROST_CONFIG as frost, topics, until } from '../rig.js';

const rosterOf = (node, rule) => parseRoster(unverified('roster', roster([node], [rule])[1]));
const frostTopic = topics.discovery('ann', 'frost');
const changed = (changes) => JSON.stringify({ ...frost, ...changes });
const onDevice = (changes) => changed({ device: { ...frost.device, ...changes } });

async function watched() {
  const running = await broker();
  const hass = await client(running.url, 'hass');
  await hass.mqtt.subscribeAsync('homeassistant/#');
  return { ...running, hass, ann: await client(running.url, 'ann', { protocolVersion: 5 }) };
}

it("takes a released agent's config, the node's own entity, and their removal", async () => {
  const { ann, hass, url } = await watched();
  const terms = changed({
    name: 'Are new terms waiting for consent?',
    unique_id: 'odin.elm.ann._terms',
    default_entity_id: 'binary_sensor.odin_elm_ann_terms',
    state_topic: topics.status('ann'),
    device_class: 'problem',
    entity_category: 'diagnostic',
    payload_on: 'yes',
    payload_off: 'no',
    value_template: "{{ 'yes' if value_json.state == 'waiting' else 'no' }}",
  });
  await ann.send(frostTopic, changed({}));
  await ann.send(topics.discovery('ann', '_terms'), terms);
  await ann.send(frostTopic, '');
  await (await client(url, SERVICE_USERNAME)).send(topics.discovery('ann', '_terms'), '');
  await hass.sync();
  expect(hass.texts()).toEqual([changed({}), terms, '', '']);
  for (const topic of [topics.discovery('ann', '_other'), topics.decision('_terms', 'ann')])
    await expect(ann.send(topic, '')).rejects.toMatchObject({ code: 0x87 });
});

it('takes what the agent publishes, whatever the names', () => {
  const name = fc.stringMatching(NAME);
  const property = fc.property(name, name, name, (network, node, objectId) => {
    const mayWrite = writeCheckOf(network, rightsOf(network, { username: node, role: 'member' }));
    const faults = [];
    const publish = (topic, payload) => {
      if (topic.endsWith(`/${objectId}/config`))
        faults.push(discoveryFault({ network, node, objectId, mayWrite }, Buffer.from(payload)));
    };
    startDiscovery({ node, publish }).setRoster({ ...rosterOf(node, objectId), network });
    expect(faults).toEqual([undefined]);
  });
  fc.assert(property, { seed: 1883 });
});

it.each([
  ['"state_topic" is', changed({ state_topic: topics.decision('frost', 'bob') })],
  ['"state_topic" is', changed({ state_topic: topics.decision('+', 'ann') })],
  ['"availability_topic" is', changed({ availability_topic: topics.status('bob') })],
  ['"json_attributes_topic" is', changed({ json_attributes_topic: 'zigbee2mqtt/front-door' })],
  ['"unique_id" is', changed({ unique_id: 'odin.elm.bob.frost' })],
  ['"default_entity_id" is', changed({ default_entity_id: 'binary_sensor.odin_elm_bob_frost' })],
  ['"default_entity_id" is', changed({ default_entity_id: undefined })],
  ['"device.identifiers" is', onDevice({ identifiers: ['odin.elm.bob'] })],
  ['"device.identifiers" is', onDevice({ identifiers: ['odin.elm.ann', 'odin.elm.bob'] })],
  ['"device.name" is', onDevice({ name: 'elm bob' })],
  ['"value_template" is', changed({ value_template: "{{ states('lock.front') }}" })],
  ['"value_template" is', changed({ value_template: '{{ value }}{% for a in range(9) %}{% endfor %}' })],
  ['key "device.connections"', onDevice({ connections: [['mac', '02:00:00:00:00:01']] })],
  ['key "device.ids"', onDevice({ ids: ['odin.elm.bob'] })],
  ['key "command_topic"', changed({ command_topic: topics.status('ann') })],
  ['key "availability"', changed({ availability: [{ topic: topics.status('bob') }] })],
  ['key "stat_t"', changed({ stat_t: topics.decision('frost', 'bob') })],
  ['key "uniq_id"', changed({ uniq_id: 'odin.elm.bob.frost' })],
  ['key "~"', changed({ '~': 'zigbee2mqtt' })],
  ['key "object_id"', changed({ object_id: 'front_door' })],
  ['not a JSON object', 'ON'],
  ['not a JSON object', '[]'],
  ['more than 4096 bytes', changed({ name: 'x'.repeat(4096) })],
])('drops config %#, and logs: %s', async (cause, payload) => {
  const { ann, hass, lines } = await watched();
  await expect(ann.send(frostTopic, payload, true)).rejects.toMatchObject({ code: 0x99 });
  await hass.mqtt.subscribeAsync('#');
  await hass.sync();
  expect(hass.got).toEqual([]);
  expect(lines).toEqual([expect.stringContaining(cause)]);
});

it('holds a will, and a client on 3.1.1, to the same', async () => {
  const { url, hass, server, counts } = await watched();
  const payload = changed({ state_topic: topics.decision('frost', 'bob') });
  const ann = await client(url, 'ann', { will: { topic: frostTopic, payload: Buffer.from(payload) } });
  await ann.send(frostTopic, payload);
  ann.mqtt.stream.destroy();
  await until(() => server.clients === 2);
  await hass.sync();
  expect(hass.got).toEqual([]);
  expect(counts['denied-publish']).toBe(2);
});

it("leaves the node's own entity on the broker for as long as the node is invited", () => {
  const ours = rosterOf('ann', 'frost');
  expect(
    ['ann', 'bob'].map((node) =>
      isLeftOver(ours, topics.discovery(node, '_terms'), (name) => name === 'ann'),
    ),
  ).toEqual([false, true]);
});
