// Home Assistant's MQTT discovery: a device for the node, with a binary sensor for each rule.
// ON, OFF, None, online and offline are Home Assistant's default payloads, so no key names them.
//
// The household's own broker gets more. The hub's must not: a released hub hangs up on a key or an entity that
// it does not know, and the page's address is no business of the neighbours.
import { discoveryIdsOf, HOME_ASSISTANT_STATUS, TERMS_OBJECT_ID, topicsOf } from '../../../broker/topics.js';
import type { Roster } from '../../../protocol/roster/roster.js';

/** A power cut that takes the broker too sends no will, so at home an entity lasts only so long unrefreshed. */
export const EXPIRY_SECONDS = 90;

const HUB_OBJECT_ID = '_hub';

export const hubTopic = (network: string, node: string): string => `odin/${network}/hub/${node}`;
export const reasonTopic = (network: string, rule: string, node: string): string =>
  `odin/${network}/reason/${rule}/${node}`;

export interface DiscoveryOptions {
  node: string;
  /** Retained, at QoS 1. */
  publish(topic: string, payload: string): void;
  /** Only on the household's own broker. */
  home?: { pageUrl: string | undefined } | undefined;
}

export interface Discovery {
  /** Announces the roster's rules, and removes those that went. */
  setRoster(roster: Roster): void;
  /** Only a member that asks has an entity for its terms. */
  setAsks(network: string, asks: boolean): void;
  announce(): void;
  onMessage(topic: string, payload: Buffer | string): void;
}

type Message = [topic: string, payload: string];
type Keys = { name: string; state_topic: string } & Record<string, string>;

export function startDiscovery({ node, publish, home }: DiscoveryOptions): Discovery {
  /** A removed rule stays, with an empty payload: its removal may have been sent while the broker was away. */
  const configs = new Map<string, string>();
  let terms: Message | undefined;

  function entity(network: string, objectId: string, { name, ...keys }: Keys): Message {
    const topics = topicsOf(network);
    const { uniqueId, entityId, deviceId, deviceName } = discoveryIdsOf(network, node, objectId);
    const config = {
      name,
      unique_id: uniqueId,
      default_entity_id: entityId,
      ...keys,
      availability_topic: topics.status(node),
      expire_after: home && EXPIRY_SECONDS,
      qos: 1,
      device: {
        identifiers: [deviceId],
        name: deviceName,
        manufacturer: 'ODIN',
        model: 'Node',
        configuration_url: home?.pageUrl,
      },
      origin: { name: 'ODIN' },
    };
    return [topics.discovery(node, objectId), JSON.stringify(config)];
  }

  function reasonEntity(network: string, rule: string): Message {
    const { uniqueId, entityId } = discoveryIdsOf(network, node, rule);
    const asSensor = (text: string): string => text.replace('binary_sensor', 'sensor');
    const [topic, config] = entity(network, rule, {
      name: `${rule} reason`,
      unique_id: `${uniqueId}.reason`,
      default_entity_id: `${asSensor(entityId)}_reason`,
      state_topic: reasonTopic(network, rule, node),
      entity_category: 'diagnostic',
    });
    return [asSensor(topic), config];
  }

  function* entitiesOf({ network, rules }: Roster): Generator<Message> {
    const topics = topicsOf(network);
    for (const { name } of rules) {
      yield entity(network, name, {
        name,
        state_topic: topics.decision(name, node),
        json_attributes_topic: topics.detail(name, node),
      });
      if (home) yield reasonEntity(network, name);
    }
    if (!home) return;
    yield entity(network, HUB_OBJECT_ID, {
      name: 'Hub',
      state_topic: hubTopic(network, node),
      json_attributes_topic: hubTopic(network, node),
      value_template: "{{ 'ON' if value_json.inReach else 'OFF' }}",
      device_class: 'connectivity',
      entity_category: 'diagnostic',
    });
  }

  function announce(): void {
    for (const message of configs) publish(...message);
    if (terms) publish(...terms);
  }

  return {
    announce,
    setRoster(roster) {
      for (const topic of configs.keys()) configs.set(topic, '');
      const isMember = roster.members.some(({ name }) => name === node);
      for (const message of isMember ? entitiesOf(roster) : []) configs.set(...message);
      announce();
    },
    setAsks(network, asks) {
      const [topic, config] = entity(network, TERMS_OBJECT_ID, {
        name: 'Terms waiting',
        state_topic: topicsOf(network).terms(node),
        value_template: "{{ 'ON' if value_json.waiting else 'OFF' }}",
        device_class: 'problem',
        entity_category: 'diagnostic',
      });
      const payload = asks ? config : '';
      if (terms?.[1] !== payload) publish(topic, payload);
      terms = [topic, payload];
    },
    onMessage(topic, payload) {
      if (topic === HOME_ASSISTANT_STATUS && payload.toString() === 'online') announce();
    },
  };
}
