import { expect, test, vi } from 'vitest';
import { p256 } from '../../../../protocol/crypto/p256.js';
import { systemRandom } from '../../../../protocol/crypto/random.js';
import { Node } from '../../../../protocol/node.js';
import { digestOf } from '../../../../protocol/roster/members.js';
import { simulatedMemberships } from '../../../../services/simulator/network.js';
import { namesOf, settings } from '../../../protocol/rig.js';

test("a node drops its dealt keys for relay mode, though the dealer's roster had listed its own", () => {
  const [own] = simulatedMemberships({ ...settings, mode: 'relay' }, namesOf(3), 'mesh', p256, 1);
  const dealt = { ...own, roster: { ...own.roster, mode: 'dealer' }, seed: systemRandom(32) };
  expect(digestOf(dealt.roster)).toBe(digestOf(own.roster));
  const suite = { ...p256, keyPair: vi.fn(p256.keyPair) };
  const node = new Node({ membership: dealt, suite, random: systemRandom, read: () => ({}) }, 0);
  const outputs = [
    ...node.handle({ type: 'membership', membership: own, suite }, 0),
    ...node.handle({ type: 'timer' }, settings.period),
  ];
  expect(outputs.findLast(({ type }) => type === 'roster').roster.mode).toBe('relay');
  expect(suite.keyPair).toHaveBeenLastCalledWith(own.name, own.seed);
});
