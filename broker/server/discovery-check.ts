/**
 * Home Assistant believes a discovery message. Unchecked, a member could pass its own topic off as a
 * neighbour's entity, join another device, or have Home Assistant run a template of its choosing.
 */
import { z } from 'zod';
import type { WriteCheck } from '../access.js';
import { discoveryIdsOf } from '../topics.js';

/** Words that read the message and nothing else, as in `{{ 'ON' if value_json.waiting else 'OFF' }}`. */
const TEMPLATE =
  /^\{\{( (value|value_json(\.[a-z]\w*)*|'[\w -]*'|\d+|==|!=|if|else|and|or|not|true|false|none))+ \}\}$/;

const LARGEST_BYTES = 4096;

const text = z.string().optional();

/** Any other key is refused, and so are Home Assistant's abbreviations, its `~`, and every command topic. */
const ALLOWED_KEYS = z.strictObject({
  name: text,
  unique_id: text,
  default_entity_id: text,
  state_topic: text,
  json_attributes_topic: text,
  availability_topic: text,
  qos: z.literal([0, 1]).optional(),
  device_class: text,
  entity_category: text,
  payload_on: text,
  payload_off: text,
  value_template: z.string().regex(TEMPLATE).optional(),
  device: z.strictObject({ identifiers: z.tuple([z.string()]), name: text, manufacturer: text, model: text }),
  origin: z.strictObject({ name: text }).optional(),
});

interface Entity {
  network: string;
  node: string;
  objectId: string;
  /** The member's right to write, which says what topics are its own. */
  mayWrite: WriteCheck;
}

function jsonOf(payload: Buffer): unknown {
  try {
    return JSON.parse(payload.toString());
  } catch {
    return undefined;
  }
}

function describe(issue: z.core.$ZodIssue | undefined): string {
  const quoted = (path: PropertyKey[]): string => JSON.stringify(path.join('.').slice(0, 60));
  if (issue?.code === 'unrecognized_keys')
    return `the key ${quoted([...issue.path, ...issue.keys.slice(0, 1)])} is not allowed`;
  return issue?.path.length ? `${quoted(issue.path)} is not of the allowed form` : 'it is not a JSON object';
}

/** Why a member may not publish this config, if it may not. It names a key, and never quotes a value. */
export function discoveryFault(
  { network, node, objectId, mayWrite }: Entity,
  payload: Buffer,
): string | undefined {
  if (payload.length > LARGEST_BYTES) return `it has more than ${LARGEST_BYTES} bytes`;
  const { data: config, error } = ALLOWED_KEYS.safeParse(jsonOf(payload));
  if (!config) return describe(error.issues[0]);
  const ids = discoveryIdsOf(network, node, objectId);
  const isOwn: Record<string, boolean> = {
    unique_id: config.unique_id === ids.uniqueId,
    default_entity_id: config.default_entity_id === ids.entityId,
    'device.identifiers': config.device.identifiers[0] === ids.deviceId,
    'device.name': config.device.name === ids.deviceName,
  };
  for (const [key, value] of Object.entries(config)) {
    if (key.endsWith('_topic')) isOwn[key] = mayWrite(String(value), false);
  }
  const foreign = Object.keys(isOwn).find((key) => !isOwn[key]);
  return foreign && `"${foreign}" is not this member's own`;
}
