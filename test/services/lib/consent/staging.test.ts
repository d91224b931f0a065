import '../../../protocol/quick-transfers.js';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { codeOf } from '../../../../protocol/roster/terms.js';
import { acceptTerms, consentOf, showTerms } from '../../../../services/lib/consent/operator.js';
import { revoke, rotate } from '../../../../services/setup/operator.js';
import { statusText } from '../../../../services/setup/status.js';
import { freePort } from '../../../broker/outside-broker.js';
import { odin } from '../../../cli.js';
import { eventually, startNetwork } from '../../../network.js';
import { firstThenSlow } from '../../../slow.js';
import { ASK, accept, configOf, linesOf, listing, namesIn, rosterOf, verdictOnTerms } from './rig.js';

const three = ['a', 'b', 'c'];
const four = [...three, 'd'];
const above = (threshold) => ({ rules: { high: { channel: 'level', above: threshold } } });
const asking = (threshold) => (terms) => terms?.rules[0].threshold === threshold;
const pendingOf = (network) => network.operator()[1].readPending();

/** `a` and `b` ask, and have accepted. */
async function agreed(names, changes, ofA = {}) {
  const network = await startNetwork(names.slice(2), changes);
  await network.enrol('a', { ...ASK, ...ofA });
  await network.enrol('b', ASK);
  for (const name of ['a', 'b']) await accept(network, name, listing(...names));
  await network.round(names, { decision: true, contributors: names.length });
  return network;
}

test('a change waits for every member that asks, while the accepted terms go on', async () => {
  const port = await freePort();
  const network = await agreed(three, { mode: 'relay' }, { health: { port } });
  const onA = (...args) => odin([...args, '-c', join(network.folder, 'a.yaml')]);
  const onHub = async (command) => (await odin(['setup', command, '-c', network.config])).stdout;
  const gauge = async () =>
    /^odin_terms_waiting (\d)/m.exec(await (await fetch(`http://127.0.0.1:${port}/metrics`)).text())[1];
  expect(await gauge()).toBe('0');
  await showTerms(configOf(network, 'a'));
  await network.stop('b');
  network.edit(above(20));

  await eventually(async () => expect(await gauge()).toBe('1'));
  expect(linesOf(network, 'a', 'has staged new terms').length).toBeGreaterThan(0);
  expect(await verdictOnTerms(configOf(network, 'a'))).toMatch(/warning.*the hub has staged new terms/);
  expect(network.held.get('homeassistant/binary_sensor/odin_test_a/_terms/config')).toContain(
    'odin/test/terms/a',
  );
  await expect(acceptTerms(configOf(network, 'a'))).rejects.toThrow('have changed since');
  const { stdout: shown } = await onA('terms');
  expect(shown).toMatch(/rule high is now: Is the mean level above 20\?.*was: Is the mean level above 0\?/);
  const [code] = /(?<=Code: )([0-9a-f]{4} ){7}[0-9a-f]{4}(?=\n$)/.exec(shown);
  expect((await onA('terms', '--accept')).stdout).toContain(code);

  await eventually(() => expect(pendingOf(network).waitingFor).toEqual(['b']));
  expect(await onHub('status')).toMatch(new RegExp(`${code}[^]*Yet to accept: b\n`));
  for (const part of ['SETUP', 'BROKER', 'a']) await network.stop(part);
  for (const part of ['BROKER', 'SETUP']) await network.start(part);
  for (const name of ['a', 'b']) await network.start(name, ASK);
  await network.round(three, { decision: true, contributors: 3 });
  expect(rosterOf(network).rules[0].threshold).toBe(0);

  expect(await accept(network, 'b', asking(20))).toContain(code);
  await network.round(three, { decision: false, contributors: 3 });

  // The earlier terms are used up, or the hub could go back and forth between two thresholds.
  network.edit(above(0));
  await eventually(() => expect(pendingOf(network).waitingFor).toEqual(['a', 'b']));
  await eventually(() => expect(consentOf(configOf(network, 'a')).waiting).toBeDefined());
  expect(await onHub('enact')).toContain('a, b');
  await network.round(['c'], {
    reason: 'too few readings: 1 of the 3 needed; yet to accept the terms: a, b',
  });
  await eventually(() =>
    expect(statusText(network.operator()[1])).toContain('Out until they accept those terms: a, b'),
  );
  expect(await verdictOnTerms(configOf(network, 'a'))).toMatch(
    /problem.*this node has not accepted the network's terms/,
  );
});

firstThenSlow('each', [
  ['gossip', 'relay'],
  ['gossip', 'dealer'],
  ['committee', 'relay'],
])(
  'on %s in %s mode, rotating and revoking need no consent, and "all" keeps its number',
  async (protocol, mode) => {
    const rules = { ...above(0).rules, sum: { channel: 'level', of: 'total', above: 25 } };
    const network = await agreed(four, { protocol, mode, rules });
    const before = rosterOf(network);
    rotate(...network.operator(), undefined);
    await eventually(() => {
      const isRenewed = ({ boxKey, renew }, i) => !renew && boxKey !== before.members[i].boxKey;
      expect(rosterOf(network).members.every(isRenewed)).toBe(true);
    });
    expect(codeOf(rosterOf(network))).toBe(codeOf(before));
    await network.round(four, { rule: 'sum', decision: true });

    revoke(...network.operator(), 'd');
    await network.round(three, { decision: true, members: 3 });
    await network.round(three, { rule: 'sum', reason: 'too few readings: 3 of the 4 needed' });
    for (const name of ['a', 'b'])
      expect(await accept(network, name, listing(...three))).toMatch(/It takes 3 readings.*was:.*It takes 4/);
    await network.round(three, { rule: 'sum', decision: true });
  },
);

test('the others decide without a member that has not accepted, and a hub that was off learns that it no longer asks', async () => {
  const network = await startNetwork(three);
  await network.enrol('d', ASK);
  await eventually(() => expect(namesIn(rosterOf(network))).toEqual(four));
  await expect(acceptTerms(configOf(network, 'd'))).rejects.toThrow(/run "odin terms" first|have come yet/);
  await network.round(three, { decision: true, contributors: 3, members: 4 });
  await eventually(() => expect(pendingOf(network).askers).toEqual({ d: null }));

  for (const part of ['SETUP', 'd']) await network.stop(part);
  await network.start('d');
  await network.round(four, { decision: true, contributors: 4 });
  expect([...network.held.keys()].filter((topic) => topic.includes('_terms'))).toEqual([]);
  network.edit(above(20));
  await network.start('SETUP');
  await network.round(four, { decision: false });
});
