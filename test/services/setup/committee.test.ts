import '../../protocol/quick-transfers.js';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cardFor } from '../../../services/lib/enrolment/identity.js';
import { localKeyMaker } from '../../../services/lib/enrolment/key-maker.js';
import { pinOf, revoke, rotate } from '../../../services/setup/operator.js';
import { eventually, startNetwork } from '../../network.js';
import { firstThenSlow } from '../../slow.js';
import { rosterOf } from '../lib/consent/rig.js';

const three = ['a', 'b', 'c'];
const four = [...three, 'd'];
const COMMITTEE = { protocol: 'committee' };

firstThenSlow('each', ['dealer', 'relay'])(
  'in %s mode, members join a running committee and renew their keys, and its chair is revoked',
  async (mode) => {
    const network = await startNetwork(three, { mode, ...COMMITTEE });
    await network.round(three, { decision: true, contributors: 3 });
    network.levels.d = -45;
    await network.enrol('d');
    await network.round(four, { decision: false, contributors: 4 });

    const before = rosterOf(network).members;
    rotate(...network.operator(), undefined);
    const isRenewed = ({ boxKey, renew }, i) => !renew && boxKey !== before[i].boxKey;
    await eventually(() => expect(rosterOf(network).members.every(isRenewed)).toBe(true));
    network.levels.d = 10;
    await network.round(four);
    const [{ partners: seats }] = await network.round(four, { decision: true, contributors: 4 });

    revoke(...network.operator(), seats[0]);
    const rest = four.filter((name) => name !== seats[0]);
    const [after] = await network.round(rest, { decision: true, contributors: 3, members: 3 });
    expect(after.partners.toSorted()).toEqual(rest);
  },
);

async function withNoService() {
  const network = await startNetwork([]);
  await network.stop('SETUP');
  const members = {};
  for (const name of three) members[name] = await cardFor(name, join(network.folder, name), localKeyMaker);
  const fingerprint = await pinOf(...network.operator());
  network.edit({ members, broker: { ...network.settings.broker, fingerprint } });
  for (const name of three) await network.start(name, { roster: network.config });
  return network;
}

test.each([
  ['in dealer mode', () => startNetwork(three, { mode: 'dealer' })],
  ['in relay mode', () => startNetwork(three, { mode: 'relay' })],
  ['with no service', withNoService],
])('%s, an edit moves a running network to a committee and back', async (_, start) => {
  const network = await start();
  const decided = { decision: true, contributors: 3 };
  const gossip = () =>
    eventually(async () => {
      for (const { exchanges } of await network.round(three, decided)) expect(exchanges).toBeGreaterThan(0);
    });
  await gossip();
  network.edit(COMMITTEE);
  await network.round(three, { ...decided, exchanges: 0 });
  network.edit({ protocol: 'gossip' });
  await gossip();
  expect(network.logged.filter((line) => JSON.parse(line).level >= 50)).toEqual([]);
});
