import '../../../protocol/quick-transfers.js';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cardFor } from '../../../../services/lib/enrolment/identity.js';
import { localKeyMaker } from '../../../../services/lib/enrolment/key-maker.js';
import { boxKeyOf, readKeyStore } from '../../../../services/lib/enrolment/key-store.js';
import { pinOf } from '../../../../services/setup/operator.js';
import { odin } from '../../../cli.js';
import { eventually, startNetwork } from '../../../network.js';
import { firstThenSlow } from '../../../slow.js';
import { ASK, accept, listing } from './rig.js';

const four = ['a', 'b', 'c', 'd'];

async function withNoService(names, changes) {
  const network = await startNetwork([], changes);
  await network.stop('SETUP');
  const members = {};
  for (const name of names)
    members[name] = await cardFor(name, join(network.folder, name), localKeyMaker, 'signed');
  const fingerprint = await pinOf(...network.operator());
  network.edit({ members, broker: { ...network.settings.broker, fingerprint } });
  return network;
}

firstThenSlow('each', ['committee', 'gossip'])(
  'with no service on %s, the guard holds through a renewal and a removal',
  async (protocol) => {
    const rules = { high: { channel: 'level', above: 0 }, sum: { channel: 'flow', of: 'total', above: 25 } };
    const channels = { level: { min: -50, max: 50 }, flow: { min: 0, max: 50 } };
    const network = await withNoService(four, { protocol, channels, rules });
    const { folder, config } = network;
    const { members } = network.settings;
    mkdirSync(join(folder, 'sys'));
    writeFileSync(join(folder, 'sys/ten'), '10');
    const sensors = [
      { driver: 'file', path: 'sys/ten', interval: '100ms', feeds: { level: 'value', flow: 'value' } },
    ];
    for (const name of four) await network.start(name, { roster: config, sensors, ...(name === 'a' && ASK) });
    await network.round(four.slice(1), { decision: true, contributors: 3 });
    await accept(network, 'a', listing(...four));
    await network.round(four, { rule: 'sum', decision: true });

    const keyOfB = () => boxKeyOf(readKeyStore(join(folder, 'b')).secrets);
    const before = keyOfB();
    const { stdout } = await odin(['agent', '--card', 'b', '--renew', '-c', join(folder, 'b.yaml')]);
    network.edit({ members: { ...members, b: stdout.trim().replace('b: ', '') } });
    await eventually(() => expect(keyOfB()).not.toBe(before));
    await network.round(four);
    await network.round(four, { rule: 'sum', decision: true });

    // No hub keeps the quorum's number here, so the member itself withholds what that rule reads.
    const { d: _, ...rest } = network.settings.members;
    network.edit({ members: rest });
    const three = Object.keys(rest);
    await network.round(three, { decision: true, contributors: 3, members: 3 });
    await network.round(three, { rule: 'sum', reason: 'too few readings: 2 of the 3 needed; no reading: a' });
    await accept(network, 'a', listing(...three));
    await network.round(three, { rule: 'sum', decision: true, members: 3 });
  },
);

test('with no service, groups follow from the names, and a member withholds when its own has changed', async () => {
  const network = await withNoService(four.toReversed(), { protocol: 'committee', groupSize: 4 });
  for (const name of four) await network.start(name, { roster: network.config, ...(name === 'a' && ASK) });
  await network.round(four.slice(1), { decision: null, out: 'b, c and d wait for a' });
  expect(await accept(network, 'a', listing(...four))).toContain('(a, b, c, d)');
  await network.round(four, { decision: true, contributors: 4 });

  const { d: _, ...members } = network.settings.members;
  const three = four.slice(0, 3);
  network.edit({ members });
  await network.round(three, { decision: null, members: 3, out: 'b and c wait for a' });
  await accept(network, 'a', listing(...three));
  await network.round(three, { decision: true, contributors: 3 });
});
