// The hub shows other terms for a moment, and then the accepted ones, so that every node starts afresh.
import '../../../protocol/quick-transfers.js';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, vi } from 'vitest';
import { Pace } from '../../../../protocol/pace.js';
import { enact } from '../../../../services/setup/status.js';
import { eventually, startNetwork } from '../../../network.js';
import { slowTest } from '../../../slow.js';
import { ASK, accept, listing, rosterOf } from './rig.js';

const THREE = ['a', 'b', 'c'];
const FLICKERS = 3;

/** A node that starts afresh has answered well within this. */
const WARM_UP_MS = 8000;

async function answersWithin15Minutes(awaitAnswer) {
  const network = await startNetwork([], { protocol: 'committee', period: '15m' });
  const answers = () =>
    network.records.filter(({ node, decision }) => node === 'a' && decision !== null).length;
  async function impose(above) {
    network.edit({ rules: { high: { channel: 'level', above } } });
    await eventually(() => {
      const [, hub] = network.operator();
      if (hub.readPending().staged) enact(hub);
      expect([rosterOf(network).rules[0].threshold, rosterOf(network).members.length]).toEqual([above, 3]);
    });
  }
  for (const name of THREE) await network.enrol(name, ASK);
  await impose(0);
  for (const name of THREE) await accept(network, name, listing(...THREE));
  await eventually(() => expect(answers()).toBe(1));
  for (let i = 1; i <= FLICKERS; i++) {
    const out = network.round(THREE, { round: 0 });
    await impose(20);
    await out;
    await impose(0);
    await (awaitAnswer ? eventually(() => expect(answers()).toBeGreaterThan(i)) : sleep(WARM_UP_MS));
  }
  return answers();
}

slowTest('if the pace is forgotten, each time buys an answer', async () => {
  const forgetful = vi.spyOn(Pace.prototype, 'feed').mockImplementation(() => {});
  onTestFinished(() => forgetful.mockRestore());
  expect(await answersWithin15Minutes(true)).toBeGreaterThan(FLICKERS);
});

slowTest('a member that keeps its pace gives at most one answer early', async () => {
  expect(await answersWithin15Minutes(false)).toBeLessThanOrEqual(2);
});
