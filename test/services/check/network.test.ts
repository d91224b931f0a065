import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SUITE_SIZES } from '../../../protocol/crypto/suite.js';
import { checkNetwork } from '../../../services/check/network.js';
import { encodeCard } from '../../../services/lib/enrolment/card.js';
import { draftRoster } from '../../../services/lib/enrolment/draft.js';
import { loadNetwork, readNetwork } from '../../../services/lib/settings/network-file.js';
import { writeStored } from '../../../services/lib/storage/stored.js';
import { odin } from '../../cli.js';
import { scratchFolder } from '../../network.js';
import { namesOf } from '../../protocol/rig.js';

const COMMITTEE = 'protocol: committee\nminContributors: 4';
const FUSE = '{ channel: power, of: total, above: 24000 }';
const KEY = 'A'.repeat(43);

/** The rule is on line 6. A hub's roster has so many `members`, under the `earlier` settings. */
function hubWith(rule, more = '', members = 0, earlier = 'protocol: committee') {
  const folder = scratchFolder();
  const file = join(folder, 'network.yaml');
  const save = (rule, more) =>
    writeFileSync(
      file,
      `name: elm
channels:
  temperature: { unit: °C, min: -40, max: 60 }
  power: { unit: W, min: 0, max: 5000, resolution: 1 }
rules:
  it: ${rule}
${more}
${/format|groupSize/.test(more) ? '' : 'format: 3\n'}`,
    );
  if (members > 0) {
    save(FUSE, earlier);
    const candidates = namesOf(members).map((name) => ({ name, boxKey: KEY }));
    writeStored(join(folder, 'odin-data/roster.json'), draftRoster(loadNetwork(file, {}), candidates, 1));
  }
  save(rule, more);
  return { folder, file };
}

function check({ folder, file }, env = {}) {
  const verdicts = [...checkNetwork(readNetwork(file, env))];
  const having = (status) =>
    verdicts
      .filter((each) => each.status === status)
      .map(({ message }) => message.replaceAll(`${folder}/`, ''));
  return { ok: having('ok'), warnings: having('warning'), problems: having('problem') };
}

function cardFor() {
  const bytes = (length) => randomBytes(length).toString('base64url');
  const [afgh, p256] = [SUITE_SIZES.afgh, SUITE_SIZES.p256].map(({ publicKey }) => bytes(publicKey));
  return encodeCard({ boxKey: bytes(32), passwordHash: bytes(32), afgh, p256 });
}

const lines = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

test('a sound network gets its questions and who could read a member, and no warning', () => {
  expect(check(hubWith(FUSE, COMMITTEE, 6))).toEqual({
    ok: lines(
      /^it: Is the total power above 24000 W\?$/,
      /^3 members who pool their keys/,
      /^No dealer/,
      /There are no groups/,
    ),
    warnings: [],
    problems: [],
  });
  expect(check(hubWith(FUSE)).ok.slice(1)).toEqual(
    lines(/^Two members who pool/, /^The hub deals/, /^Gossip cannot count in groups/),
  );
});

test('a plain mean that can never be ON still loads, and only the command refuses it', async () => {
  const { file } = hubWith('{ channel: power, above: 5000 }');
  expect(loadNetwork(file, {}).rules.it.above).toBe(5000);
  const { code, stdout } = await odin(['check', '--network', file]);
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/^problem .*:6: rules.it: this rule can never be ON/),
  ]);
  expect(stdout).not.toContain('is valid');
});

test.each([
  [FUSE, 4, "with today's 4 members this rule can never be ON; with 5 it can"],
  ['{ channel: power, above: 900, minContributors: 6 }', 5, 'can never be ON or OFF; with 6 it can'],
  [
    '{ channel: temperature, of: total, above: -150, hysteresis: 40 }',
    4,
    'OFF again once it is ON; with 5 it can',
  ],
  ['{ channel: power, of: total, below: 22000 }', 4, 'can never be OFF; with 5 it can'],
  ['{ channel: power, above: 900 }', 2, 'unknown until there are 4 members; today has 2'],
])("%s is stuck with today's %i members", (rule, members, words) => {
  expect(check(hubWith(rule, COMMITTEE, members))).toMatchObject({
    warnings: expect.arrayContaining([expect.stringContaining(words)]),
    problems: [],
  });
  expect(check(hubWith(rule, COMMITTEE, 7)).warnings.join()).not.toContain('today');
});

test("today's members may be the cards in the file", () => {
  const { file, folder } = hubWith(FUSE);
  const cards = namesOf(3).map((name) => `  ${name}: ${cardFor()}`);
  writeFileSync(file, `${readFileSync(file, 'utf8')}members:\n${cards.join('\n')}`);
  expect(check({ file, folder }).warnings).toContainEqual(
    expect.stringMatching(/today's 3 members .* never be ON/),
  );
});

test('a committee that cannot take the members of today is refused', () => {
  expect(check(hubWith(FUSE, 'protocol: committee\ncollusion: all', 33)).problems).toEqual(
    lines(/^network.yaml:8: collusion: .*at most 32 members, and there are 33/),
  );
  expect(check(hubWith(FUSE, 'protocol: committee\ncollusion: all', 32))).toMatchObject({
    ok: expect.arrayContaining(['this committee has room for 32 members']),
    warnings: lines(/^network.yaml:8: collusion: if all but one collude/),
    problems: [],
  });
});

test("the hub's folder is neither made nor changed, and a damaged roster is named", () => {
  const fresh = hubWith(FUSE);
  check(fresh);
  expect(readdirSync(fresh.folder)).toEqual(['network.yaml']);
  const roster = join(fresh.folder, 'odin-data/roster.json');
  mkdirSync(join(roster, '..'));
  writeFileSync(roster, '{');
  const before = statSync(roster).mtimeMs;
  expect(check(fresh).warnings[0]).toMatch(
    /^today's members are not checked: odin-data.roster.json is damaged/,
  );
  expect([readdirSync(join(roster, '..')), statSync(roster).mtimeMs]).toEqual([['roster.json'], before]);
  expect(check(hubWith(FUSE, COMMITTEE, 4), { ODIN_NAME: 'oak' }).warnings).toEqual(
    lines(/belongs to the network elm/),
  );
});

const cold = (atLeast) => `{ channel: temperature, below: 0, atLeast: ${atLeast} }`;

test.each([
  [
    cold('all'),
    [/^network.yaml:6: rules.it: ON tells everyone that every contributor reads temperature below 0 °C$/],
  ],
  [cold(1), [/it: OFF tells everyone that no contributor reads temperature below 0 °C$/]],
  [cold(4), [/with 4 contributors, ON tells .*: raise the network's minContributors to 5$/]],
  [cold('90%'), [/with 4 to 9 contributors, ON tells .* to 10$/]],
  [
    cold('10%, minContributors: 5'),
    [/with 5 to 10 contributors, OFF tells .* the rule's minContributors to 11$/],
  ],
  ['{ channel: power, of: total, below: 200 }', [/ON tells .* power is in the lowest tenth of its range$/]],
  [`{ all: [${cold('all')}, ${FUSE}] }`, [/ON tells everyone that every contributor reads/]],
  [`{ any: [${cold('all')}, ${FUSE}] }`, []],
  [cold(3), []],
  [cold('50%'), []],
  [cold('4, minContributors: all'), []],
])('what %s gives away', (rule, patterns) => {
  expect(check(hubWith(rule, COMMITTEE, 6)).warnings).toEqual(lines(...patterns));
});

test('a quorum that leaves colluders one other member is named where it is set', () => {
  const warnings = (rule, more, members) =>
    check(hubWith(rule, `protocol: committee\n${more}`, members)).warnings;
  const mean = '{ channel: power, above: 900 }';
  expect(warnings(mean, 'minContributors: 4\ncollusion: 3')).toEqual(
    lines(/^network.yaml:8: minContributors: 3 members who collude .*: raise this to 5$/),
  );
  expect(warnings(mean, 'minContributors: 5\ncollusion: 3')).toEqual([]);
  expect(warnings(mean, 'collusion: 1')).toEqual([]);
  expect(warnings(mean.replace('}', ', minContributors: 3 }'), 'minContributors: 9')).toEqual(
    lines(/^network.yaml:6: rules.it.minContributors: 2 members .* to 4$/),
  );
  expect([warnings(FUSE, '', 5), warnings(FUSE, 'collusion: 4', 5)]).toEqual([[], lines(/raise this to 6$/)]);
});

test('keys that the protocol ignores are named, also at their default or from a variable', () => {
  expect(check(hubWith(FUSE, 'collusion: 2')).warnings).toEqual(lines(/:7: collusion: gossip ignores this/));
  const hub = hubWith(FUSE, `${COMMITTEE}\nsuite: afgh\nmode: relay`);
  writeFileSync(hub.file, readFileSync(hub.file, 'utf8').replace('max: 60', 'max: 60, tolerance: 1'));
  expect(check(hub, { ODIN_WHEN_UNSETTLED: 'unknown' }).warnings).toEqual(
    lines(
      /^ODIN_WHEN_UNSETTLED: /,
      /:3: channels.temperature.tolerance: a committee ignores/,
      /:9: suite/,
      /:10: mode/,
    ),
  );
  // The hub would refuse the file without it.
  const relay = `${COMMITTEE}\nmode: relay`;
  expect(check(hubWith(FUSE, relay, 5, relay)).warnings).toEqual([]);
});

const MEAN = '{ channel: power, above: 900 }';
const GROUPS = 'protocol: committee\ngroupSize: 4';

test('an older format is told what it lacks, and how to move on', () => {
  expect(check(hubWith(MEAN, '# in its first format')).warnings).toEqual(
    lines(/^format 1 has no groups, .*add "format: 3" to network.yaml \(docs\/upgrading.md\)$/),
  );
});

test.each([
  [GROUPS, 0, []],
  [GROUPS, 4, []],
  [GROUPS, 9, []],
  [GROUPS, 3, [/:8: groupSize: only 3 members feed temperature today/, /feed power today, .*: it takes 4$/]],
  [`${GROUPS}\ncollusion: 3\nminContributors: 9`, 9, [/:8: groupSize: 3 members who .*: raise this to 5$/]],
  ['protocol: committee\ngroupSize: all', 4, []],
  ['protocol: committee\ngroupSize: all', 3, [/only 3 members/, /only 3 members/]],
])('with %j and %i members, it is the group that must outnumber the colluders', (more, members, patterns) => {
  expect(check(hubWith(MEAN, more, members)).warnings).toEqual(lines(...patterns));
});

test('groups are named, and an answer gives nothing away with fewer than a group', () => {
  expect(check(hubWith(MEAN, GROUPS, 9)).ok).toContain(
    'power is counted in groups of 5, 4, and a missing member takes its group out',
  );
  expect(check(hubWith(cold(3), GROUPS, 6)).warnings).toEqual([]);
  expect(check(hubWith(cold(4), GROUPS, 6)).warnings).toEqual(lines(/with 4 contributors, ON tells/));
});

test.each([
  ['n0', FUSE, 6, []],
  ['n0', FUSE, 5, [/with today's 4 readings this rule can never be ON; with 5 it can/]],
  ['n0', MEAN, 4, [/groupSize: only 3 members feed power today/]],
  ['n0, n1', MEAN, 4, [/:4: channels.power.without: every rule on power is unknown .* today 2 do$/]],
  ['charger', MEAN, 4, [/:4: channels.power.without: no member is called charger/]],
])('without %s, the rule %s has fewer readings than its %i members', (names, rule, members, patterns) => {
  const hub = hubWith(rule, GROUPS, members);
  const text = readFileSync(hub.file, 'utf8');
  writeFileSync(hub.file, text.replace('resolution: 1', `resolution: 1, without: [${names}]`));
  expect(check(hub).warnings).toEqual(lines(...patterns));
});

test('members that wait for consent are named as the reason that there are too few', () => {
  const hub = hubWith('{ channel: power, above: 900 }', COMMITTEE, 1);
  const candidates = namesOf(5).map((name) => ({ name, boxKey: KEY }));
  writeStored(join(hub.folder, 'odin-data/pending.json'), {
    staged: draftRoster(loadNetwork(hub.file, {}), candidates, 1),
  });
  expect(check(hub).warnings).toContainEqual(
    expect.stringContaining('until there are 4 members; today has 1, and 4 more'),
  );
});
