import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { HOME_ASSISTANT_STATUS } from '../../../broker/topics.js';
import { unverified } from '../../../protocol/crypto/signed.js';
import { parseRoster } from '../../../protocol/roster/roster.js';
import { startDiscovery } from '../../../services/agent/announcing/discovery.js';
import { revoke } from '../../../services/setup/operator.js';
import { eventually, startNetwork } from '../../network.js';
import { roster } from '../monitor/stage.js';

const NODES = ['a', 'b', 'c', 'd'];

const topicOf = (node: string, rule: string) =>
  `homeassistant/binary_sensor/odin_test_${node}/${rule}/config`;

test('a real network announces its sensors, again after a birth, and removes those that go', async () => {
  const high = { channel: 'level', above: 0 };
  const network = await startNetwork(NODES, { rules: { high, low: { channel: 'level', below: 0 } } });
  const { held } = network;
  const configs = () => [...held.keys()].filter((topic) => topic.startsWith('homeassistant/')).sort();
  const announced = (nodes: string[], rules: string[]) =>
    eventually(() =>
      expect(configs()).toEqual(nodes.flatMap((node) => rules.map((rule) => topicOf(node, rule)))),
    );

  await announced(NODES, ['high', 'low']);
  await network.round(NODES, { decision: true, members: 4 });
  const config = JSON.parse(held.get(topicOf('a', 'high')));
  await eventually(() => {
    expect([held.get(config.state_topic), held.get(config.availability_topic)]).toEqual(['ON', 'online']);
    expect(JSON.parse(held.get(config.json_attributes_topic))).toMatchObject({ node: 'a', rule: 'high' });
  });
  expect(new Set(configs().map((topic) => JSON.parse(held.get(topic)).unique_id)).size).toBe(8);

  // Home Assistant restarts: it knows nothing, and says so.
  for (const topic of configs()) held.delete(topic);
  network.connection.publish(HOME_ASSISTANT_STATUS, 'online', { qos: 1 });
  await announced(NODES, ['high', 'low']);

  // A node that is off cannot remove its own configs.
  await network.stop('d');
  await eventually(() => expect(held.get('odin/test/status/d')).toBe('offline'));
  revoke(...network.operator(), 'd');
  await announced(['a', 'b', 'c'], ['high', 'low']);

  await network.stop('SETUP');
  network.edit({ rules: { high } });
  await network.start('SETUP');
  await announced(['a', 'b', 'c'], ['high']);
});

function discover(node: string) {
  const sent: [string, string][] = [];
  const discovery = startDiscovery({ node, publish: (topic, payload) => sent.push([topic, payload]) });
  function setRules(rules: string[], network = 'elm') {
    discovery.setRoster({ ...parseRoster(unverified('roster', roster([node], rules)[1])), network });
  }
  return { sent, discovery, setRules };
}

test('the manual shows the message that is sent', () => {
  const manual = readFileSync('docs/contributing/architecture.md', 'utf8');
  const { sent, setRules } = discover('house-3');
  setRules(['frost'], 'elm-street');
  expect(manual).toContain(sent[0][0]);
  expect(JSON.parse(sent[0][1])).toEqual(JSON.parse(manual.split('```json')[1].split('```')[0]));
});

test('a removal is sent again on a reconnect, and only a birth brings an announcement', () => {
  const { sent, discovery, setRules } = discover('a');
  setRules(['frost']);
  setRules([]);
  sent.length = 0;
  discovery.onMessage(HOME_ASSISTANT_STATUS, Buffer.from('offline'));
  discovery.onMessage('odin/elm/status/b', Buffer.from('online'));
  discovery.announce();
  expect(sent).toEqual([['homeassistant/binary_sensor/odin_elm_a/frost/config', '']]);
});

test('odd names give distinct unique ids and valid entity ids', () => {
  const [first, second] = [
    ['a_b', 'c-'],
    ['a', 'b_c-'],
  ].map(([node, rule]) => {
    const { sent, setRules } = discover(node);
    setRules([rule]);
    return JSON.parse(sent[0][1]);
  });
  expect(first.unique_id).not.toBe(second.unique_id);
  expect(first.default_entity_id).toBe('binary_sensor.odin_elm_a_b_c');
});
