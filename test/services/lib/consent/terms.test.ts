import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { codeOf, coverOf, keyOf } from '../../../../protocol/roster/terms.js';
import { consentTo, notesUnder } from '../../../../services/lib/consent/ledger.js';
import { showTerms } from '../../../../services/lib/consent/operator.js';
import { changesOf, termsText } from '../../../../services/lib/consent/terms-text.js';
import { localKeyMaker } from '../../../../services/lib/enrolment/key-maker.js';
import { cardOf, writeKeyStore } from '../../../../services/lib/enrolment/key-store.js';
import { loadNodeConfig } from '../../../../services/lib/settings/node-config.js';
import { scratchFolder } from '../../../network.js';
import {
  cards,
  channel,
  committee,
  high,
  impostor,
  level,
  NAMES,
  roster,
  rotated,
  rule,
  stores,
} from './rosters.js';

test.each([
  ['a member', { names: [...NAMES, 'e'] }],
  ["a member's signing key", { other: { b: impostor } }],
  ['a box key that its signing key did not sign', { other: { b: { ...cards.b, boxKey: impostor.boxKey } } }],
  ['a suite key that its signing key did not sign', { other: { b: { ...cards.b, p256: impostor.p256 } } }],
  ['a signing key taken away', { other: { b: { ...rotated, vouch: undefined } } }],
  ['a channel', { channels: { level, flow: level } }],
  ...[{ min: 1 }, { max: 99 }, { resolution: 0.01 }, { tolerance: 2 }, { unit: 'W' }].map((more) => [
    JSON.stringify(more),
    channel(more),
  ]),
  ['a rule', { rules: { high, higher: high } }],
  ...[
    { above: 51 },
    { above: undefined, below: 50 },
    { hysteresis: 1 },
    { of: 'total' },
    { atLeast: 2 },
    { minContributors: 4 },
  ].map((more) => [JSON.stringify(more), rule(more)]),
  ['the quorum', { minContributors: 4 }],
  ['the period', { period: '1s' }],
  ['the protocol', committee],
  ['the suite', { suite: 'afgh' }],
  ['the mode', { mode: 'dealer' }],
  ['the topology', { topology: { a: ['b', 'c', 'd'] } }],
  ['whenUnsettled', { whenUnsettled: 'unknown' }],
  ['the collusion', { ...committee, collusion: 1 }, committee],
])('a change of %s needs consent, changes the code, and is shown', (_, changes, base = {}) => {
  const [before, after] = [roster(base), roster(changes)];
  expect(coverOf(before, before)).toBe('whole');
  expect(coverOf(before, after)).toBe('none');
  expect(codeOf(after)).not.toBe(codeOf(before));
  expect(changesOf(before, after).join()).toMatch(/is (now|new):/);
});

test('a rotation changes nothing, and a removal needs no consent', () => {
  expect(codeOf(roster({ other: { b: rotated } }))).toBe(codeOf(roster()));
  const many = Array.from({ length: 34 }, (_, i) => `n${i}`);
  for (const [names, topology] of [
    [NAMES],
    [NAMES, { a: ['b'], c: ['b', 'd'] }],
    [many, 'overlay'],
    [many],
  ]) {
    const before = roster({ names, topology });
    expect(coverOf(before, roster({ names: names.slice(1), topology }))).toBe('whole');
    expect(coverOf(before, roster({ names: names.slice(2), topology }))).toBe('whole');
  }
});

test('a quorum of all keeps its number', () => {
  const all = rule({ minContributors: 'all' });
  const fewer = roster({ ...all, names: NAMES.slice(1) });
  expect(coverOf(roster(all), fewer)).toBe('part');
  expect(coverOf(roster(all), { ...fewer, headcount: 4 })).toBe('whole');
});

test("the hub's text cannot steer the terminal", () => {
  expect(termsText(roster(channel({ unit: '\u001b[2K\rW\u202e\n' }))).join(' ')).not.toMatch(/\p{C}/u);
});

test.each([
  ['a unit that starts with digits', channel({ unit: '000 W' }), /above 50 "000 W"\?/],
  ['a unit with a mark that does not show', channel({ unit: 'W\u3164' }), /above 50 "W\\u3164"\?/],
  ['a usual unit', channel({ unit: 'µg/m³' }), /above 50 µg\/m³\?/],
  ['a quorum of all', rule({ minContributors: 'all' }), /It takes 4 readings \(all\)/],
])('%s is shown for what it is', (_, changes, text) => {
  expect(termsText(roster(changes)).join('\n')).toMatch(text);
});

test('a signature that will do under a dealer does not vouch for a suite key without one', () => {
  const dealt = roster({ mode: 'dealer' });
  const members = dealt.members.map((member) => ({ ...member, signature: cards[member.name].vouch.alone }));
  expect(keyOf({ ...dealt, members }, members[0])).toBe(members[0].signKey);
  expect(keyOf({ ...dealt, members, mode: 'relay' }, members[0])).not.toBe(members[0].signKey);
});

describe('a ledger', () => {
  function through(accepted, ...rosters) {
    const answers = { accepted: accepted.map((each, id) => ({ id: String(id), roster: each })) };
    const ledger = { answers, notes: { retired: [], gone: {}, members: [] } };
    return rosters.map((each) => {
      ledger.notes = notesUnder(ledger, each);
      return consentTo(ledger, each);
    });
  }

  test('keeps the old terms until the new are in force, and no longer', () => {
    const [old, next] = [roster(), roster(rule({ above: 60 }))];
    expect(through([old, next], old, old, next, old)).toEqual(['whole', 'whole', 'whole', 'none']);
  });

  test('does not let a removed member return', () => {
    const fewer = roster({ names: NAMES.slice(1) });
    expect(through([roster()], roster(), fewer, roster())).toEqual(['whole', 'whole', 'none']);
  });
});

test.each([
  ['signing key', impostor],
  [
    'signing key over its own keys',
    await cardOf({ ...stores.b, signSeed: stores.a.signSeed }, stores.b.secrets, localKeyMaker),
  ],
  ['suite key', { ...cards.b, p256: impostor.p256 }],
])('terms that give this very member another %s are refused', async (_, card) => {
  const data = join(scratchFolder(), 'b');
  const service = { verifyingKey: cards.a.boxKey, boxKey: cards.a.boxKey, urls: ['mqtt://127.0.0.1:1'] };
  const show = (terms) => {
    writeKeyStore(data, {
      ...stores.b,
      enrolment: { network: 'elm', service, invitations: [] },
      roster: terms,
    });
    return showTerms(loadNodeConfig(undefined, { ODIN_DATA: data }).value);
  };
  expect(await show(roster())).toContain(`Code: ${codeOf(roster())}`);
  await expect(show(roster({ other: { b: card } }))).rejects.toThrow("keys that are not this node's");
});
