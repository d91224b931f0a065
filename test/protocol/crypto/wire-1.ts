// Works out the known answers of wire version 1 from seeded sources. Each has a source of its own.
import { hash } from 'node:crypto';
import { choose, offer } from '../../../protocol/crypto/base-transfer.js';
import { derive } from '../../../protocol/crypto/bytes.js';
import { hashLabel } from '../../../protocol/crypto/garble.js';
import { boxOf, seal } from '../../../protocol/crypto/seal.js';
import { signed, verifyingKeyOf } from '../../../protocol/crypto/signed.js';
import { answer, ask } from '../../../protocol/gossip/comparison.js';
import { rowIdOf, rowMaker } from '../../../protocol/gossip/keys.js';
import { firstMix, merge } from '../../../protocol/gossip/mix.js';
import { comparisonOf } from '../../../protocol/gossip/question.js';
import { scheduleOf } from '../../../protocol/gossip/schedule.js';
import { drawPads, masksOf, part1, part2, part3, shifted } from '../../../protocol/gossip/update.js';
import { Node } from '../../../protocol/node.js';
import { digestOf } from '../../../protocol/roster/members.js';
import { graphOf } from '../../../protocol/roster/topology.js';
import { seeded } from '../../../services/simulator/random.js';

const sourceOf = (name) => seeded(`wire-1 ${name}`).bytes;
const secretOf = (name) => sourceOf(name)(32);
const idOf = (name) => sourceOf(name)(8).toString('hex');

const NAMES = ['attic', 'barn', 'cellar', 'dairy'];
const ROUND = 300;

const settings = {
  format: 1,
  network: 'farm',
  version: 7,
  period: 10_000,
  mode: 'relay',
  minContributors: 3,
  channels: [
    { name: 'heat', unit: '°C', min: -20, max: 60, resolution: 0.5, tolerance: 1 },
    { name: 'wet', min: 0, max: 1, resolution: 0.125, tolerance: 0.25 },
  ],
  rules: [
    { name: 'dry', channel: 'wet', direction: 'below', threshold: 0.25, hysteresis: 0 },
    { name: 'hot', channel: 'heat', direction: 'above', threshold: 30, hysteresis: 1.5 },
  ],
};

export const header = { from: idOf('from'), to: idOf('to'), round: ROUND, digest: idOf('digest') };
const sides = { sender: idOf('sender'), receiver: idOf('receiver') };

/** As the fixtures have them: bytes in hexadecimal, and large integers likewise after "0x". */
export function printable(value) {
  if (Buffer.isBuffer(value)) return value.toString('hex');
  if (typeof value === 'bigint') return `0x${value.toString(16)}`;
  if (Array.isArray(value)) return value.map(printable);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, printable(each)]));
}

const mixOf = (member) => firstMix(NAMES.length, member, [true, member > 0], 0xfedcba98 - member);
const mix = merge(merge(mixOf(0), mixOf(2)), firstMix(NAMES.length, 3, [false, false], 0));

const stateOf = (name, exponent) => ({
  exponent,
  numerators: drawPads(sourceOf(name), 2),
  denominators: [1n << BigInt(exponent), 3n],
});

function exchangeAt(exponent) {
  const [own, theirs] = [stateOf('own', exponent), stateOf('theirs', exponent - 2)];
  const [pads, opened, fresh] = ['pads', 'opened', 'fresh'].map((name) => drawPads(sourceOf(name), 2));
  const combined = part2(own, theirs, opened, fresh);
  return { part1: part1(own, pads), part2: combined, part3: part3(own, theirs, opened, pads, combined) };
}

/** What no suite has a part in. */
export function commonVectors() {
  const offered = offer(sourceOf('offer'));
  const chosen = choose(offered.point, sourceOf('choice'));
  const pairs = offered.complete(chosen.points);
  const ids = [header.from, header.to, idOf('base'), idOf('question')];
  const comparisons = [0, 1].map((rule) =>
    comparisonOf({ keyring: { roster: settings }, round: ROUND }, rule, 2, ids),
  );
  const [mask] = drawPads(sourceOf('mask'), 1);
  const asked = comparisons.map((comparison) =>
    ask(comparison, pairs, { threshold: 5n, numerator: mask + 23n, denominator: 4n }),
  );
  const circuits = comparisons.map((comparison, rule) =>
    answer(comparison, chosen, { columns: asked[rule].columns, mask }, sourceOf(`offset ${rule}`)),
  );
  const [box, otherBox] = ['box', 'other box'].map((name) => boxOf(secretOf(name)));
  const keyFor = (purpose) =>
    box.keyFor(otherBox.boxKey, { purpose, network: 'farm', from: 'attic', to: 'barn' });
  const masks = masksOf(secretOf('masks'), 'farm', ROUND, 2);
  const overlay = graphOf(
    Array.from({ length: 12 }, (_, i) => `n${i}`),
    'overlay',
  );
  const schedule = scheduleOf(overlay);

  const vectors = {
    derive: derive(secretOf('derive'), 48, 'some', 1, 'context'),
    boxKey: box.boxKey,
    routeKeys: { pair: keyFor('pair'), keys: keyFor('keys'), renewal: keyFor('renewal') },
    sealed: seal(secretOf('seal'), Buffer.from('a sealed message'), sourceOf('salt')),
    verifyingKey: verifyingKeyOf(secretOf('signing')),
    signedReply: signed('reply', { node: 'attic', request: idOf('request') }, secretOf('signing')),
    masks: { ...masks, shifted: shifted(masks.masks) },
    exchange: exchangeAt(5),
    sizeReduction: exchangeAt(127),
    baseTransfers: {
      choices: chosen.choices,
      firstPair: pairs[0],
      allPairsHashed: hash('sha256', pairs.join()),
    },
    label: hashLabel(0x0123456789abcdefn, 'a tweak'),
    comparisons: comparisons.map(({ lane, ...comparison }) => ({ channel: lane, ...comparison })),
    bits: asked.map(({ read }, rule) => read(circuits[rule])),
    overlay: overlay.map(({ neighbours }) => neighbours.join(' ')),
    firstMembersPartners: Array.from(
      { length: schedule.span },
      (_, step) => schedule.partnerAt(step, 0) ?? '-',
    ).join(' '),
  };

  const id = idOf('id');
  const each = (kind, field, values, rest) =>
    Object.fromEntries(values.map((value) => [`${kind}, ${value}`, { kind, [field]: value, ...rest }]));
  const messages = {
    ...each('hello', 'turn', ['call', 'reply', 'end'], { challenge: idOf('challenge'), echo: idOf('echo') }),
    offer: { kind: 'offer', id, point: offered.point },
    choice: { kind: 'choice', id, points: chosen.points },
    propose: { kind: 'propose', id, step: 200, mix },
    accept: { kind: 'accept', ...sides, mix },
    busy: { kind: 'busy', id, step: 20_000 },
    later: { kind: 'later', id },
    changed: { kind: 'changed' },
    'part1, with no capsule': { kind: 'part1', ...sides, state: stateOf('own', 2), handed: undefined },
    gone: { kind: 'gone', ...sides },
    answer: { kind: 'answer', id, circuits },
    ...each('decline', 'cause', ['no-base', 'asked-before', 'no-quorum', 'unreadable'], { id }),
  };
  return {
    vectors,
    messages,
    roster: { ...settings, members: NAMES },
    rules: asked.map(({ columns }, rule) => ({ rule, columns })),
  };
}

/** The first message of a node that starts. Its source always gives the same, so the order of draws is free. */
function firstHello(roster, suite) {
  const membership = {
    roster,
    name: 'attic',
    boxSecret: secretOf('attic box'),
    seed: secretOf('attic seed'),
    rows: new Map(),
  };
  const node = new Node(
    { membership, suite, random: (length) => sourceOf('node')(length), read: () => ({}) },
    0,
  );
  return node
    .handle({ type: 'presence', member: 'barn', isOnline: true }, 0)
    .find(({ type }) => type === 'send').bytes;
}

/** `rules` are a question's. */
export function suiteVectors(name, suite, rules) {
  const pairs = NAMES.map((member) => suite.keyPair(member, secretOf(`${member} seed`)));
  const members = graphOf(NAMES, { attic: ['barn', 'dairy'], barn: ['cellar', 'dairy'] }).map(
    (vertex, i) => ({
      ...vertex,
      boxKey: boxOf(secretOf(`${vertex.name} box`)).boxKey,
      suiteKey: pairs[i].suiteKey,
    }),
  );
  const roster = { ...settings, suite: name, members };
  const [maker, , opener] = pairs;
  const key = maker.delegate(opener);
  const { capsule, secret } = maker.encapsulate(sourceOf('capsule'));
  const reencrypted = suite.hold(capsule).reencrypt(key);
  const { masks, check } = masksOf(secret, 'farm', ROUND, 2);

  const vectors = {
    signedRoster: signed('roster', roster, secretOf('signing')),
    digest: digestOf(roster),
    key,
    capsule,
    secret,
    reencrypted,
    opened: opener.open(reencrypted, maker),
    row: rowMaker(maker, roster)('barn'),
    rowIds: Object.fromEntries(
      ['relay', 'dealer'].map((mode) => [mode, rowIdOf({ ...roster, mode }, members[1], members[0])]),
    ),
    firstHello: firstHello(roster, suite),
  };

  const handed = { maker: 2, isShifted: true, check, reencrypted };
  const messages = {
    part1: { kind: 'part1', ...sides, state: stateOf('own', 127), handed },
    part2: { kind: 'part2', ...sides, numerators: masks, capsule, check },
    question: {
      kind: 'question',
      id: idOf('question'),
      base: idOf('base'),
      mix,
      exponent: 2,
      handed: { ...handed, isShifted: false },
      rules,
    },
  };
  return { vectors, messages, roster };
}
