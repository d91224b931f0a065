// Holds the tables to the source. When this fails, it prints the file's calls. For a new one, add a row to
// draws.ts, uses.ts or derivations*.ts (or count it in the row that tests it), and a weakening to
// test/rigs/weakenings/.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { derivations } from './derivations.js';
import { draws } from './draws.js';
import { contexts, uses } from './uses.js';

const FOLDERS = ['protocol', 'services/lib/enrolment', 'services/lib/storage'];

/** Calls that guard no secret. */
const harmless = {
  'the order of meetings': { sites: { 'protocol/gossip/schedule.ts': 1 } },
  'the order of seats': { sites: { 'protocol/committee/line.ts': 1 } },
  "the time of a link's renewal": { sites: { 'protocol/link/renewals.ts': 1, 'protocol/node.ts': 1 } },
  "the order of an overlay's rings": { sites: { 'protocol/roster/topology.ts': 1 } },
  'the checksum of a pasted text': { sites: { 'services/lib/enrolment/pasted.ts': 1 } },
  "a file's checksum, and its draft's name": { sites: { 'services/lib/storage/stored.ts': 2 } },
};

const CALLEES = [
  'random(?!Scalar)\\w*|systemRandom|getRandomValues|generateKey\\w*|keygen|setByCSPRNG|newId|newSecret',
  'derive|hash|hashLabel|hmac|hkdf\\w*|sha\\d\\w*|shake\\d+|blake\\w+|scrypt\\w*|pbkdf2\\w*|sign',
  'create(?:Hash|Hmac|Cipheriv|Decipheriv)|diffieHellman|subtle\\.\\w+|keyFor|masksOf|comparisonOf',
].join('|');

/** A call of one of those, or any call whose first or last argument is the source. */
const SOURCE = '(?:\\w+\\.)*(?:random|systemRandom)';
const SITE = new RegExp(
  `(?<!function )\\b(?:${CALLEES})\\((?!\\)?\\w*: )|\\b${SOURCE},?\\s*\\)(?! \\{| =>)|(?<!new \\w+)\\(${SOURCE},`,
  'g',
);

function sitesIn(text) {
  const code = text.replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, (comment) => comment.replace(/[^\n]/g, ''));
  const lines = text.split('\n');
  return [...code.matchAll(SITE)].map(({ index }) => {
    const line = code.slice(0, index).split('\n').length;
    return `${line}: ${lines[line - 1].trim()}`;
  });
}

/** These neither draw nor derive. */
const INERT = 'createECDH|ECDH|createPrivateKey|createPublicKey|verify|timingSafeEqual|type .*';
const KNOWN = new RegExp(`^(?:${CALLEES}|${INERT})$`);

/** What would hide a call from the search: a primitive that it does not know, or the source by another name. */
function blindSpotsIn(text) {
  const imports = text.matchAll(
    /import ([^;]+) from '(?:(?:node:)?crypto|@noble\/(?:hashes|ciphers)[^']*)'/g,
  );
  const primitives = [...imports].flatMap(([, names]) => names.split(/[{},]/).map((name) => name.trim()));
  const sources = [...text.matchAll(/(\w+)\??: Random\b/g)].map(([, name]) => name);
  return [...primitives, ...sources].filter((name) => name !== '' && !KNOWN.test(name));
}

const files = FOLDERS.flatMap((folder) =>
  readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`),
).filter((file) => file.endsWith('.ts'));

test('the search knows every primitive and every name of the source', () => {
  const unknown = files.flatMap((file) =>
    blindSpotsIn(readFileSync(file, 'utf8')).map((name) => `${file}: ${name}`),
  );
  expect(unknown, 'add each to CALLEES or INERT').toEqual([]);
});

test('the tables answer for every draw and derivation in the source', () => {
  const listed = new Map();
  for (const { sites = {} } of [draws, uses, contexts, derivations, harmless].flatMap(Object.values))
    for (const [file, count] of Object.entries(sites)) listed.set(file, (listed.get(file) ?? 0) + count);
  const mismatches = [...new Set([...files, ...listed.keys()])]
    .map((file) => ({
      file,
      listed: listed.get(file) ?? 0,
      found: files.includes(file) ? sitesIn(readFileSync(file, 'utf8')) : [],
    }))
    .filter(({ listed, found }) => listed !== found.length);
  expect(mismatches).toEqual([]);
});

test.each([
  ['const pad = this.random(32);', 1],
  ['const coin = Math.random() < 0.5 ? randomInt(2) : links.newId();', 3],
  ['const shares = split(\n  value,\n  this.random,\n);', 1],
  ['const pads = drawPads(random, 2);', 1],
  ["const key = hash('sha256', derive(seed, 32, 'triples'));", 2],
  ["const stream = createCipheriv('aes-128-ctr', key, iv);", 1],
  ['// random(32)\nfunction derive(seed: Buffer, random: Random): void {}', 0],
])('the search finds the calls in %j', (text, count) => {
  expect(sitesIn(text)).toHaveLength(count);
});

test.each([
  ["import {\n  hash,\n  webcrypto,\n  type KeyObject,\n} from 'node:crypto';", ['webcrypto']],
  ["import { randomBytes as noise } from 'node:crypto';", ['randomBytes as noise']],
  ["import * as all from '@noble/hashes/sha2.js';", ['* as all']],
  ['function deal(rng: Random, random: Random) {}', ['rng']],
])('the search owns up to its blind spots in %j', (text, names) => {
  expect(blindSpotsIn(text)).toEqual(names);
});
