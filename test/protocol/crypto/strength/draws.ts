// Every function that turns random bytes into a secret. A row has:
//
//   draw    calls it with this source, and gives the secret, or a list of secrets
//   bits    the width of each
//   fed     how many of the source's bits must go into each, if more than `bits`
//   few     a cheaper `draw` that gives only the first secrets of a long list
//   sites   the calls that the row answers for, counted by file: see sites.test.ts

import { afgh } from '../../../../protocol/crypto/afgh.js';
import { choose, offer } from '../../../../protocol/crypto/base-transfer.js';
import { p256 } from '../../../../protocol/crypto/p256.js';
import { systemRandom } from '../../../../protocol/crypto/random.js';
import { seal } from '../../../../protocol/crypto/seal.js';
import { answer } from '../../../../protocol/gossip/comparison.js';
import { drawPads } from '../../../../protocol/gossip/update.js';
import { Links } from '../../../../protocol/link/links.js';
import { newKeyStore } from '../../../../services/lib/enrolment/key-store.js';
import { sealCard, wrapParcel } from '../../../../services/lib/enrolment/messages.js';
import { bytesOf, newSecret } from '../../../../services/lib/storage/stored.js';
import { seeded } from '../../../../services/simulator/random.js';
import { bareExponents, fromSystem, withoutMultiplying } from './taps.js';

const { bytes } = seeded('draws');
const key = bytes(32);
const afghPair = afgh(bareExponents).keyPair('a', key);
const p256Pair = p256.keyPair('a', key);
const { point } = offer(bytes);

/** With 128 bits to spare, so that reducing them leaves no bias. */
const SCALAR = { bits: 256, fed: 384 };

const scalarsOf = (action) => withoutMultiplying(action).scalars;
const saltOf = (sealed) => sealed.subarray(1, -16 - 2);

/** Each is used twice in a row. */
const blindsOf = (action) => scalarsOf(action).filter((_, i) => i % 2 === 0);

function firstTwoBlinds(random) {
  const enough = new Error('enough');
  let draws = 0;
  return blindsOf(() => {
    try {
      choose(point, (length) => {
        if (++draws > 3) throw enough;
        return random(length);
      });
    } catch (error) {
      if (error !== enough) throw error;
    }
  }).slice(0, 2);
}

export const draws = {
  "the system's source": {
    sites: { 'protocol/crypto/random.ts': 1 },
    bits: 384,
    draw: fromSystem(() => systemRandom(48)),
  },
  'the r of an afgh capsule': {
    sites: { 'protocol/crypto/afgh.ts': 1 },
    ...SCALAR,
    bits: 255,
    draw: (random) => afghPair.encapsulate(random).capsule,
  },
  'the r of a p256 capsule': {
    sites: { 'protocol/crypto/p256.ts': 1 },
    ...SCALAR,
    draw: (random) => scalarsOf(() => p256Pair.encapsulate(random))[0],
  },
  "the asker's scalar in base transfers": {
    sites: { 'protocol/crypto/base-transfer.ts': 1 },
    ...SCALAR,
    draw: (random) => scalarsOf(() => offer(random)),
  },
  "the helper's choices in base transfers": {
    sites: { 'protocol/crypto/base-transfer.ts': 1 },
    bits: 128,
    draw: (random) => withoutMultiplying(() => choose(point, random)).result.choices,
  },
  "the helper's scalars in base transfers": {
    sites: { 'protocol/crypto/base-transfer.ts': 1 },
    ...SCALAR,
    draw: (random) => blindsOf(() => choose(point, random)),
    few: firstTwoBlinds,
  },
  "a seal's salt": {
    sites: { 'protocol/crypto/seal.ts': 1 },
    bits: 128,
    draw: (random) => saltOf(seal(key, Buffer.from('{}'), random)),
  },
  'an id': {
    sites: { 'protocol/link/links.ts': 1 },
    bits: 64,
    draw: (random) => Buffer.from(new Links(random, () => {}).newId(), 'hex'),
  },
  'the pads of Part 1': {
    sites: { 'protocol/gossip/update.ts': 1 },
    bits: 256,
    draw: (random) => drawPads(random, 3),
  },
  'the garbling offset': {
    sites: { 'protocol/gossip/comparison.ts': 1 },
    // Its lowest bit is always 1.
    bits: 127,
    // Where no choice is 1, a correction is the bare offset.
    draw: (random) =>
      answer(
        { direction: 'above', width: 2, context: 'question' },
        { choices: 0n, seeds: ['seed'] },
        { columns: [0n], mask: 0n },
        random,
      ).corrections[0],
  },

  'a stored secret': {
    sites: { 'services/lib/storage/stored.ts': 1 },
    bits: 256,
    draw: fromSystem(() => bytesOf(newSecret())),
  },
  "a key store's secrets": {
    sites: { 'services/lib/enrolment/key-store.ts': 4 },
    bits: 256,
    draw: fromSystem(() => {
      const { password, secrets, signSeed } = newKeyStore('a');
      return [password, secrets.boxSecret, secrets.seed, signSeed].map(bytesOf);
    }),
  },
  'the salts of cards and parcels': {
    sites: { 'services/lib/enrolment/messages.ts': 2 },
    bits: 128,
    draw: fromSystem(() => [saltOf(sealCard(key, {})), saltOf(wrapParcel(key, '', Buffer.from('{}')))]),
  },
};
