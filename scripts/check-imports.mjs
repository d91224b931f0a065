// Imports point one way, down the layers of docs/contributing/architecture.md.
// They never run in a circle, not even for types.
// protocol/ also stays pure: no sockets, files, clocks or logging.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const crypto = ['input/', 'protocol/crypto/'];
const roster = [...crypto, 'protocol/roster/'];
/** What the node and its protocols agree on. */
const contract = ['protocol/events.', 'protocol/record.', 'protocol/protocol.', 'protocol/hysteresis.'];
const link = [...roster, 'protocol/link/', 'protocol/events.'];

/** A file belongs to the first layer that its path starts with, and may also import from inside that layer. */
const layers = {
  'input/': [],
  'protocol/crypto/': crypto,
  'protocol/roster/': roster,
  'protocol/link/': link,
  'protocol/gossip/': [...link, ...contract],
  'protocol/committee/': [...link, ...contract],
  'protocol/protocols.': ['protocol/'],
  'protocol/node.': [
    ...link,
    ...contract,
    'protocol/protocols.',
    'protocol/following.',
    'protocol/horizon.',
    'protocol/pace.',
  ],
  'protocol/': [...link, ...contract],
  'broker/client/': ['input/', 'broker/topics.', 'broker/fingerprint.'],
  'broker/server/': ['input/', 'broker/topics.', 'broker/access.', 'broker/fingerprint.'],
  'broker/': ['input/', 'broker/topics.'],
  'sensors/': ['input/'],
  'config/': roster,
  'services/lib/': ['input/', 'protocol/', 'broker/', 'sensors/', 'config/'],
  'services/': ['services/lib/', 'input/', 'protocol/', 'broker/', 'sensors/', 'config/'],
};

const pureModule = /^(node:crypto|@noble\/.*|mcl-wasm|zod)$/;
const impureCall =
  /\b(Date\.now|new Date|performance\.|setTimeout|setInterval|console\.|process\.|Math\.random)/;

const layerOf = (path) => Object.keys(layers).find((start) => path.startsWith(start));

/** By file, the project's files that it imports. */
const graph = new Map();

function* faults(file) {
  graph.set(file, []);
  const layer = layerOf(file);
  const isPure = file.startsWith('protocol/');
  const text = readFileSync(file, 'utf8');
  for (const [, target] of text.matchAll(/(?:\bfrom |\bimport\(?\s*)'([^']+)'/g)) {
    const path = join(dirname(file), target);
    if (target.startsWith('.')) graph.get(file).push(path.replace(/\.js$/, '.ts'));
    const isAllowed = target.startsWith('.')
      ? layerOf(path) === layer || layers[layer].some((start) => path.startsWith(start))
      : !isPure || pureModule.test(target);
    if (!isAllowed) yield `${layer} may not import ${target}`;
  }
  const call = isPure && impureCall.exec(text);
  if (call) yield `protocol/ may not use ${call[1]}`;
}

for (const folder of new Set(Object.keys(layers).map((start) => start.split('/')[0]))) {
  for (const name of readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.ts'))) {
    for (const fault of faults(join(folder, name))) {
      console.error(`${join(folder, name)}: ${fault}`);
      process.exitCode = 1;
    }
  }
}

const cleared = new Set();

function findCircles(file, path) {
  if (path.includes(file)) {
    console.error(`a circle of imports: ${[...path.slice(path.indexOf(file)), file].join(' → ')}`);
    process.exitCode = 1;
  } else if (!cleared.has(file)) {
    for (const next of graph.get(file) ?? []) findCircles(next, [...path, file]);
    cleared.add(file);
  }
}

for (const file of graph.keys()) findCircles(file, []);
