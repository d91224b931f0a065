// Home Assistant's MQTT discovery: a device for the node, with a binary sensor for each rule.
// ON, OFF, None, online and offline are Home Assistant's default payloads, so no key names them.
import { HOME_ASSISTANT_STATUS, topicsOf } from '../../broker/topics.js';
import type { Roster } from '../../protocol/roster/roster.js';

interface DiscoveryOptions {
  node: string;
  /** Retained, at QoS 1. */
  publish(topic: string, payload: string): void;
}

export interface Discovery {
  /** Announces the roster's rules, and removes those that went. */
  setRoster(roster: Roster): void;
  announce(): void;
  onMessage(topic: string, payload: Buffer | string): void;
}

function configOf(network: string, node: string, rule: string): string {
  const topics = topicsOf(network);
  // Names may hold "_" but no ".", so these ids never collide.
  const device = `odin.${network}.${node}`;
  const slug = `odin_${network}_${node}_${rule}`.replace(/[_-]+/g, '_').replace(/_$/, '');
  return JSON.stringify({
    name: rule,
    unique_id: `${device}.${rule}`,
    default_entity_id: `binary_sensor.${slug}`,
    state_topic: topics.decision(rule, node),
    json_attributes_topic: topics.detail(rule, node),
    availability_topic: topics.status(node),
    qos: 1,
    device: { identifiers: [device], name: `${network} ${node}`, manufacturer: 'ODIN', model: 'Node' },
    origin: { name: 'ODIN' },
  });
}

export function startDiscovery({ node, publish }: DiscoveryOptions): Discovery {
  /** A removed rule stays, with an empty payload: its removal may have been sent while the broker was away. */
  const configs = new Map<string, string>();

  function announce(): void {
    for (const [topic, payload] of configs) publish(topic, payload);
  }

  return {
    announce,
    setRoster(roster) {
      for (const topic of configs.keys()) configs.set(topic, '');
      const isMember = roster.members.some(({ name }) => name === node);
      for (const { name } of isMember ? roster.rules : []) {
        configs.set(topicsOf(roster.network).discovery(node, name), configOf(roster.network, node, name));
      }
      announce();
    },
    onMessage(topic, payload) {
      if (topic === HOME_ASSISTANT_STATUS && payload.toString() === 'online') announce();
    },
  };
}
