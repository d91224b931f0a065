// The services must hand the system's source to what they run, and make their own secrets of it.
import './taps.js';
import { randomBytes } from 'node:crypto';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { p256 } from '../../../../protocol/crypto/p256.js';
import { boxOf } from '../../../../protocol/crypto/seal.js';
import { loadSuite } from '../../../../protocol/crypto/suites.js';
import { startLoop } from '../../../../services/agent/loop/loop.js';
import { sealCard } from '../../../../services/lib/enrolment/messages.js';
import { decodeToken } from '../../../../services/lib/enrolment/token.js';
import { loadNetwork } from '../../../../services/lib/settings/network-file.js';
import { bytesOf } from '../../../../services/lib/storage/stored.js';
import { Hub } from '../../../../services/setup/hub.js';
import { invite, inviteViewer } from '../../../../services/setup/operator.js';
import { register } from '../../../../services/setup/requests.js';
import { simulatedMemberships } from '../../../../services/simulator/network.js';
import { scratchFiles } from '../../../scratch-file.js';
import { namesOf, settings } from '../../rig.js';

const scratchFile = scratchFiles();
let hubs = 0;

async function firstMessageOfAgent() {
  let loop;
  const sent = await new Promise((resolve, onFailure) => {
    const onOutputs = (outputs) => outputs.filter(({ type }) => type === 'send').forEach(resolve);
    loop = startLoop({}, { read: () => ({}), onOutputs, onFailure });
    loop.feed({
      type: 'membership',
      membership: simulatedMemberships(settings, namesOf(3), 'mesh', p256, 1)[0],
    });
    loop.feed({ type: 'presence', member: 'n1', isOnline: true });
  });
  await loop.stop();
  return sent.bytes;
}

function newHub() {
  const file = scratchFile(
    'network.yaml',
    'name: home\nchannels: {level: {min: 0, max: 1}}\nrules: {high: {channel: level, above: 0.5}}\n',
  );
  return [loadNetwork(file, {}), new Hub(`${dirname(file)}/hub-${hubs++}`, 'home')];
}

/** With the hub's own secret, from which it must differ. */
async function dealtSeedOfNewMember() {
  const [config, hub] = newHub();
  await invite(config, hub, 'a', 3_600_000);
  const suites = { p256, afgh: await loadSuite('afgh') };
  const seed = Buffer.alloc(32, 1);
  const box = boxOf(seed);
  const card = {
    boxKey: box.boxKey,
    passwordHash: seed.toString('base64url'),
    afgh: suites.afgh.keyPair('a', seed).suiteKey,
    p256: p256.keyPair('a', seed).suiteKey,
  };
  register(
    { hub, box, suites, config, names: [] },
    'a',
    sealCard(bytesOf(hub.invitations.get('a').key), card),
  );
  return [hub.enrolments.get('a').dealtSeed, hub.service.boxSecret].map(bytesOf);
}

const secrets = {
  "a hub's secrets": {
    bytes: 32,
    make() {
      const [, { service }] = newHub();
      return [service.signingSeed, service.boxSecret, service.password].map(bytesOf);
    },
  },
  "a token's secret": {
    bytes: 16,
    make: async () => [decodeToken(await invite(...newHub(), 'a', 1000)).secret],
  },
  "a dealer's seed for a member": { bytes: 32, make: dealtSeedOfNewMember },
  "a viewer's password": { bytes: 16, make: () => [Buffer.from(inviteViewer(...newHub(), 'a'), 'hex')] },
};

describe("an agent's salt", () => {
  test("is part of a draw from the system's source, used once", async () => {
    const salts = [await firstMessageOfAgent(), await firstMessageOfAgent()].map((sent) =>
      sent.subarray(1, 17),
    );
    const drawn = Buffer.concat(randomBytes.mock.results.map(({ value }) => value));
    expect(salts.map((salt) => drawn.includes(salt))).toEqual([true, true]);
    expect(salts[0]).not.toEqual(salts[1]);
  });
});

describe.each(Object.entries(secrets))('%s', (_, { bytes, make }) => {
  test("is a whole draw from the system's source, used once", async () => {
    const made = [...(await make()), ...(await make())].map((secret) => secret.toString('hex'));
    const drawn = randomBytes.mock.results.filter(({ value }) => value.length === bytes);
    expect(drawn.map(({ value }) => value.toString('hex'))).toEqual(expect.arrayContaining(made));
    expect(new Set(made).size).toBe(made.length);
  });
});
