import '../../protocol/quick-transfers.js';
import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { signed } from '../../../protocol/crypto/signed.js';
import { readKeyStore } from '../../../services/lib/enrolment/key-store.js';
import { checkSuccession, openSigned } from '../../../services/lib/enrolment/roster-inbox.js';
import { bytesOf, newSecret } from '../../../services/lib/storage/stored.js';
import { Hub } from '../../../services/setup/hub.js';
import { revoke, rotate } from '../../../services/setup/operator.js';
import { learnFrom } from '../../../services/setup/recovery.js';
import { statusText } from '../../../services/setup/status.js';
import { eventually, scratchFolder, startNetwork } from '../../network.js';
import { firstThenSlow } from '../../slow.js';
import { linesOf, namesIn, rosterOf } from '../lib/consent/rig.js';
import { cards, impostor, NAMES, roster, rotated } from '../lib/consent/rosters.js';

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
firstThenSlow('each', ['dealer', 'relay'])(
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

// On p256, what it signs also has keys that the members no longer hold.
firstThenSlow('each', [{ protocol: 'committee' }, { mode: 'relay' }])(
  'with %o, members refuse what it has signed while they were away, and it learns then',
  async (changes) => {
    const network = await restored(changes);
    const { version } = readKeyStore(join(network.folder, 'a')).roster;
    for (const name of three) await network.stop(name);
    const [, hub] = network.operator();
    hub.writeRoster({ ...hub.readRoster(), version: version + 100 });
    for (const part of ['BROKER', 'SETUP', ...three]) await network.start(part);
    await expectRecovery(network);
    const refusals = three.flatMap((name) => linesOf(network, name, 'it brings back'));
    expect(refusals.join()).toContain('d, which the hub had removed');
  },
);

/** A hub whose backup, of version 10, lists `b` with its first card. It has signed version 30 since the restore. */
function hubAhead() {
  const hub = new Hub(scratchFolder(), 'elm');
  const [admission, id] = [newSecret(), newSecret()];
  for (const name of NAMES) {
    hub.invitations.set(name, { admission, id, key: id, passwordHash: id, expires: 0, rotations: 0 });
    hub.enrolments.set(name, { admission, invitation: id, rotations: 0, card: cards[name], dealtSeed: id });
  }
  const members = roster().members.map((member) => ({ ...member, since: 10, keysSince: 10 }));
  const own = { ...roster(), version: 30, members };
  const learn = (theirs) => learnFrom(theirs, hub, { roster: own }, hub.people());
  return { hub, own, learn };
}

test('keys that a new invitation had replaced stay out, though the restored hub has signed since', () => {
  const { hub, own, learn } = hubAhead();
  const theirs = { ...roster({ other: { b: impostor } }), version: 20 };
  expect(() => checkSuccession({ roster: theirs }, own)).toThrow('brings back the earlier keys of b');
  expect(learn(theirs)).toEqual({ keptOut: [], unknown: ['b'] });
  expect([...hub.people().members.keys()].sort()).toEqual(['a', 'c', 'd']);
});

test("nobody can roll a member's keys back, or put it out, with one of the hub's earlier rosters", () => {
  const { hub, learn } = hubAhead();
  expect(learn({ ...roster({ names: ['a', 'b'], other: { b: rotated } }), version: 9 })).toBeUndefined();
  expect([...hub.people().members].map(([name, { card }]) => card.boxKey === cards[name].boxKey)).toEqual(
    Array(4).fill(true),
  );
});

test('a revocation goes out, though the note of what waits cannot be written', async () => {
  const network = await startNetwork(three, { protocol: 'committee' });
  await network.enrol('d', { consent: 'ask' });
  await eventually(() => expect(network.operator()[1].readPending().askers).toEqual({ d: null }));
  await eventually(() => expect(namesIn(rosterOf(network))).toContain('d'));
  const file = join(network.folder, 'odin-data/pending.json');
  rmSync(file);
  mkdirSync(file);
  revoke(...network.operator(), 'd');
  await eventually(() => expect(namesIn(rosterOf(network))).toEqual(three));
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
