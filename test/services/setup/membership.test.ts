import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readKeyStore } from '../../../services/lib/enrolment/key-store.js';
import { revoke, rotate } from '../../../services/setup/operator.js';
import { eventually, startNetwork } from '../../network.js';

const three = ['a', 'b', 'c'];
const four = [...three, 'd'];
const rosterOf = ({ held }) => JSON.parse(held.get('odin/test/setup/roster')).body;
const topicsNaming = ({ held }, word) =>
  [...held.keys()].filter((topic) => topic.split(/[/_]/).includes(word));

describe.each(['dealer', 'relay'])('in %s mode', (mode) => {
  test('members join, renew their keys and leave, with no restart', async () => {
    const network = await startNetwork(three, { mode });
    await network.round(three, { decision: true, contributors: 3 });

    network.levels.d = -45;
    await network.enrol('d');
    await network.round(four, { decision: false, contributors: 4, members: 4 });

    const before = rosterOf(network).members;
    expect(rotate(...network.operator(), undefined)).toEqual(four);
    await eventually(() => {
      for (const [i, { boxKey, suiteKey, renew }] of rosterOf(network).members.entries()) {
        expect([boxKey === before[i].boxKey, suiteKey === before[i].suiteKey, renew]).toEqual([
          false,
          false,
          undefined,
        ]);
      }
    });
    await eventually(() => expect(readKeyStore(join(network.folder, 'd')).nextSecrets).toBeUndefined());
    await network.round(four);
    await network.round(four, { decision: false, contributors: 4 });

    expect(topicsNaming(network, 'd')).toHaveLength(4);
    revoke(...network.operator(), 'd');
    await network.round(three, { decision: true, contributors: 3, members: 3 });
    await eventually(() => expect(topicsNaming(network, 'd')).toEqual([]));
  });

  test('edits to the rules, the topology and the suite take effect, and a node that was off catches up', async () => {
    const network = await startNetwork(four, { mode });
    await network.round(four, { decision: true });
    await network.stop('d');
    network.edit({
      rules: { low: { channel: 'level', below: 5 } },
      topology: { a: ['b'], c: ['b', 'd'] },
      suite: 'afgh',
    });
    await network.round(three, { rule: 'low', decision: false, contributors: 3 });
    await eventually(() => expect(topicsNaming(network, 'high')).toEqual([]));

    await network.start('d');
    const records = await network.round(four, { rule: 'low', decision: false, contributors: 4 });
    expect(records.map(({ partners }) => partners)).toEqual([['b'], ['a', 'c'], ['b', 'd'], ['c']]);
    await eventually(() => expect(topicsNaming(network, 'high')).toEqual([]));
  });
});

test("a relay hub's folder holds none of the members' secrets", async () => {
  const network = await startNetwork(three, { mode: 'relay' });
  await network.round(three, { decision: true });
  const { secrets, password, parcels } = readKeyStore(join(network.folder, 'a'));
  const hub = ['members/a', 'invitations/a', 'roster', 'service'].map((file) =>
    readFileSync(join(network.folder, `odin-data/${file}.json`), 'utf8'),
  );
  for (const secret of [secrets.seed, secrets.boxSecret, password]) expect(hub.join()).not.toContain(secret);
  expect(parcels.map(({ maker }) => maker)).toEqual(['b', 'c']);

  network.edit({ mode: 'dealer' });
  await eventually(() => expect(network.logged.join()).toContain('will not trust a dealer'));
  expect(rosterOf(network).mode).toBe('relay');
});

test('enrolling a name again retires its old keys', async () => {
  const network = await startNetwork(three);
  await network.round(three, { decision: true });
  const before = rosterOf(network).members[2];
  network.levels.spare = -45;
  await network.start('spare', { join: await network.token('c') });
  await network.round(three, { decision: false, contributors: 3 });
  const after = rosterOf(network).members[2];
  expect([after.name, after.boxKey === before.boxKey, after.suiteKey === before.suiteKey]).toEqual([
    'c',
    false,
    false,
  ]);
  await eventually(() =>
    expect(network.logged.filter((line) => line.includes('"agent":"c"')).join()).toContain(
      'refused the login',
    ),
  );
});

test('a member that is revoked and invited again is out until it uses the new token', async () => {
  const network = await startNetwork(four);
  await network.round(four, { decision: true });
  await network.stop('SETUP');
  revoke(...network.operator(), 'd');
  await network.token('d');
  await network.start('SETUP');
  await network.round(three, { contributors: 3, members: 3 });
  expect(rosterOf(network).members.map(({ name }) => name)).toEqual(three);
});

test('a bad edit is logged, and the earlier settings stay in force', async () => {
  const network = await startNetwork(four);
  network.edit({ topology: { a: ['b'], c: ['d'] } });
  await eventually(() => expect(network.logged.join()).toContain('falls into parts, (a, b) and (c, d)'));
  await network.round(four, { decision: true, contributors: 4 });
});

test('revoking the middle of a line leaves the larger part deciding', async () => {
  const network = await startNetwork([...four, 'e'], {
    topology: { b: ['a', 'c'], d: ['c', 'e'] },
    period: '1s',
  });
  await network.round(three, { decision: true, contributors: 5 });
  revoke(...network.operator(), 'd');
  await network.round(three, { decision: true, members: 3 });
  expect(network.logged.join()).toContain('left out until the topology links them to the rest: e');
});

test('after a broker restart the retained state returns, and a node that went meanwhile shows offline', async () => {
  const network = await startNetwork(four, { mode: 'relay' });
  await network.round(four, { decision: true });
  const before = [...network.held.keys()].filter((topic) => !/[/_]d(\/|$)/.test(topic));
  await network.stop('SETUP');
  await network.stop('BROKER');
  await network.stop('d');
  await network.start('BROKER');
  await network.round(three, { decision: true, contributors: 3 });
  await eventually(() =>
    expect([...network.held.keys()].sort()).toEqual(
      [...before, 'odin/test/status/d', 'odin/test/decision/high/d'].sort(),
    ),
  );
  expect(network.held.get('odin/test/status/d')).toBe('offline');
  expect(network.held.get('odin/test/decision/high/d')).toBe('None');
});

test('a node that stops leaves None and offline, and the rest name it', async () => {
  const network = await startNetwork(three);
  await network.round(three, { decision: true });
  await network.stop('c');
  await network.round(['a', 'b'], { reason: 'too few readings: 2 of the 3 needed; offline: c' });
  const payloads = ['decision/high/c', 'status/c', 'decision/high/a'].map((topic) =>
    network.held.get(`odin/test/${topic}`),
  );
  expect(payloads).toEqual(['None', 'offline', 'None']);
});

test('a member that was off can start with a feed for a channel that is new to it', async () => {
  const network = await startNetwork(three);
  await network.round(three, { decision: true });
  await network.stop('c');
  network.edit({ channels: { ...network.settings.channels, flow: { min: 0, max: 50 } } });
  await eventually(() => expect(rosterOf(network).channels).toHaveLength(2));
  writeFileSync(join(network.folder, 'ten'), '10');
  await network.start('c', {
    sensors: [{ driver: 'file', path: 'ten', feeds: { level: 'value', flow: 'value' } }],
  });
  await network.round(three, { decision: true, contributors: 3 });
});
