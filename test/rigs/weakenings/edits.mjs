// A weakening has a `name`, says `how` it weakens that, and has `edits` to the source, each [file, from, to].
import { readFileSync } from 'node:fs';

const within = (folder) => (name) => `${folder}/${name}.ts`;

export const [committee, crypto, gossip, link, roster] = [
  'committee',
  'crypto',
  'gossip',
  'link',
  'roster',
].map((folder) => within(`protocol/${folder}`));
export const consent = within('services/lib/consent');
export const enrolment = within('services/lib/enrolment');

export const titleOf = ({ name, how }) => `${name}: ${how}`;

export const escaped = (text) => text.replace(/[^\w\s]/g, '\\$&');

/** Text matches however its lines are broken. */
const patternOf = (from) =>
  typeof from === 'string' ? new RegExp(escaped(from).replace(/\s+/g, '\\s+'), 'g') : from;

/** The weakened text of each file, or undefined if an edit finds nothing to change, or too much. */
export function weakened({ edits, isSingle }) {
  const texts = new Map();
  for (const [file, from, to] of edits) {
    const before = texts.get(file) ?? readFileSync(file, 'utf8');
    if (isSingle && before.match(patternOf(from))?.length !== 1) return undefined;
    texts.set(file, before.replaceAll(patternOf(from), to));
    if (texts.get(file) === before) return undefined;
  }
  return texts;
}
