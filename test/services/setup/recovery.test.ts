import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { signed } from '../../../protocol/crypto/signed.js';
import { readKeyStore } from '../../../services/enrolment/key-store.js';
import { checkSuccession, openSigned } from '../../../services/enrolment/roster-inbox.js';
import { revoke, rotate } from '../../../services/setup/operator.js';
import { statusText } from '../../../services/setup/status.js';
import { bytesOf } from '../../../services/storage/stored.js';
import { eventually, startNetwork } from '../../network.js';
import { linesOf, namesIn, rosterOf } from '../consent/rig.js';

const three = ['a', 'b', 'c'];
const four = [...three, 'd'];

/** Since the backup, `d` has been revoked and `e` has joined. The hub is restored, and off. */
async function restored(changes) {
  const network = await startNetwork(four, changes);
  await network.round(four, { decision: true });
  const [data, backup] = ['odin-data', 'backup'].map((name) => join(network.folder, name));
  cpSync(data, backup, { recursive: true });
  await network.enrol('e');
  revoke(...network.operator(), 'd');
  await eventually(() => expect(rosterOf(network).members.filter(({ renew }) => !renew)).toHaveLength(4));
  await network.round([...three, 'e'], { contributors: 4, members: 4 });
  await eventually(() => {
    for (const name of three)
      expect(readKeyStore(join(network.folder, name)).roster).toEqual(rosterOf(network));
  });
  for (const part of ['SETUP', 'BROKER']) await network.stop(part);
  rmSync(data, { recursive: true });
  cpSync(backup, data, { recursive: true });
  network.records.length = 0;
  return network;
}

async function expectRecovery(network) {
  await eventually(() => expect(namesIn(rosterOf(network))).toEqual(three));
  await network.round(three, { decision: true, contributors: 3, members: 3 });
  expect(network.records.filter(({ node, partners }) => node !== 'd' && partners.includes('d'))).toEqual([]);
  expect(network.logged.join()).toContain('revoked since, and kept out: d; in need of a new invitation: e');
  expect(statusText(network.operator()[1])).toContain('new invitation, since the restore: e');
}

// With p256 the revocation has also rotated every key, which the backup lacks too.
test.each(['dealer', 'relay'])(
  'a %s hub restored from a backup learns from its members before it signs',
  async (mode) => {
    const network = await restored({ mode });
    rotate(...network.operator(), undefined);
    for (const part of ['BROKER', 'SETUP']) await network.start(part);
    await expectRecovery(network);
    await network.stop('e');
    await network.enrol('e');
    await network.round([...three, 'e'], { decision: true, contributors: 4 });
    expect(statusText(network.operator()[1])).not.toContain('invitation');
  },
);

test('members refuse what it has signed while they were away, and it learns then', async () => {
  const network = await restored({ protocol: 'committee' });
  const { version } = readKeyStore(join(network.folder, 'a')).roster;
  for (const name of three) await network.stop(name);
  const [, hub] = network.operator();
  hub.writeRoster({ ...hub.readRoster(), version: version + 100 });
  for (const part of ['BROKER', 'SETUP', ...three]) await network.start(part);
  await expectRecovery(network);
  expect(three.flatMap((name) => linesOf(network, name, 'it brings back d'))).not.toEqual([]);
});

test('revoking on p256 renews the keys of the neighbours, and a new invitation keeps makesOwnKeys', async () => {
  const network = await startNetwork(four, { mode: 'relay', topology: { a: ['b', 'c'], c: ['b', 'd'] } });
  await network.round(four, { decision: true });
  const before = rosterOf(network);
  expect(revoke(...network.operator(), 'd')).toEqual(['c']);
  const renewed = () =>
    rosterOf(network).members.map(({ suiteKey }, i) => suiteKey !== before.members[i].suiteKey);
  await eventually(() => expect(renewed()).toEqual([false, false, true]));

  await network.stop('a');
  await network.enrol('a');
  const store = readKeyStore(join(network.folder, 'a'));
  expect([store.roster, store.makesOwnKeys]).toEqual([undefined, true]);
  expect(() => checkSuccession(store, { ...before, mode: 'dealer' })).toThrow('takes none from a dealer');

  const staged = signed('staged', before, bytesOf(network.operator()[1].service.signingSeed));
  expect(openSigned('staged', staged, store.enrolment)).toEqual(before);
  expect(() => openSigned('roster', staged, store.enrolment)).toThrow('not signed');
});
