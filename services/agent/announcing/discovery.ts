// Home Assistant's MQTT discovery: a device for the node, with a binary sensor for each rule.
// ON, OFF, None, online and offline are Home Assistant's default payloads, so no key names them.
import { discoveryIdsOf, HOME_ASSISTANT_STATUS, TERMS_OBJECT_ID, topicsOf } from '../../../broker/topics.js';
import type { Roster } from '../../../protocol/roster/roster.js';

interface DiscoveryOptions {
  node: string;
  /** Retained, at QoS 1. */
  publish(topic: string, payload: string): void;
}

export interface Discovery {
  /** Announces the roster's rules, and removes those that went. */
  setRoster(roster: Roster): void;
  /** Only a member that asks has an entity for its terms. */
  setAsks(network: string, asks: boolean): void;
  announce(): void;
  onMessage(topic: string, payload: Buffer | string): void;
}

function configOf(network: string, node: string, objectId: string): string {
  const topics = topicsOf(network);
  const { uniqueId, entityId, deviceId, deviceName } = discoveryIdsOf(network, node, objectId);
  const isTerms = objectId === TERMS_OBJECT_ID;
  const state = isTerms
    ? {
        state_topic: topics.terms(node),
        value_template: "{{ 'ON' if value_json.waiting else 'OFF' }}",
        device_class: 'problem',
        entity_category: 'diagnostic',
      }
    : { state_topic: topics.decision(objectId, node), json_attributes_topic: topics.detail(objectId, node) };
  return JSON.stringify({
    name: isTerms ? 'Terms waiting' : objectId,
    unique_id: uniqueId,
    default_entity_id: entityId,
    ...state,
    availability_topic: topics.status(node),
    qos: 1,
    device: { identifiers: [deviceId], name: deviceName, manufacturer: 'ODIN', model: 'Node' },
    origin: { name: 'ODIN' },
  });
}

export function startDiscovery({ node, publish }: DiscoveryOptions): Discovery {
  /** A removed rule stays, with an empty payload: its removal may have been sent while the broker was away. */
  const configs = new Map<string, string>();

  const terms = new Map<string, string>();

  function announce(): void {
    for (const [topic, payload] of [...configs, ...terms]) publish(topic, payload);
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
    setAsks(network, asks) {
      const topic = topicsOf(network).discovery(node, TERMS_OBJECT_ID);
      const payload = asks ? configOf(network, node, TERMS_OBJECT_ID) : '';
      if (terms.get(topic) !== payload) publish(topic, payload);
      terms.set(topic, payload);
    },
    onMessage(topic, payload) {
      if (topic === HOME_ASSISTANT_STATUS && payload.toString() === 'online') announce();
    },
  };
}
