import fc from 'fast-check';
import { expect, test } from 'vitest';
import { networkSchema } from '../../../config/network.js';
import { regroup } from '../../../protocol/roster/groups.js';
import { digestOf } from '../../../protocol/roster/members.js';
import { parseRoster } from '../../../protocol/roster/roster.js';
import { clausesOf } from '../../../protocol/roster/rules.js';
import { codeOf, coverOf, withheldBy } from '../../../protocol/roster/terms.js';
import { frameOf, rosterOf } from '../../../services/lib/enrolment/draft.js';

const power = { min: 0, max: 100 };
const base = {
  name: 'street',
  protocol: 'committee',
  channels: { power },
  rules: { high: { channel: 'power', above: 50 } },
};

function roster(names, keys = {}, earlier = undefined) {
  const members = [...names].map((name) => ({ name, boxKey: name.repeat(43), suiteKey: '' }));
  return rosterOf(frameOf(networkSchema.parse({ ...base, ...keys })), members, 1, earlier);
}

const brief = (groups) => groups.map((group) => group.join(''));
const groups = (...texts) => texts.map((text) => [...text]);

test.each([
  ['fewer than the size are one group', [], 'ab', ['ab']],
  ['a newcomer joins the smallest', groups('abcd', 'efg'), 'abcdefgx', ['abcd', 'efgx']],
  ['a group splits at twice the size', groups('abcde'), 'abcdef', ['ace', 'bdf']],
  [
    'a short group merges with the next smallest',
    groups('abc', 'defg', 'hij'),
    'abdefghij',
    ['abhij', 'defg'],
  ],
  ['a merge that is too large splits again', groups('abc', 'defgh'), 'abdefgh', ['adfh', 'beg']],
])('%s', (_, earlier, feeders, expected) => {
  expect(brief(regroup(earlier, [...feeders], 3))).toEqual(expected);
});

test('through any joins and leaves, groups divide the feeders, keep their size, and at most two change at once', () => {
  const steps = fc.array(fc.integer({ min: 0, max: 29 }), { maxLength: 80, size: 'max' });
  const property = fc.property(fc.integer({ min: 3, max: 6 }), steps, (size, toggled) => {
    const feeders = new Set();
    let before = [];
    for (const name of toggled.map((n) => `m${n}`)) {
      if (!feeders.delete(name)) feeders.add(name);
      const after = regroup(before, [...feeders], size);
      expect(after.flat().sort()).toEqual([...feeders].sort());
      expect(after.every(({ length }) => length >= Math.min(size, feeders.size) && length < 2 * size)).toBe(
        true,
      );
      expect(brief(before).filter((group) => !brief(after).includes(group)).length).toBeLessThanOrEqual(2);
      expect(regroup(after, [...feeders], size)).toEqual(after);
      before = after;
    }
  });
  fc.assert(property, { seed: 3, numRuns: 40 });
});

test('with no earlier roster, the names settle the groups, in whatever order a file has them', () => {
  expect(roster('hgfedcba', { groupSize: 3 }).groups).toEqual(roster('abcdefgh', { groupSize: 3 }).groups);
  expect(roster('abcdefgh', { groupSize: 'all' }).groups).toEqual([groups('abcdefgh')]);
});

test('a member that does not feed a channel is in none of its groups or quorums, and may have yet to join', () => {
  const keys = {
    groupSize: 3,
    minContributors: 'all',
    channels: { power: { ...power, without: ['d', 'z'] } },
  };
  const made = parseRoster(roster('abcde', keys));
  expect(made.groups).toEqual([groups('abce')]);
  expect(clausesOf(made)[0][0].quorum).toBe(4);
});

test.each([
  [{}, 2],
  [{ protocol: 'gossip' }, 1],
  [{ channels: { power: { ...power, without: [] } } }, 2],
  [{ groupSize: 4 }, 3],
  [{ protocol: 'gossip', format: 3 }, 3],
  [{ protocol: 'gossip', channels: { power: { ...power, without: ['a'] } } }, 3],
  [{ protocol: 'gossip', channels: { power: { ...power, average: '15m' } } }, 3],
])('the format of %j is %i', (keys, format) => {
  expect(roster('abc', keys).format).toBe(format);
});

test('gossip refuses groups', () => {
  expect(() => roster('abc', { protocol: 'gossip', groupSize: 3 })).toThrow(
    /gossip cannot count members in groups/,
  );
});

const sound = roster('abcdef', { groupSize: 3 });

test.each([
  [{ groups: [groups('abc', 'cdef')] }, /overlap/],
  [{ groups: [groups('abc', 'de')] }, /leave out f/],
  [{ groups: [groups('abc', 'defx')] }, /does not feed it/],
  [{ groups: undefined }, /needs its groups/],
  [{ groupSize: undefined }, /no groupSize/],
  [{ groupSize: 'all' }, /more than one/],
  [{ committee: undefined }, /need a committee/],
  [{ format: 2 }, /its format lacks/],
  [{ members: sound.members.map((member) => ({ ...member, suiteKey: 'AAAA' })) }, /no suite keys/],
])('members refuse a roster with %j', (change, words) => {
  expect(parseRoster(sound)).toEqual(sound);
  expect(() => parseRoster({ ...sound, ...change })).toThrow(words);
});

test('format 3 has a digest of 256 bits, and each new setting changes it and the code', () => {
  const rosters = [
    sound,
    { ...sound, groups: [groups('abc', 'def')] },
    { ...sound, groupSize: 4 },
    { ...sound, channels: [{ ...sound.channels[0], average: 60_000 }] },
    { ...sound, channels: [{ ...sound.channels[0], without: ['z'] }] },
  ];
  expect(digestOf(sound)).toMatch(/^[0-9a-f]{64}$/);
  expect(new Set(rosters.map(digestOf)).size).toBe(rosters.length);
  expect(new Set(rosters.map(codeOf)).size).toBe(rosters.length);
});

test('after a revocation, only those whose group has changed withhold', () => {
  const accepted = roster('abcdefg', { groupSize: 3 });
  const fewer = roster('abcdef', { groupSize: 3 }, accepted);
  expect(brief(accepted.groups[0])).toEqual(['aceg', 'bdf']);
  expect(coverOf(accepted, fewer)).toBe('part');
  expect([withheldBy('a', accepted, fewer), withheldBy('b', accepted, fewer)]).toEqual([['power'], []]);
});
