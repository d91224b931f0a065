// The least that a roster may ask for, and who counts under it.
import { expect, test } from 'vitest';
import { countedOf, withGroups } from '../../../protocol/roster/groups.js';
import { parseRoster } from '../../../protocol/roster/roster.js';
import { clausesOf } from '../../../protocol/roster/rules.js';
import { withheldBy } from '../../../protocol/roster/terms.js';
import { simulatedMemberships } from '../../../services/simulator/network.js';
import { namesOf, settings } from '../rig.js';

const [{ roster }] = simulatedMemberships(
  { ...settings, committee: { collusion: 2 }, format: 3 },
  namesOf(7),
  'mesh',
  undefined,
  1,
);
const rule = (more) => ({ rules: [{ ...settings.rules[0], ...more }] });

/** Each digit is a member, and each word a group. */
const grouped = (groupSize, groups) => ({
  groupSize,
  groups: [groups.split(' ').map((group) => [...group].map((digit) => `n${digit}`))],
});

test.each([
  ["a rule's quorum of two", rule({ minContributors: 2 }), 'rules'],
  ['groups of two', grouped(2, '01 23 456'), 'groupSize'],
  ['a committee of one', { committee: { collusion: 0 } }, 'committee'],
])('no roster has %s', (_, changes, words) => {
  expect(parseRoster(roster)).toEqual(roster);
  expect(() => parseRoster({ ...roster, ...changes })).toThrow(words);
});

test.each([
  ["the network's", { minContributors: 5 }, 5],
  ["the rule's own", rule({ minContributors: 6 }), 6],
  ['all members', rule({ minContributors: 'all' }), 7],
  ['all that there were', { ...rule({ minContributors: 'all' }), headcount: [9] }, 9],
])('a quorum is %s', (_, changes, quorum) => {
  expect(clausesOf({ ...roster, ...changes })[0][0].quorum).toBe(quorum);
});

test.each([
  ['a group that lacks a reading', grouped(3, '012 3456'), '012345', '012'],
  ['a group under the size', grouped(4, '012 3456'), '0123456', '3456'],
  ['an only group of two', grouped(4, '01'), '01', ''],
  [
    'a member that does not feed the channel',
    { channels: [{ ...roster.channels[0], without: ['n1'] }] },
    '0123',
    '023',
  ],
])('%s is not counted', (_, changes, readers, counted) => {
  const hasRead = (member) => readers.includes(member);
  expect([...countedOf({ ...roster, ...changes }, 0, hasRead)].join('')).toBe(counted);
});

test('a member withholds a channel whose quorum of all has shrunk', () => {
  const accepted = { ...roster, ...rule({ minContributors: 'all' }) };
  expect(withheldBy('n0', accepted, { ...accepted, members: roster.members.slice(0, 6) })).toEqual(['level']);
});

test('a renamed channel keeps the groups, where others would give a second sum', () => {
  const earlier = { ...roster, ...grouped(3, '012 3456') };
  const renamed = { ...roster, groupSize: 3, channels: [{ ...roster.channels[0], name: 'height' }] };
  expect(withGroups(renamed, earlier).groups).toEqual(earlier.groups);
});
