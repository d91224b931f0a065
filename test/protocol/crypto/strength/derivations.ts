// Every function that makes a key, a mask, a label or an id of other values. A row has:
//
//   inputs  by name. Bytes are changed one at a time; any other input is a list of values, the usual one first
//   derive  gives the result, or a list of results that must be unrelated
//   bits    the width of each result; a list of widths if they differ. Left out for text
//   sites   the calls that the row answers for, counted by file: see sites.test.ts

import { p256 as curve } from '@noble/curves/nist.js';
import { afgh } from '../../../../protocol/crypto/afgh.js';
import { offer } from '../../../../protocol/crypto/base-transfer.js';
import { derive, toBigInt, toBytes } from '../../../../protocol/crypto/bytes.js';
import { hashLabel } from '../../../../protocol/crypto/garble.js';
import { p256 } from '../../../../protocol/crypto/p256.js';
import { boxOf, seal } from '../../../../protocol/crypto/seal.js';
import { signed, verifyingKeyOf } from '../../../../protocol/crypto/signed.js';
import { Capsules } from '../../../../protocol/gossip/capsules.js';
import { answer, ask } from '../../../../protocol/gossip/comparison.js';
import { rowIdOf } from '../../../../protocol/gossip/keys.js';
import { comparisonOf } from '../../../../protocol/gossip/question.js';
import { part2 } from '../../../../protocol/gossip/update.js';
import { Links } from '../../../../protocol/link/links.js';
import { digestOf } from '../../../../protocol/roster/members.js';
import { codeOf } from '../../../../protocol/roster/terms.js';
import { KeySync } from '../../../../services/lib/enrolment/key-sync.js';
import { signReply } from '../../../../services/lib/enrolment/messages.js';
import { secretsOf } from '../../../../services/lib/enrolment/token.js';
import { bytesOf } from '../../../../services/lib/storage/stored.js';
import { seeded } from '../../../../services/simulator/random.js';
import { settings } from '../../rig.js';
import { wire2Derivations } from './derivations-wire-2.js';
import { agreeingOn, bareExponents, hashedIn, withoutMultiplying } from './taps.js';

const { bytes } = seeded('derivations');
const [secret, other] = [bytes(32), bytes(32)];
const otherBoxKey = boxOf(other).boxKey;
const network = ['home', 'farm'];
const route = { from: ['a', 'c'], to: ['b', 'd'] };
const fromHex = (hex) => Buffer.from(hex, 'hex');
const signatureOf = (envelope) => bytesOf(JSON.parse(envelope).signature);

/** Inputs for each field of an object: its value, and two others. */
function fieldsOf(prefix, object, names = Object.keys(object)) {
  return Object.fromEntries(names.map((name) => [`${prefix} ${name}`, [object[name], 'other', 'another']]));
}

/** The object that such inputs make. */
function objectOf(prefix, inputs) {
  const own = Object.entries(inputs).filter(([name]) => name.startsWith(`${prefix} `));
  return Object.fromEntries(own.map(([name, value]) => [name.slice(prefix.length + 1), value]));
}

/** Format 3's own settings. */
const groupInputs = {
  groupSize: [3, 4, 'all'],
  groups: [[[['a'], ['b']]], [[['a', 'b']]], [[['a']], [['b']]]],
  without: [undefined, ['a'], ['b']],
  average: [undefined, 60_000, 900_000],
  mode: ['dealer', 'relay'],
  format: [3, 4],
};

const groupedRoster = ({ without, average, ...fields }) => ({
  ...settings,
  ...fields,
  channels: [{ ...settings.channels[0], without, average }],
  members: [],
});

const party = (name) => ({ name, boxKey: `box ${name}`, suiteKey: `suite ${name}` });

function masksOf({ secret, network, round, digest }) {
  const keyring = {
    digest: digest?.toString('hex'),
    roster: { format: digest ? 3 : 1, network, channels: [{}, {}], rules: [] },
    keyPair: { encapsulate: () => ({ secret }) },
  };
  return new Capsules(keyring, bytes).make(round);
}

/** What Part 2 adds to states of zero. */
function maskApplied(exponent, inputs) {
  const state = { numerators: [0n, 0n], exponent };
  return part2(state, state, [0n, 0n], masksOf(inputs).masks);
}

const maskInputs = { secret, network, round: [1, 2, 2 ** 32 + 1] };

/** One for each pair of hashes, since the garbler hashes a wire's two labels under one tweak. */
function tweaksOf(context) {
  const comparison = { direction: 'above', width: 12, context };
  return hashedIn(() =>
    answer(comparison, { choices: 0n, seeds: ['seed'] }, { columns: [0n], mask: 0n }, bytes),
  )
    .filter((text) => !text.endsWith('seed'))
    .map((text) => text.replace(/ [0-9a-f]+$/, ''))
    .sort()
    .filter((_, i) => i % 2 === 0);
}

const { Fn } = curve.Point;
const chosen = curve.Point.BASE.multiply(5n);

export const derivations = {
  'the key derivation function': {
    sites: { 'protocol/crypto/bytes.ts': 1 },
    inputs: { secret, context: [['ab', 'c'], ['a', 'bc'], ['abc'], ['ab,c'], ['ab', 'c', ''], [1], ['1']] },
    bits: 384,
    derive: ({ secret, context }) => derive(secret, 48, ...context),
  },
  "afgh's two secret keys": {
    sites: { 'protocol/crypto/afgh.ts': 2 },
    inputs: { seed: secret },
    bits: 255,
    derive({ seed }) {
      const pair = afgh(bareExponents).keyPair('a', seed);
      return [pair.delegate(pair), bytesOf(pair.suiteKey)];
    },
  },
  "an afgh capsule's secret": {
    inputs: { seed: secret, r: bytes(48) },
    bits: 255,
    derive: ({ seed, r }) =>
      afgh(bareExponents)
        .keyPair('a', seed)
        .encapsulate(() => r).secret,
  },
  "p256's secret key": {
    sites: { 'protocol/crypto/p256.ts': 1 },
    inputs: { seed: secret },
    bits: 256,
    derive: ({ seed }) => withoutMultiplying(() => p256.keyPair('a', seed)).scalars,
  },
  "a p256 capsule's secret": {
    inputs: { seed: secret, r: bytes(48) },
    bits: 256,
    derive: ({ seed, r }) => p256.keyPair('a', seed).encapsulate(() => r).secret,
  },
  "p256's delegation": {
    sites: { 'protocol/crypto/p256.ts': 1 },
    inputs: { shared: other, ...route },
    bits: 256,
    derive({ shared, from, to }) {
      const opener = p256.keyPair(to, secret);
      const maker = { name: from, suiteKey: opener.suiteKey };
      return withoutMultiplying(() => opener.open(secret, maker), shared).scalars.at(-1);
    },
  },
  "a base transfer's seeds": {
    sites: { 'protocol/crypto/base-transfer.ts': 1 },
    // A point's negative gives the same shared x, so only the hash of the point itself tells them apart.
    inputs: { offered: [7n, Fn.neg(7n)], chosen: [chosen, chosen.negate()], shared: other },
    bits: 256,
    derive({ offered, chosen, shared }) {
      const { complete } = offer(() => toBytes(offered - 1n, 48));
      const point = Buffer.from(chosen.toBytes(false));
      const { result } = withoutMultiplying(() => complete([point, point]), shared);
      return result.map(([zero]) => Buffer.from(zero, 'base64'));
    },
  },
  'a box key': {
    inputs: { secret },
    bits: 255,
    derive: ({ secret }) => bytesOf(boxOf(secret).boxKey),
  },
  "a route's key": {
    sites: { 'protocol/crypto/seal.ts': 3 },
    inputs: {
      shared: other,
      purpose: ['pair', 'session', 'keys', 'renewal'],
      version: [1, 2, 3],
      network,
      ...route,
    },
    bits: 256,
    derive: ({ shared, ...route }) => agreeingOn(shared, () => boxOf(secret).keyFor(otherBoxKey, route)),
  },
  "a link's two keys": {
    sites: { 'protocol/link/links.ts': 3 },
    inputs: {
      boxSecret: secret,
      boxKey: [otherBoxKey, boxOf(bytes(32)).boxKey],
      format: [1, 2, 3],
      network,
      ...route,
    },
    bits: 256,
    derive({ boxSecret, boxKey, format, network, from, to }) {
      const members = [
        { name: from, neighbours: [1] },
        { name: to, boxKey, neighbours: [0] },
      ];
      const links = new Links(bytes, () => {});
      links.adopt({
        membership: { name: from, boxSecret, roster: { ...settings, format, network, members } },
      });
      return [links.all[0].sendKey, links.all[0].receiveKey];
    },
  },
  "a message's key stream": {
    sites: { 'protocol/crypto/seal.ts': 3 },
    inputs: { key: secret, salt: bytes(16) },
    bits: 256,
    derive: ({ key, salt }) => seal(key, Buffer.alloc(32), () => salt).subarray(-48, -16),
  },
  'a verifying key': {
    inputs: { seed: secret },
    bits: 256,
    derive: ({ seed }) => bytesOf(verifyingKeyOf(seed)),
  },
  'a signature': {
    sites: { 'protocol/crypto/signed.ts': 1 },
    inputs: { seed: secret, purpose: ['roster', 'reply'], body: [{ a: [{ b: 1 }] }, { a: [{ b: 2 }] }] },
    bits: 508,
    derive: ({ seed, purpose, body }) => signatureOf(signed(purpose, body, seed)),
  },
  "a roster's digest": {
    sites: { 'protocol/roster/members.ts': 1 },
    inputs: {
      ...fieldsOf('roster', settings, [
        'network',
        'period',
        'suite',
        'minContributors',
        'whenUnsettled',
        'headcount',
      ]),
      ...fieldsOf('committee', { collusion: 2 }),
      ...fieldsOf('channel', { ...settings.channels[0], unit: 'W' }),
      ...fieldsOf('rule', settings.rules[0]),
      ...fieldsOf('rule', {}, ['of', 'atLeast', 'minContributors']),
      ...fieldsOf('member', { ...party('a'), neighbours: [] }),
    },
    bits: 64,
    derive: (inputs) =>
      fromHex(
        digestOf({
          ...objectOf('roster', inputs),
          format: 2,
          committee: objectOf('committee', inputs),
          channels: [objectOf('channel', inputs)],
          rules: [objectOf('rule', inputs)],
          members: [objectOf('member', inputs)],
        }),
      ),
  },
  "format 3's digest": {
    inputs: { ...groupInputs, network: [...'abcdefghijklmnop'] },
    bits: 256,
    derive: (inputs) => fromHex(digestOf(groupedRoster(inputs))),
  },
  "format 3's code": {
    inputs: groupInputs,
    derive: (inputs) => codeOf(groupedRoster(inputs)),
  },
  "the terms' code": {
    sites: { 'protocol/roster/terms.ts': 1 },
    inputs: {
      ...fieldsOf('roster', settings, [
        'network',
        'period',
        'suite',
        'mode',
        'minContributors',
        'whenUnsettled',
      ]),
      ...fieldsOf('committee', { collusion: 2 }),
      ...fieldsOf('member', party('a')),
      headcount: [4, 5],
      threshold: [0, 1],
      resolution: [0.1, 0.01],
    },
    bits: 128,
    derive: ({ headcount, threshold, resolution, ...inputs }) =>
      fromHex(
        codeOf({
          ...objectOf('roster', inputs),
          headcount,
          committee: objectOf('committee', inputs),
          channels: [{ ...settings.channels[0], resolution }],
          rules: [{ ...settings.rules[0], threshold, of: 'total' }],
          members: [{ ...objectOf('member', inputs), neighbours: [] }],
        }).replaceAll(' ', ''),
      ),
  },

  "a row's id": {
    sites: { 'protocol/gossip/keys.ts': 1 },
    inputs: {
      mode: ['dealer', 'relay'],
      ...fieldsOf('holder', party('a')),
      ...fieldsOf('maker', party('b')),
      ...fieldsOf('neighbour', party('c')),
    },
    bits: 128,
    derive(inputs) {
      const [holder, maker, neighbour] = ['holder', 'maker', 'neighbour'].map((who) => objectOf(who, inputs));
      return fromHex(
        rowIdOf({ mode: inputs.mode, members: [neighbour] }, { ...holder, neighbours: [0] }, maker),
      );
    },
  },
  "a capsule's masks and check": {
    sites: { 'protocol/gossip/update.ts': 1, 'protocol/gossip/capsules.ts': 1 },
    inputs: maskInputs,
    bits: [256, 256, 32],
    derive: (inputs) => [...maskApplied(0, inputs), masksOf(inputs).check],
  },
  "format 3's masks on gossip": {
    inputs: { ...maskInputs, digest: other },
    bits: 256,
    derive: (inputs) => maskApplied(0, inputs),
  },
  'the masks of a size reduction': {
    inputs: maskInputs,
    bits: 255,
    derive: (inputs) => maskApplied(127, inputs),
  },
  "a comparison's context": {
    inputs: {
      asker: bytes(8),
      helper: bytes(8),
      base: bytes(8),
      id: bytes(8),
      round: [1, 11],
      rule: [11, 1],
    },
    derive({ asker, helper, base, id, round, rule }) {
      const roster = { ...settings, rules: Array(12).fill(settings.rules[0]) };
      const ids = [asker, helper, base, id].map((each) => each.toString('hex'));
      return comparisonOf({ keyring: { roster }, round }, rule, 0, ids).context;
    },
  },
  "the transfers' expansion": {
    sites: { 'protocol/gossip/comparison.ts': 1 },
    inputs: { zero: secret, one: other, context: ['question 1', 'question 2'] },
    bits: 169,
    derive: ({ zero, one, context }) =>
      ask({ direction: 'above', width: 169, context }, [[zero, one].map((seed) => seed.toString('base64'))], {
        threshold: 0n,
        numerator: 0n,
        denominator: 0n,
      }).columns,
  },
  "a label's hash": {
    sites: { 'protocol/crypto/garble.ts': 1 },
    inputs: { label: bytes(16), tweak: secret },
    bits: 128,
    derive: ({ label, tweak }) => hashLabel(toBigInt(label), tweak.toString('hex')),
  },
  "a circuit's tweaks": {
    sites: { 'protocol/crypto/garble.ts': 8, 'protocol/gossip/comparison.ts': 3 },
    inputs: { context: ['question 1', 'question 2'] },
    derive: ({ context }) => tweaksOf(context),
  },

  ...wire2Derivations,

  "an invitation's secrets": {
    sites: { 'services/lib/enrolment/token.ts': 1 },
    inputs: { secret: bytes(16), network, name: ['a', 'b'] },
    bits: 256,
    derive: (token) => Object.values(secretsOf(token)).map(bytesOf),
  },
  'the key for parcels and renewals': {
    sites: { 'services/lib/enrolment/key-sync.ts': 1 },
    inputs: { boxSecret: secret, purpose: ['keys', 'renewal'], network, ...route },
    bits: 256,
    derive: ({ boxSecret, network, ...route }) =>
      new KeySync(
        { secrets: { boxSecret: boxSecret.toString('base64url') }, enrolment: {} },
        { network },
      ).keyWith({ boxKey: otherBoxKey }, route),
  },
  "a reply's signature": {
    sites: { 'services/lib/enrolment/messages.ts': 2 },
    inputs: { request: other, node: ['a', 'b'], refusal: [undefined, 'no'] },
    bits: 508,
    derive: ({ refusal, ...asked }) => signatureOf(signReply(asked, refusal, secret)),
  },
};
