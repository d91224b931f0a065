// How the hub keeps groups, as members come and go and the hub itself stops or is restored.
import '../../protocol/quick-transfers.js';
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, test, vi } from 'vitest';
import { networkSchema } from '../../../config/network.js';
import { regroup } from '../../../protocol/roster/groups.js';
import { codeOf } from '../../../protocol/roster/terms.js';
import { newSecret } from '../../../services/lib/storage/stored.js';
import { Hub } from '../../../services/setup/hub.js';
import { revoke } from '../../../services/setup/operator.js';
import { RosterKeeper } from '../../../services/setup/roster-keeper.js';
import * as staging from '../../../services/setup/staging.js';
import { statusText } from '../../../services/setup/status.js';
import { eventually, scratchFolder, startNetwork } from '../../network.js';
import { ASK, accept, listing, namesIn, rosterOf } from '../lib/consent/rig.js';
import { cards, high, level } from '../lib/consent/rosters.js';

const wordsOf = (roster) => roster?.groups.map((groups) => groups.map((group) => group.join('')).join(' '));

/** A hub's folder and keeper, with no broker. Each letter is a member. */
function keptHub() {
  const data = join(scratchFolder(), 'hub');
  const settings = { name: 'elm', protocol: 'committee', groupSize: 3, channels: { level }, rules: { high } };
  const it = {
    data,
    network: networkSchema.parse(settings),
    restart() {
      it.hub = new Hub(data, 'elm');
      it.keeper = new RosterKeeper(it.hub, undefined, it.network, pino({ enabled: false }));
    },
    /** The groups in force and those staged, by channel. */
    update() {
      it.keeper.update(it.network, it.hub.people(), true);
      return [wordsOf(it.keeper.live), wordsOf(it.keeper.staged)];
    },
    edit(changes) {
      it.network = networkSchema.parse({ ...settings, ...changes });
      return it.update();
    },
    invite(name, expires = Date.now() + 600_000) {
      const [admission, id, key, passwordHash] = [1, 2, 3, 4].map(newSecret);
      it.hub.invitations.set(name, { admission, id, key, passwordHash, expires, rotations: 0 });
      return { admission, invitation: id };
    },
    join(names) {
      for (const name of names) {
        it.hub.enrolments.set(name, {
          ...it.invite(name),
          rotations: 0,
          card: cards.a,
          dealtSeed: newSecret(),
        });
        it.update();
      }
      return it.update();
    },
    revoke(name) {
      it.hub.invitations.remove(name);
      return it.update();
    },
    /** The member asks, and has accepted what is staged. */
    accept(node) {
      const { staged } = it.keeper;
      const notice = { waiting: false, takesPart: true, accepted: staged ? codeOf(staged) : null };
      it.keeper.census.observe({ kind: 'terms', node }, Buffer.from(JSON.stringify(notice)));
      return it.update();
    },
  };
  it.restart();
  return it;
}

/** Latecomers with early names make groups that the names alone would not give. */
const [JOINERS, GROUPS] = ['cdefghba', 'adfh bceg'];

test('a split and a merge are staged, and meanwhile the groups stay as they are', () => {
  const hub = keptHub();
  hub.join('abcde');
  hub.accept('a');
  expect(hub.join('f')).toEqual([['abcde'], ['ace bdf']]);
  expect(hub.accept('a')).toEqual([['ace bdf'], undefined]);
  expect(hub.revoke('f')).toEqual([['ace bd'], ['abcde']]);
  hub.restart();
  expect(hub.update()).toEqual([['ace bd'], ['abcde']]);
  expect(hub.accept('a')).toEqual([['abcde'], undefined]);
});

test('a removal that leaves a group large enough stages nothing', () => {
  const hub = keptHub();
  hub.join(JOINERS);
  hub.accept('a');
  expect(hub.revoke('g')).toEqual([['adfh bce'], undefined]);
});

test('groups outlast a restart, and changes of channels', () => {
  const hub = keptHub();
  expect(hub.join(JOINERS)).toEqual([[GROUPS], undefined]);
  hub.restart();
  expect(hub.edit({ period: '1m' })[0]).toEqual([GROUPS]);
  const flow = { ...level, without: ['h'] };
  expect(hub.edit({ channels: { flow, level } })[0]).toEqual(['adf bceg', GROUPS]);
  expect(hub.edit({ channels: { level } })[0]).toEqual([GROUPS]);
  const renamed = { channels: { height: level }, rules: { high: { ...high, channel: 'height' } } };
  expect(hub.edit(renamed)[0]).toEqual([GROUPS]);
});

test("a hub that is restored from a backup takes the groups of a member's later roster", () => {
  const hub = keptHub();
  hub.join(`${JOINERS}ij`);
  const backup = join(scratchFolder(), 'backup');
  cpSync(hub.data, backup, { recursive: true });
  // One by one, they make other groups than all at once.
  for (const name of 'cegh') hub.revoke(name);
  const { live } = hub.keeper;
  rmSync(hub.data, { recursive: true });
  cpSync(backup, hub.data, { recursive: true });
  hub.restart();
  const atOnce = regroup(hub.keeper.live.groups[0], namesIn(live), 3);
  expect(atOnce).not.toEqual(live.groups[0]);
  expect(hub.keeper.learn(live, hub.hub.people())).toBe(true);
  expect(hub.update()).toEqual([wordsOf(live), undefined]);
});

test('those who are invited are named, until they join or their token expires, and make no new roster', () => {
  const hub = keptHub();
  hub.join('a');
  hub.accept('a');
  const { version } = hub.keeper.live;
  hub.invite('b');
  hub.invite('c');
  hub.invite('late', Date.now() - 1);
  expect(hub.keeper.update(hub.network, hub.hub.people(), true)).toBe(true);
  hub.join('b');
  expect([hub.keeper.newcomers, hub.keeper.live.version]).toEqual([
    { invited: ['c'], joining: ['b'] },
    version,
  ]);
  expect(statusText(hub.hub)).toContain('Invited, and yet to join: c\n');
});

test('while nothing changes, nothing is planned again', () => {
  const hub = keptHub();
  hub.join('abc');
  const planFor = vi.spyOn(staging, 'planFor');
  for (let i = 0; i < 3; i++) hub.update();
  expect(planFor).not.toHaveBeenCalled();
  hub.revoke('c');
  expect(planFor).toHaveBeenCalled();
  planFor.mockRestore();
});

test('a short group is out until its merge is accepted, and the other goes on', async () => {
  const six = [...'abcdef'];
  const network = await startNetwork(six.slice(2), { protocol: 'committee', groupSize: 3, period: '1s' });
  for (const name of 'ab') await network.enrol(name, ASK);
  for (const name of 'ab') await accept(network, name, listing(...six));
  await network.round(six, { decision: true, contributors: 6 });

  const [groups] = rosterOf(network).groups;
  const leaver = groups.find((group) => group.includes('b')).at(-1);
  const five = six.filter((name) => name !== leaver);
  revoke(...network.operator(), leaver);
  await network.round(five, { decision: true, contributors: 3, members: 5 });
  await eventually(() =>
    expect(statusText(network.operator()[1])).toContain('Withholding readings until they accept: b'),
  );
  for (const name of 'ab') await accept(network, name, (terms) => terms?.groups[0].length === 1);
  await network.round(five, { decision: true, contributors: 5 });
});
