/** Home Assistant's birth and will topic. */
export const HOME_ASSISTANT_STATUS = 'homeassistant/status';

/** In a discovery topic, in place of a rule: the entity that tells of the node's terms. No rule has this name. */
export const TERMS_OBJECT_ID = '_terms';

interface Topics {
  decision(rule: string, node: string): string;
  detail(rule: string, node: string): string;
  status(node: string): string;
  pair(to: string, from: string): string;
  terms(node: string): string;
  roster: string;
  staged: string;
  keys(holder: string, maker: string): string;
  enrol(node: string): string;
  reply(node: string): string;
  discovery(node: string, rule: string): string;
}

export type Topic =
  | { kind: 'decision' | 'detail' | 'discovery'; rule: string; node: string }
  | { kind: 'status' | 'terms' | 'enrol' | 'reply'; node: string }
  | { kind: 'pair'; to: string; from: string }
  | { kind: 'keys'; holder: string; maker: string }
  | { kind: 'roster' }
  | { kind: 'staged' };

/** Pass `+` for a name to get a filter. */
export function topicsOf(network: string): Topics {
  const root = `odin/${network}`;
  return {
    decision: (rule, node) => `${root}/decision/${rule}/${node}`,
    detail: (rule, node) => `${root}/detail/${rule}/${node}`,
    status: (node) => `${root}/status/${node}`,
    pair: (to, from) => `${root}/pair/${to}/${from}`,
    terms: (node) => `${root}/terms/${node}`,
    roster: `${root}/setup/roster`,
    staged: `${root}/setup/staged`,
    keys: (holder, maker) => `${root}/setup/keys/${holder}/${maker}`,
    enrol: (node) => `${root}/setup/enrol/${node}`,
    reply: (node) => `${root}/setup/reply/${node}`,
    discovery: (node, rule) =>
      `homeassistant/binary_sensor/${node === '+' ? node : `odin_${network}_${node}`}/${rule}/config`,
  };
}

/** How a node's discovery must name an entity and its device. Names hold no ".", so the unique ids never collide. */
export function discoveryIdsOf(
  network: string,
  node: string,
  objectId: string,
): Record<'uniqueId' | 'entityId' | 'deviceId' | 'deviceName', string> {
  const deviceId = `odin.${network}.${node}`;
  const slug = `odin_${network}_${node}_${objectId}`.replace(/[_-]+/g, '_').replace(/_$/, '');
  return {
    uniqueId: `${deviceId}.${objectId}`,
    entityId: `binary_sensor.${slug}`,
    deviceId,
    deviceName: `${network} ${node}`,
  };
}

const LEVEL = '([^/]*)';

/** Nearly every message has such a topic, so it is tried first and by itself. */
const PAIR = new RegExp(`^${topicsOf(LEVEL).pair(LEVEL, LEVEL)}$`);

/** Undefined for a topic that is not one of this network's. */
export function parseTopic(network: string, topic: string): Topic | undefined {
  const pair = PAIR.exec(topic);
  if (pair?.[1] === network) return { kind: 'pair', to: pair[2] ?? '', from: pair[3] ?? '' };
  const topics = topicsOf(network);
  const levels = topic.split('/');
  const [first = '', last = ''] = levels.slice(-2);
  for (const kind of ['decision', 'detail'] as const) {
    if (topic === topics[kind](first, last)) return { kind, rule: first, node: last };
  }
  for (const kind of ['status', 'terms', 'enrol', 'reply'] as const) {
    if (topic === topics[kind](last)) return { kind, node: last };
  }
  if (topic === topics.keys(first, last)) return { kind: 'keys', holder: first, maker: last };
  if (topic === topics.roster) return { kind: 'roster' };
  if (topic === topics.staged) return { kind: 'staged' };
  const node = levels[2]?.slice(`odin_${network}_`.length) ?? '';
  return topic === topics.discovery(node, first) ? { kind: 'discovery', rule: first, node } : undefined;
}
