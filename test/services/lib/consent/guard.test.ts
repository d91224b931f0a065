// One member that asks, against a hub that signs what it likes, when it likes. The clock is the test's.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { signed, verifyingKeyOf } from '../../../../protocol/crypto/signed.js';
import { codeOf } from '../../../../protocol/roster/terms.js';
import { trackPresence } from '../../../../services/agent/hub/presence.js';
import { askingGuard } from '../../../../services/lib/consent/guard.js';
import { answersFile, notesFile } from '../../../../services/lib/consent/ledger.js';
import { acceptTerms, showTerms } from '../../../../services/lib/consent/operator.js';
import { readKeyStore, writeKeyStore } from '../../../../services/lib/enrolment/key-store.js';
import { KeySync } from '../../../../services/lib/enrolment/key-sync.js';
import { loadNodeConfig } from '../../../../services/lib/settings/node-config.js';
import { bytesOf, newSecret } from '../../../../services/lib/storage/stored.js';
import { scratchFolder } from '../../../network.js';
import { verdictOnTerms } from './rig.js';
import { cards, committee, level, NAMES, roster, rule, stores } from './rosters.js';

const hubSeed = bytesOf(newSecret());
const above = (threshold, more) => roster({ ...rule({ above: threshold }), ...more });
const settle = () => vi.advanceTimersByTimeAsync(1000);
const rowsOf = ({ roster }) => new Map(roster.members.map(({ name }) => [name, Buffer.from('a row')]));

function member() {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const data = join(scratchFolder(), 'a');
  const service = {
    verifyingKey: verifyingKeyOf(hubSeed),
    boxKey: cards.e.boxKey,
    urls: ['mqtt://127.0.0.1:1'],
  };
  writeKeyStore(data, { ...stores.a, enrolment: { network: 'elm', service, invitations: [] } });
  const config = loadNodeConfig(undefined, { ODIN_DATA: data, ODIN_CONSENT: 'ask' }).value;
  const seen = { part: undefined, notice: undefined, topics: [], logged: [] };
  const log = pino({ base: null }, { write: (line) => seen.logged.push(line) });
  const keyMaker = { rows: vi.fn(async (membership) => rowsOf(membership)) };
  let [guard, keySync, version] = [undefined, undefined, 1];

  function restart() {
    guard?.stop();
    keySync?.stop();
    const onNotice = (notice) => Object.assign(seen, { notice });
    guard = askingGuard({ name: 'a', data, log, onNotice, onAnswer: () => keySync.reconsider() });
    keySync = new KeySync(readKeyStore(data), {
      data,
      network: 'elm',
      keyMaker,
      log,
      publish: (topic) => seen.topics.push(topic),
      judge: guard.judge,
      onChange: (_, { kind, withheld }) => Object.assign(seen, { part: kind, withheld }),
    });
    keySync.refresh();
  }
  restart();

  async function enact(terms) {
    keySync.onSignedRoster(signed('roster', { ...terms, version: ++version }, hubSeed));
    guard.onStaged(keySync.openStaged(''));
    await settle();
    return seen.part;
  }

  async function accept() {
    const printed = (await showTerms(config)) + (await acceptTerms(config));
    await settle();
    return printed;
  }

  const stage = (terms) =>
    guard.onStaged(keySync.openStaged(signed('staged', { ...terms, version }, hubSeed)));
  return { data, config, seen, keyMaker, restart, enact, stage, accept };
}

async function agreedOn(terms) {
  const a = member();
  expect(await a.enact(terms)).toBe('abstains');
  await a.accept();
  expect(a.seen.part).toBe('member');
  return a;
}

test('the first terms get no keys until they are accepted, nor after a restart', async () => {
  const a = member();
  await a.enact(roster());
  a.restart();
  await settle();
  expect([a.seen.part, a.keyMaker.rows.mock.calls]).toEqual(['abstains', []]);
  await a.accept();
  expect(a.seen.topics).toEqual(['b', 'c', 'd'].map((name) => `odin/elm/setup/keys/${name}/a`));
});

test('terms that change between showing and accepting are refused', async () => {
  const a = member();
  await a.enact(above(50));
  await showTerms(a.config);
  await a.enact(above(51));
  await expect(acceptTerms(a.config)).rejects.toThrow('have changed since');
  expect(await a.enact(above(50))).toBe('abstains');
});

test('keys that are still being made when other terms come are not sent', async () => {
  const a = member();
  let finish;
  a.keyMaker.rows.mockImplementationOnce(
    (membership) => new Promise((resolve) => (finish = () => resolve(rowsOf(membership)))),
  );
  await a.enact(roster());
  await a.accept();
  await a.enact(roster({ names: [...NAMES, 'e'] }));
  finish();
  await settle();
  expect(a.seen.topics).toEqual([]);
});

test('it stops under terms that it has not accepted, though the dealer sends no seed for them', async () => {
  expect(await member().enact(roster({ mode: 'dealer' }))).toBe('abstains');
});

test('the terms in force go on, however often a staged change is amended and accepted', async () => {
  const a = await agreedOn(above(50));
  for (let threshold = 51; threshold <= 56; threshold++) {
    a.stage(above(threshold));
    await a.accept();
    expect([a.seen.part, a.seen.notice.accepted]).toEqual(['member', codeOf(above(threshold))]);
  }
});

test('the hub cannot collect acceptances, to use one after another', async () => {
  const a = await agreedOn(above(50));
  for (const threshold of [51, 52]) {
    a.stage(above(threshold));
    await a.accept();
  }
  expect([await a.enact(above(51)), await a.enact(above(52))]).toEqual(['abstains', 'member']);
});

test('accepting the terms in force keeps the acceptance of staged ones', async () => {
  const a = await agreedOn(above(50));
  a.stage(above(60));
  await a.accept();
  await a.enact(above(55));
  a.stage(above(60));
  await a.accept();
  expect(a.seen.notice).toEqual({ waiting: false, takesPart: true, accepted: codeOf(above(60)) });
  expect(await a.enact(above(60))).toBe('member');
});

test('a first member that accepts the staged roster is not then asked for a smaller quorum', async () => {
  const all = rule({ minContributors: 'all' });
  const a = member();
  await a.enact(roster({ ...all, names: ['a'] }));
  a.stage(roster(all));
  expect(await a.accept()).not.toContain('again');
  expect(a.seen.notice).toMatchObject({ waiting: false, accepted: codeOf(roster(all)) });
});

test("a removed member's return is shown, also beside another change", async () => {
  const a = await agreedOn(above(50));
  await a.enact(above(50, { names: ['a', 'b', 'c'] }));
  a.restart();
  expect(await a.enact(above(50))).toBe('abstains');
  await a.enact(above(51));
  expect(await showTerms(a.config)).toContain('member d had left, and is back');
});

test('terms stay used up across a restart, though the disk failed for a while', async () => {
  const a = await agreedOn(above(50));
  a.stage(above(60));
  await a.accept();
  rmSync(notesFile(a.data));
  mkdirSync(notesFile(a.data));
  await a.enact(above(60));
  expect(await a.enact(above(50))).toBe('abstains');
  expect(a.seen.logged.filter((line) => line.includes('cannot write'))).toHaveLength(1);
  rmSync(notesFile(a.data), { recursive: true });
  await settle();
  a.restart();
  expect(a.seen.part).toBe('abstains');
  expect(await a.enact(above(60))).toBe('member');
});

test('a member that takes no part is told so once, whatever is staged, and odin check calls it a problem', async () => {
  const a = member();
  await a.enact(roster({ names: ['a'] }));
  for (const names of [['a', 'b'], NAMES]) a.stage(roster({ names }));
  expect(a.seen.logged).toEqual([expect.stringContaining('it takes no part')]);
  expect(await verdictOnTerms(a.config)).toMatch(/^problem this node has not accepted/);
});

test('staged terms that are enacted never stop waiting', async () => {
  const a = await agreedOn(above(50));
  a.seen.logged.length = 0;
  a.stage(above(60));
  await a.enact(above(60));
  expect(a.seen.logged).toEqual(['has staged', 'takes no part'].map((text) => expect.stringContaining(text)));
});

test('damaged answers are reported once and left alone, and accept nothing', async () => {
  const a = await agreedOn(above(50));
  writeFileSync(answersFile(a.data), '{"format":1');
  await settle();
  expect(a.seen.part).toBe('member');
  expect(await a.enact(above(51))).toBe('abstains');
  expect(a.seen.logged.filter((line) => line.includes('is damaged'))).toHaveLength(1);
  await expect(showTerms(a.config)).rejects.toThrow('is damaged');
  expect(readFileSync(answersFile(a.data), 'utf8')).toBe('{"format":1');
});

test('to the others, a member that takes no part counts as offline, so that they do not wait for it', () => {
  const events = [];
  const presence = trackPresence(({ isOnline, abstains }) => events.push([isOnline, abstains]));
  presence.onAbstention('a', true);
  presence.onStatus('a', 'online');
  presence.onAbstention('a', false);
  expect(events).toEqual([
    [false, true],
    [true, false],
  ]);
});

/** Each letter is a member, and each word a group. */
function grouped(groups, more) {
  const terms = roster({
    ...committee,
    groupSize: 3,
    names: [...groups.replaceAll(' ', '')].sort(),
    ...more,
  });
  return { ...terms, groups: terms.channels.map(() => groups.split(' ').map((group) => [...group])) };
}

describe('with groups', () => {
  const withheldUnder = async (a, terms) => ((await a.enact(terms)) === 'member' ? a.seen.withheld : 'all');

  test.each([
    ['one of its group leaves', 'abc efg'],
    ['its group is merged', 'abcdefg'],
    ['one of its group is swapped for another', 'abce dfg'],
  ])('it withholds once %s, until that is accepted', async (_, groups) => {
    const a = await agreedOn(grouped('abcd efg'));
    expect(await withheldUnder(a, grouped(groups))).toEqual(['level']);
    expect(a.seen.notice).toMatchObject({ waiting: true, takesPart: true, withholds: ['level'] });
    expect(a.seen.logged.at(-1)).toMatch(/withholds level, since its group .* run \\"odin terms/);
    a.restart();
    expect(a.seen.withheld).toEqual(['level']);
    expect(await a.accept()).toContain('grouping of level is now: (');
    expect([a.seen.withheld, a.seen.notice.waiting]).toEqual([[], false]);
  });

  test('it goes on, and nothing waits, when another group loses a member', async () => {
    const a = await agreedOn(grouped('abc defg'));
    expect(await withheldUnder(a, grouped('abc def'))).toEqual([]);
    expect(a.seen.notice).toEqual({ waiting: false, takesPart: true, accepted: null });
    expect(await showTerms(a.config)).toContain('These terms need no answer');
  });

  test('it withholds only the channel whose group has changed', async () => {
    const channels = { level, flow: { ...level, without: ['d'] } };
    const terms = (names) => roster({ ...committee, groupSize: 3, channels, names: [...names] });
    const a = await agreedOn(terms('abcd'));
    expect(await withheldUnder(a, terms('abc'))).toEqual(['level']);
  });

  test('the hub cannot move it to and fro between two groupings that it has accepted', async () => {
    const a = await agreedOn(grouped('abcd efg hij'));
    a.stage(grouped('abc defg hij'));
    await a.accept();
    // Each gives it the group of one acceptance, and is neither as a whole.
    expect(await withheldUnder(a, grouped('abc defh gij'))).toEqual(['level']);
    expect(await withheldUnder(a, grouped('abcd efh gij'))).toEqual([]);
    expect(await withheldUnder(a, grouped('abc defg hij'))).toEqual([]);
    expect(await withheldUnder(a, grouped('abcd efg hij'))).toEqual(['level']);
    expect(await withheldUnder(a, grouped('abcd efh gij'))).toEqual(['level']);
  });

  test('a short group stays out, with no more to accept, while its merge waits for others', async () => {
    const a = await agreedOn(grouped('abc def'));
    await a.enact(grouped('ab def'));
    a.stage(grouped('abdef'));
    await a.accept();
    expect(a.seen.notice).toMatchObject({ waiting: false, withholds: ['level'] });
    expect(a.seen.logged.at(-1)).toContain('wait for other members');
    expect(await withheldUnder(a, grouped('abdef'))).toEqual([]);
  });

  test('the terms name who is yet to join, outside their code, and end with the worst case', async () => {
    const channels = { level: { ...level, average: '15m' }, flow: { ...level, without: ['d'] } };
    const terms = roster({ ...committee, groupSize: 3, channels });
    const a = member();
    await a.enact({ ...terms, newcomers: { invited: ['d', 'e', 'f'], joining: [] } });
    const shown = await showTerms(a.config);
    expect(shown).toMatch(
      /channel level .*averaged over 15 min\n +grouping of level +\(a, b, c, d\)\n.*without d\n/,
    );
    expect(shown).toContain('Yet to join\n  The hub says that it has invited e, f.');
    expect(shown).toContain(`Code: ${codeOf(terms)}`);
    const [, worst] = shown.split('The worst case for a\n');
    for (const words of [
      /level +You hide among b, c, d\./,
      /flow +You hide among b, c\./,
      /Warning: your groups differ between level, flow/,
      /3 members who pool their keys/,
      /forge the answer, and learn every whole group's exact sums/,
      /shift when each home reads/,
      /The hub can cause a leave/,
      /A join, leave, merge or split can show/,
      /counts as the hub's, and the terms cannot show who is/,
    ])
      expect(worst).toMatch(words);
    expect(worst).not.toContain('upgrading.md');
  });
});

test('terms in an older format say what they lack', async () => {
  expect(await showTerms((await agreedOn(roster(committee))).config)).toMatch(
    /hub's owner with one node could find your reading.*Warning: format 2 .*docs\/upgrading.md/s,
  );
});
