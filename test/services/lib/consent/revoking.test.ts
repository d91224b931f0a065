// The hub revokes two members, which needs no consent, and leaves a victim with two who are in league with it.
import '../../../protocol/quick-transfers.js';
import { expect, test } from 'vitest';
import { revoke } from '../../../../services/setup/operator.js';
import { eventually, startNetwork } from '../../../network.js';
import { firstThenSlow } from '../../../slow.js';
import { ASK, accept, configOf, linesOf, listing, verdictsOn } from './rig.js';

const READING = 13.2;
const FIVE = ['a', 'b', 'p1', 'p2', 'victim'];
const LEFT = FIVE.slice(2);
const GROUPS = { groupSize: 4 };

async function leftAlone(changes, victim) {
  const network = await startNetwork(FIVE.slice(0, 4), { protocol: 'committee', ...changes });
  Object.assign(network.levels, { victim: READING, p2: 0 });
  await network.enrol('victim', victim);
  if (victim) await accept(network, 'victim', listing(...FIVE));
  await network.round(FIVE, { decision: true, contributors: 5 });
  const revokedAt = network.records.length;
  for (const name of ['a', 'b']) revoke(...network.operator(), name);
  await network.round(LEFT, { members: 3 });
  return { ...network, revokedAt };
}

/** The rule is ON while the victim's reading is above the opposite of p1's. */
async function bisect(network, questions) {
  let [least, most] = [-50, 50];
  for (let i = 0; i < questions; i++) {
    const middle = (least + most) / 2;
    network.levels.p1 = -middle;
    // The round under way, and the next, may have the earlier level.
    for (let skipped = 0; skipped < 2; skipped++) await network.round(['p1']);
    const [{ decision }] = await network.round(['p1'], { contributors: 3, reason: undefined });
    if (decision) least = middle;
    else most = middle;
  }
  return (least + most) / 2;
}

firstThenSlow('each', [
  ['with no groups, though it asks', {}, ASK],
  ['with groups, on auto', GROUPS, undefined],
])("they find the victim's reading %s", async (_, changes, victim) => {
  const network = await leftAlone(changes, victim);
  expect(Math.abs((await bisect(network, 6)) - READING)).toBeLessThan(1);
});

test('with groups, a victim that asks withholds it, and they get no answer', async () => {
  const network = await leftAlone(GROUPS, ASK);
  for (const level of [-50, 50]) {
    network.levels.p1 = level;
    await network.round(LEFT, { decision: null, out: 'p1 and p2 wait for victim' });
  }
  expect(
    network.records
      .slice(network.revokedAt)
      .filter(({ members, decision }) => members < 5 && decision !== null),
  ).toEqual([]);
  expect(linesOf(network, 'victim', 'group for level has shrunk from').length).toBeGreaterThan(0);
  expect(await verdictsOn(configOf(network, 'victim'))).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/^problem this node withholds level/),
      expect.stringMatching(/^warning on .* has shrunk from \d members to 3$/),
    ]),
  );
  await eventually(async () =>
    expect((await verdictsOn(configOf(network, 'p1'))).join('\n')).toMatch(/^warning .* was left out/m),
  );

  // Nothing but the lack of consent stood in the way.
  expect(await accept(network, 'victim', listing(...LEFT))).toContain('You hide among p1, p2.');
  await network.round(LEFT, { decision: true, contributors: 3 });
});
