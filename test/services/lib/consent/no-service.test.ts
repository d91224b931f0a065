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
import { someOf } from '../../../slow.js';
import { ASK, accept, listing } from './rig.js';

const four = ['a', 'b', 'c', 'd'];

test.each(someOf(['committee', 'gossip']))(
  'with no service on %s, the guard holds through a renewal and a removal',
  async (protocol) => {
    const rules = { high: { channel: 'level', above: 0 }, sum: { channel: 'flow', of: 'total', above: 25 } };
    const channels = { level: { min: -50, max: 50 }, flow: { min: 0, max: 50 } };
    const network = await startNetwork([], { protocol, channels, rules });
    const { folder, config } = network;
    await network.stop('SETUP');
    const members = {};
    for (const name of four) members[name] = await cardFor(name, join(folder, name), localKeyMaker, 'signed');
    network.edit({
      members,
      broker: { ...network.settings.broker, fingerprint: await pinOf(...network.operator()) },
    });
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
