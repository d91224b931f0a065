// The hub's owner surrounds one member with puppets, and moves thresholds until it has that member's reading.
import '../../../protocol/quick-transfers.js';
import { describe, expect, test } from 'vitest';
import { revoke } from '../../../../services/setup/operator.js';
import { enact } from '../../../../services/setup/status.js';
import { eventually, startNetwork } from '../../../network.js';
import { ASK, accept, linesOf, listing, namesIn, rosterOf, tapTopics } from './rig.js';

const READING = 3.18;
const PUPPETS = ['p1', 'p2'];
const STEPS = 10;

/** Rules that cut the victim's range into equal parts. The puppets read 0, so the mean is a third of its reading. */
const sieve = (name, least, most) =>
  Object.fromEntries(
    Array.from({ length: STEPS }, (_, i) => [
      `${name}${i}`,
      { channel: 'level', above: (least + (i * (most - least)) / STEPS) / 3 },
    ]),
  );

async function surround(protocol, victim) {
  // On a busy machine, gossip could otherwise answer before it has mixed the readings evenly.
  const settings = { protocol, mode: 'relay', period: '1s', whenUnsettled: 'unknown' };
  const network = await startNetwork(['a', 'b'], settings);
  Object.assign(network.levels, { victim: READING, p1: 0, p2: 0 });
  await network.enrol('victim', victim);
  if (victim) await accept(network, 'victim', listing('a', 'b', 'victim'));
  await network.round(['a', 'b', 'victim'], { decision: true, contributors: 3 });
  for (const name of PUPPETS) await network.enrol(name);
  for (const name of ['a', 'b']) revoke(...network.operator(), name);
  return network;
}

describe.each(['gossip', 'committee'])('on %s', (protocol) => {
  test('it finds the reading of a member on auto, whose log warns of each change', async () => {
    const network = await surround(protocol);
    let [least, most] = [-50, 50];
    for (const name of ['coarse', 'fine']) {
      const rules = sieve(name, least, most);
      network.edit({ rules });
      const bits = await Promise.all(
        Object.keys(rules).map((rule) =>
          network.round(['p1'], { rule, contributors: 3, members: 3, reason: undefined }),
        ),
      );
      const width = (most - least) / STEPS;
      least += width * (bits.filter(([{ decision }]) => decision).length - 1);
      most = least + width;
      expect(linesOf(network, 'victim', `rule ${name}0 is new`)).toHaveLength(1);
    }
    expect(Math.abs((least + most) / 2 - READING)).toBeLessThan(1);
  });

  test('it gets no contribution and no key from a member on ask, though it enacts', async () => {
    const topics = tapTopics();
    const network = await surround(protocol, ASK);
    network.edit({ rules: sieve('coarse', -50, 50) });
    await eventually(() => {
      const { staged } = network.operator()[1].readPending();
      expect([namesIn(staged), staged.rules.length]).toEqual([[...PUPPETS, 'victim'], STEPS]);
    });
    await eventually(() => {
      if (rosterOf(network).rules.length < STEPS) enact(network.operator()[1]);
      expect(rosterOf(network).rules).toHaveLength(STEPS);
    });
    const reason = 'too few readings: 2 of the 3 needed; yet to accept the terms: victim';
    for (let i = 0; i < 2; i++) await network.round(PUPPETS, { rule: 'coarse5', reason });
    const [own] = await network.round(['victim'], { rule: 'coarse5', decision: null });
    expect(own.reason).toMatch(/^victim has not accepted.*odin terms --accept/);
    expect(network.held.get('odin/test/status/victim')).toBe('online');

    const toPuppets = () => topics.filter((topic) => /\/(pair|keys)\/p\d\/victim$/.test(topic));
    expect(toPuppets()).toEqual([]);
    expect(network.records.filter(({ rule, decision }) => rule !== 'high' && decision !== null)).toEqual([]);

    // Nothing but the lack of consent stood in the way.
    await accept(network, 'victim', listing(...PUPPETS, 'victim'));
    await network.round(PUPPETS, { rule: 'coarse5', decision: true });
    expect(toPuppets().some((topic) => topic.includes('/pair/'))).toBe(true);
    expect(toPuppets().some((topic) => topic.includes('/keys/'))).toBe(protocol === 'gossip');
  });
});
