import { expect, test } from 'vitest';
import { exposureOf, shrinkingOf, unevenChannelsOf, worstCaseOf } from '../../../protocol/roster/exposure.js';
import { channel, committee, level, roster } from '../../services/lib/consent/rosters.js';

const grouped = (names, more) => roster({ ...committee, groupSize: 3, names: [...names], ...more });
const caseOf = (terms, name = 'a') => worstCaseOf(terms, name, terms.channels[0]);

test('on gossip it takes two members, a dealer and one, or one that lies', () => {
  expect(exposureOf({ mode: 'dealer' }).join(' ')).toMatch(
    /^Two members .* lies can do so alone.* operator and one member together.* cannot count in groups/,
  );
  expect(exposureOf({ mode: 'relay' }).join(' ')).toMatch(/^Two members .* No dealer/);
});

test.each([
  [1, /^2 members .* whole committee\. No dealer/],
  [4, /^5 members .* whole committee\. No dealer/],
  ['all', /^All other members together cannot read a member by pooling.* No dealer/],
] as const)('a committee with collusion %s has no dealer, whatever its mode', (collusion, words) => {
  expect(exposureOf({ mode: 'dealer', committee: { collusion } }).join(' ')).toMatch(words);
});

test("one that lies gets a reading with the hub's help, or with groups their sums", () => {
  const lastOf = (groupSize) => exposureOf({ mode: 'relay', committee: { collusion: 2 }, groupSize }).at(-1);
  expect(lastOf(undefined)).toMatch(/forge the answer.* hub's owner with one node can find a steady reading/);
  expect(lastOf(4)).toMatch(/forge the answer, and learn every whole group's exact sums and counts/);
});

test.each([
  ['gossip', roster(), /^You exchange with b, c, d\. Any one of them that lies/],
  [
    'no groups',
    roster({ ...committee, minContributors: 4 }),
    /just 3 others\. The hub's owner with one node/,
  ],
  ['one group', grouped('abcd'), /^You hide among b, c, d\. .* if all 3 of them are in league/],
  ['two groups', grouped('abcdef'), /^You hide among c, e\. .* if both of them/],
  ['too few', grouped('ab'), /^Your group, with b, is too small/],
  [
    'a short group, which could become the only one',
    { ...grouped('abcdefg', { groupSize: 4 }), groups: [[[...'abc'], [...'defg']]] },
    /^You hide among b, c\. .* unless it becomes the only one\.$/,
  ],
  ['nobody else', grouped('a'), /^Your group is too small/],
  ['no sensor', grouped('abcd', channel({ without: ['a'] })), /^You do not feed it\.$/],
])("a member's worst case with %s", (_, terms, words) => {
  expect(caseOf(terms)).toMatch(words);
});

test('groups that differ between channels are found, where the member feeds both', () => {
  const terms = grouped('abcd', { channels: { level, flow: { ...level, without: ['d'] } } });
  expect(['a', 'd'].map((name) => unevenChannelsOf(terms, name))).toEqual([['level', 'flow'], []]);
  expect(unevenChannelsOf(grouped('abcd', { channels: { level, flow: level } }), 'a')).toEqual([]);
});

test.each([
  [
    'a leaver',
    grouped('abcd'),
    grouped('abc'),
    ["this node's group for level has shrunk from 4 members to 3"],
  ],
  ['a split', grouped('abcde'), grouped('abcdef'), [expect.stringContaining('from 5 members to 3')]],
  ['no more groups', grouped('abcd'), roster(committee), ['this node no longer has a group for level']],
  [
    'a lower quorum',
    roster({ minContributors: 4 }),
    roster(),
    ['the quorum for level has shrunk from 4 to 3'],
  ],
  ['a newcomer', grouped('abc'), grouped('abcd'), []],
  ['its own joining', roster({ names: ['b', 'c', 'd'], minContributors: 4 }), roster(), []],
])('what %s takes from a member', (_, before, after, words) => {
  expect(shrinkingOf('a', before, after)).toEqual(words);
});
