// The parts of a device's message: a place in its JSON, a number with its unit, a time and a state.
import { parseNumber } from '../../input/number.js';
import { converter } from '../units.js';

/** Undefined for text that is no JSON. */
export function jsonOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const STEP = /\[\s*(['"])(.*?)\1\s*\]|[^.[\]]+/g;

/** `meter['16.7.0'].values[0]` has three. */
export function keysOf(path: string): string[] {
  return [...path.replace(/^\$/, '').matchAll(STEP)].map(([plain, , quoted]) => quoted ?? plain);
}

const isBranch = (node: unknown): node is Record<string, unknown> =>
  typeof node === 'object' && node !== null;

const MOST_KEYS_SHOWN = 16;

/** Names keys alone, since a value may be a reading. */
function contentsOf(branch: object): string {
  const keys = Object.keys(branch);
  const shown = keys.slice(0, MOST_KEYS_SHOWN).map((key) => JSON.stringify(key.slice(0, 40)));
  if (keys.length > shown.length) shown.push('…');
  return keys.length > 0 ? `the keys found are ${shown.join(', ')}` : 'no keys were found';
}

export type Found =
  /** For a value that is itself an object or a list, `hint` names its keys. */
  | { kind: 'value'; value: unknown; hint?: string }
  /** An object lacks the key, or the path goes on where the message has a plain value. */
  | { kind: 'absent' | 'blocked'; hint: string };

export function find(json: unknown, keys: string[]): Found {
  let node = json;
  let parent: object = {};
  for (const key of keys) {
    if (!isBranch(node)) return { kind: 'blocked', hint: contentsOf(parent) };
    if (!Object.hasOwn(node, key)) return { kind: 'absent', hint: contentsOf(node) };
    [parent, node] = [node, node[key]];
  }
  return { kind: 'value', value: node, hint: isBranch(node) ? contentsOf(node) : undefined };
}

export function valueAt(json: unknown, keys: string[]): unknown {
  const found = find(json, keys);
  return found.kind === 'value' ? found.value : undefined;
}

/** Radios send the same id as 1 or as "1". */
export function isSame(value: unknown, wanted: string | number | boolean): boolean {
  if (value === undefined || typeof value === 'object') return false;
  return typeof wanted === 'number'
    ? parseNumber(String(value)) === wanted
    : String(value) === String(wanted);
}

const SWITCH_WORDS = new Map([
  ['on', 1],
  ['true', 1],
  ['off', 0],
  ['false', 0],
]);

/** A P1 meter writes `01.193*kW`. */
const WITH_UNIT = /^([^\p{L}%°˚℃℉*]{1,64}(?:e[+-]?\d{1,3})?)\s?\*?([\p{L}%°˚℃℉].{0,15})$/iu;

/** In `unit`. A number may carry that unit or another of the same quantity. */
export function numberOf(value: unknown, unit: string): number | undefined {
  if (typeof value === 'object') return undefined;
  const text = String(value).trim();
  const bare = SWITCH_WORDS.get(text.toLowerCase()) ?? parseNumber(text);
  if (bare !== undefined) return bare;
  const [, digits = '', suffix = ''] = WITH_UNIT.exec(text) ?? [];
  const number = parseNumber(digits);
  return number === undefined ? undefined : converter(suffix, unit)?.(number);
}

const ISO_8601 =
  /^(\d{4})-?(\d\d)-?(\d\d)[T ](\d\d):?(\d\d)(?::?(\d\d)(?:[.,]\d+)?)? ?(?:(Z)|([+-]\d\d):?(\d\d)?)?$/i;

/** As seconds this is in the year 5138, and as milliseconds in 1973. */
const FIRST_MILLISECONDS = 1e11;

/** Milliseconds since 1970. A time with no zone is in this machine's. */
export function timeOf(value: unknown): number | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const text = String(value).trim();
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text) * (Number(text) < FIRST_MILLISECONDS ? 1000 : 1);
  const match = ISO_8601.exec(text);
  if (!match) return undefined;
  const [, year, month, day, hour, minute, second = '00', utc, zoneHours, zoneMinutes = '00'] = match;
  const zone = utc ? 'Z' : zoneHours ? `${zoneHours}:${zoneMinutes}` : '';
  return Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}${zone}`) || undefined;
}

const ONLINE = ['online', 'connected', 'true', '1'];
const OFFLINE = ['offline', 'disconnected', 'connection lost', 'false', '0'];
export const WORDS = [...ONLINE, ...OFFLINE].join(', ');

/** Undefined for a message that says neither. */
export function isOnlineBy(text: string): boolean | undefined {
  const json = jsonOf(text) ?? text;
  const state = isBranch(json) ? json.state : json;
  const word = isBranch(state) ? '' : String(state).trim().toLowerCase();
  if (ONLINE.includes(word)) return true;
  return OFFLINE.includes(word) ? false : undefined;
}
