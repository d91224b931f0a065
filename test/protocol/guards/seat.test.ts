// What a seat checks before a share leaves it.
import '../privacy/whole-transfers.js';
import { describe, expect, test, vi } from 'vitest';
import { planOf } from '../../../protocol/committee/plan.js';
import * as shares from '../../../protocol/committee/shares.js';
import { Tally } from '../../../protocol/committee/tally.js';
import { bitAt } from '../../../protocol/crypto/bytes.js';
import { high, level, PERIOD } from '../liars/liar.js';
import { kindsIn, OTHER_ID, refusal, stoppedAt } from './scene.js';

function lastSharesIn({ sent, roster }) {
  const last = planOf(roster).circuit(3).stages.length - 1;
  return sent.filter(({ kind, layer }) => kind === 'share' && layer === last);
}

describe('a list', () => {
  function awaitingList() {
    const scene = stoppedAt('list');
    const list = scene.heldFor(scene.line[1]);
    const sumsOf = vi.spyOn(shares, 'sumsOf');
    /** Whether the seat adds it up. */
    function isSummed(changes) {
      sumsOf.mockClear();
      scene.put({ ...list, ...changes });
      return sumsOf.mock.calls.length > 0;
    }
    return { ...scene, list, isSummed };
  }

  test('is taken from the chair alone', () => {
    const { put, list, line } = awaitingList();
    expect(put({ ...list, from: line[2] })).toEqual(refusal('only the chair sends that'));
    expect(kindsIn(put(list))).toContain('share');
  });

  test('must be for this sitting', () => {
    const { isSummed } = awaitingList();
    expect([isSummed({ sitting: OTHER_ID }), isSummed()]).toEqual([false, true]);
  });

  test('is the only one of its revision, and no earlier revision follows it', () => {
    const { isSummed, list } = awaitingList();
    const entries = list.entries.slice(1);
    expect(isSummed({ revision: 1 })).toBe(true);
    expect([1, 0, 2].map((revision) => isSummed({ revision, entries }))).toEqual([false, false, true]);
  });

  test("is not taken once the call's nonce has expired", () => {
    const { isSummed, list, nodeOf } = awaitingList();
    expect(isSummed()).toBe(true);
    for (const issued of nodeOf(list.to).round.context.nonces.own) issued.at -= 2 * PERIOD;
    expect(isSummed({ revision: 1 })).toBe(false);
  });

  test('that is revised meets none of the earlier triples', () => {
    const { put, list, nodeOf } = awaitingList();
    const triplesOf = () => nodeOf(list.to).round.attendance.seat.run.maker.a;
    put(list);
    const before = triplesOf();
    expect(kindsIn(put({ ...list, revision: 1 }))).not.toContain('share');
    expect(triplesOf()).not.toEqual(before);
  });

  test.each([
    ['check', ({ check }) => ({ check: check.map((byte) => ~byte) })],
    ['claim of channels', () => ({ flags: 0 })],
  ])('with a wrong %s is objected to', (_, change) => {
    const { put, list } = awaitingList();
    const [first, ...rest] = list.entries;
    const replies = put({ ...list, entries: [{ ...first, ...change(first) }, ...rest] });
    expect(replies.filter(({ kind }) => kind !== 'hello')).toMatchObject([
      { kind: 'object', members: [first.member] },
    ]);
  });

  test('is final once the last share is out', () => {
    const { put, sent, line } = stoppedAt('result');
    const list = sent.find(({ kind, to }) => kind === 'list' && to === line[1]);
    const sumsOf = vi.spyOn(shares, 'sumsOf');
    expect(kindsIn(put({ ...list, revision: 1, entries: list.entries.slice(1) }))).toEqual(['share']);
    expect(sumsOf).not.toHaveBeenCalled();
  });
});

describe('the quorum', () => {
  const channels = [level, { ...level, name: 'flow' }];
  const short = Array.from({ length: 15 }, (_, i) => ({ ...high, name: `r${i}`, channel: 'flow' }));
  const read = (member) => ({ level: 5, flow: member < 'n2' ? 5 : undefined });

  test('a seat gives no share of a rule that falls short, beside one that does not', () => {
    const finals = lastSharesIn(stoppedAt(undefined, { channels, rules: [high, ...short] }, read));
    expect(finals.map(({ bits }) => short.map((_, rule) => bitAt(bits, 1 + rule)))).toEqual(
      Array(2).fill(short.map(() => 0)),
    );
  });

  test('nor does its sum enter the circuit', () => {
    const plan = planOf(stoppedAt().roster);
    const termsOf = (members) => {
      const entries = members.map((member) => ({ member, flags: 1 }));
      return shares.termsOf(plan, { sides: [{ isOn: false }] }, entries, [77n], false);
    };
    expect([termsOf([0, 1]), termsOf([0, 1, 2])]).toEqual([[0n], [-77n]]);
  });

  test('a part of a group does not make it up', () => {
    const plan = planOf(stoppedAt(undefined, { groupSize: 5 }).roster);
    const entries = [0, 1, 2, 3, 4].map((member) => ({ member, flags: 1 }));
    expect([entries, entries.slice(1)].flatMap((each) => shares.quorate(plan, each))).toEqual([true, false]);
  });

  test('a chair sends no list where every rule falls short', () => {
    const kinds = kindsIn(stoppedAt(undefined, { channels, rules: short.slice(0, 1) }, read).sent);
    expect([kinds.includes('list'), kinds.includes('result')]).toEqual([false, true]);
  });
});

describe('an opening', () => {
  /** Before format 3, the chair alone opens. */
  function awaitingOpening() {
    const scene = stoppedAt('opened', { format: 2 });
    const opened = scene.heldFor(scene.line[1]);
    const layersAfter = (changes) => scene.put({ ...opened, ...changes }).map(({ layer }) => layer);
    return { ...scene, opened, layersAfter };
  }

  test('comes from the chair alone', () => {
    const { put, opened, line } = awaitingOpening();
    expect(put({ ...opened, from: line[2] })).toEqual(refusal('only the chair sends that'));
  });

  test('moves a seat on only in its own revision and layer, and once', () => {
    const { layersAfter } = awaitingOpening();
    expect(layersAfter({ revision: 1 })).toEqual([0]);
    expect(layersAfter({ layer: 1 })).toEqual([0]);
    expect([layersAfter(), layersAfter()]).toEqual([[1], [1]]);
  });
});

describe('a share', () => {
  test.each([
    ['the chair', 0],
    ['another seat', 1],
  ])('counts at %s only in its own sitting and revision', (_, place) => {
    const { put, held, line } = stoppedAt('share');
    const own = held.filter(({ to }) => to === line[place]);
    const kindsAfter = (changes) => kindsIn(own.flatMap((share) => put({ ...share, ...changes })));
    expect([...kindsAfter({ sitting: OTHER_ID }), ...kindsAfter({ revision: 1 })]).toEqual([]);
    expect(kindsAfter()).toContain('share');
  });

  test('is refused from a member that does not sit', () => {
    const { put, heldFor, line } = stoppedAt('share');
    expect(put({ ...heldFor(line[1]), from: line[4] })).toEqual(refusal('only a seat has a share'));
  });

  test("of the rules' own bits goes to the chair alone", () => {
    const scene = stoppedAt();
    const [chair] = scene.line;
    expect(lastSharesIn(scene).map(({ to }) => to)).toEqual([chair, chair]);
  });

  /** What a tally of two seats opens, given these changes to their shares. */
  function opened(...given) {
    const plan = { clauses: [[]], circuit: () => ({ stages: [{ ands: [] }] }) };
    const tally = new Tally(plan, [0, 1]);
    for (const [from, changes] of given)
      tally.add(from, { layer: 0, digest: Buffer.of(1), bits: Buffer.of(2 << from), ...changes });
    return tally.open();
  }

  test('is opened only with those of all seats, under one digest', () => {
    expect(opened([0], [1])).toEqual(Buffer.of(6));
    expect(opened([0])).toBeUndefined();
    expect(opened([0], [1, { digest: Buffer.of(2) }])).toBe('mismatch');
  });

  test('is not replaced by a second from the same seat', () => {
    expect(opened([0], [0, { bits: Buffer.of(1) }], [1])).toEqual(Buffer.of(6));
  });
});

describe('an extension', () => {
  test('is answered once: other columns get the same bytes', () => {
    const { put, held } = stoppedAt('columns');
    const [first] = held;
    const correctionsFor = (changes) =>
      put({ ...first, ...changes }).find(({ kind }) => kind === 'corrections')?.bytes;
    const answer = correctionsFor();
    expect(answer).toBeDefined();
    expect(correctionsFor({ nonce: Buffer.alloc(16), columns: first.columns.map((byte) => ~byte) })).toEqual(
      answer,
    );
  });

  test('is answered only in its own sitting and revision', () => {
    const { put, held } = stoppedAt('columns');
    expect(
      [{ sitting: OTHER_ID }, { revision: 1 }].flatMap((changes) => put({ ...held[0], ...changes })),
    ).toEqual([]);
  });

  test('is refused from a member that does not sit, and from a seat that is to answer', () => {
    const { put, held, line } = stoppedAt('columns');
    const [first] = held;
    const outsiders = line.slice(3).flatMap((from) => line.slice(0, 3).map((to) => ({ from, to })));
    for (const ends of [...outsiders, { from: first.to, to: first.from }])
      expect(put({ ...first, ...ends })).toEqual(refusal('nobody asked for these columns'));
  });

  test.each([
    ['columns', 'columns'],
    ['corrections', 'bits'],
  ])('refuses %s of another length', async (kind, field) => {
    const { put, held } = stoppedAt(kind);
    const longer = { ...held[0], [field]: Buffer.concat([held[0][field], Buffer.of(0)]) };
    expect(await Promise.resolve(longer).then(put).catch(String)).toEqual(
      refusal(`the ${kind} are for another circuit`),
    );
  });

  test('takes only the corrections that bear its nonce', () => {
    const { put, held, nodeOf, indexOf } = stoppedAt('corrections');
    const [first] = held;
    const { awaited } = nodeOf(first.to).round.attendance.seat.run.maker;
    put({ ...first, nonce: Buffer.alloc(16) });
    expect(awaited).toContain(indexOf(first.from));
    put(first);
    expect(awaited).not.toContain(indexOf(first.from));
  });
});
