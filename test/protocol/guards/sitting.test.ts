// What a member checks before it contributes or publishes, and a chair before it believes.
import '../privacy/whole-transfers.js';
import { describe, expect, test } from 'vitest';
import { Nonces } from '../../../protocol/committee/nonces.js';
import { systemRandom } from '../../../protocol/crypto/random.js';
import { high, level } from '../liars/liar.js';
import { lineUp } from '../privacy/sittings.js';
import { kindsIn, OTHER_ID, refusal, stoppedAt } from './scene.js';

/** The chair's call to the member at that place in line. `later(n)` is the call to a later sitting. */
function awaitingCall(place, changes) {
  const scene = stoppedAt('call', changes);
  const call = scene.heldFor(scene.line[place]);
  const later = (n) => ({ ...call, sitting: String(n).repeat(16), rank: call.rank + n });
  return { ...scene, call, later };
}

describe('a member', () => {
  test('gives nothing to a short committee on which it does not sit', () => {
    const { put, call } = awaitingCall(4);
    expect(kindsIn(put({ ...call, seats: call.seats.slice(0, 2) }))).toEqual(['pass']);
  });

  test('gives nothing until it has a mask for every seat', () => {
    const { put, call, linkOf, line } = awaitingCall(4);
    linkOf(line[4], line[2]).sessions.made = [];
    expect(kindsIn(put(call))).toEqual([]);
  });

  test('gives nothing to a call that is behind on which rules are ON', () => {
    const rule = { ...high, hysteresis: 1 };
    const { put, call, nodeOf } = awaitingCall(4, { rules: [rule] });
    nodeOf(call.to).parts.hysteresis.learn(rule, { isOn: true, asOf: 4 });
    expect(kindsIn(put(call))).toEqual(['outdated']);
  });

  test('answers a call once, and then with the same bytes', () => {
    const { put, call } = awaitingCall(4);
    const [first] = put(call);
    expect(first.kind).toBe('contribute');
    expect(put(call)).toEqual([first]);
  });

  test('does not go back to an earlier sitting, nor to its id under a higher rank', () => {
    const { put, later } = awaitingCall(4);
    const calls = [later(2), later(3), later(1), { ...later(2), rank: later(4).rank }];
    expect(kindsIn(calls.flatMap((call) => put(call)))).toEqual([
      'contribute',
      'contribute',
      'adjourned',
      'adjourned',
    ]);
  });

  test('contributes to three sittings in a round, and no more', () => {
    const { put, later } = awaitingCall(4);
    expect(kindsIn([1, 2, 3, 4].flatMap((n) => put(later(n))))).toEqual([
      ...Array(3).fill('contribute'),
      'absent',
    ]);
  });

  test.each(['call', 'summon'])('that has the result answers a %s with that', (kind) => {
    const { put, sent, line } = stoppedAt();
    const call = sent.find(({ kind, to }) => kind === 'call' && to === line[4]);
    expect(kindsIn(put({ ...call, kind, sitting: OTHER_ID, rank: call.rank + 1 }))).toEqual(['result']);
  });

  test('sends nothing of a channel that it does not feed', () => {
    const flagsOf = (without) =>
      stoppedAt(undefined, { channels: [{ ...level, without }] }).sent.find(
        ({ kind, from }) => kind === 'contribute' && from === lineUp(5)[4],
      ).flags;
    expect([flagsOf(['nobody']), flagsOf([lineUp(5)[4]])]).toEqual([1, 0]);
  });

  test.each([
    ['an earlier round', () => ({ round: 2 })],
    [
      'a roster whose digest differs in its last byte',
      (digest) => ({ digest: `${digest.slice(0, -1)}${digest.endsWith('0') ? 1 : 0}` }),
    ],
  ])('takes no call from %s', (_, headerOf) => {
    const { put, call, nodeOf } = awaitingCall(4);
    const outputs = put({ ...call, header: headerOf(nodeOf(call.from).protocol.digest) });
    expect(outputs).toContainEqual(...refusal('the message belongs to another round or roster'));
    expect(kindsIn(outputs)).not.toContain('contribute');
  });
});

describe('a nonce', () => {
  test.each([
    ["another seat's", (nonces) => nonces.toReversed()],
    ['none', () => []],
  ])('keeps a seat out of a call that has %s in its place', (_, change) => {
    const { put, call, nodeOf } = awaitingCall(1);
    expect(kindsIn(put({ ...call, nonces: change(call.nonces ?? []) }))).toEqual(['nonce']);
    expect(nodeOf(call.to).round.attendance.seat).toBeUndefined();
  });

  test('is honoured for two periods, however the rounds go', () => {
    const clock = { now: 0, period: 1000, round: 1 };
    const nonces = new Nonces(clock, systemRandom);
    const nonce = nonces.issue();
    const isHonouredAt = (now) => Object.assign(clock, { now }) && nonces.honours(nonce);
    expect([1999, 2000].map(isHonouredAt)).toEqual([true, false]);
    expect(nonces.issue()).not.toEqual(nonce);
  });
});

describe('a chair', () => {
  test.each([
    ['object', { revision: 0, members: [0] }],
    ['unreachable', { member: 0 }],
  ])('takes "%s" from a seat alone', (kind, fields) => {
    const { put, held, line } = stoppedAt('list');
    const message = { kind, ...fields, sitting: held[0].sitting, from: line[4], to: line[0] };
    expect(put(message)).toEqual(refusal('only a seat sends that'));
  });

  test("keeps a member's first contribution", () => {
    const { put, held, nodeOf, indexOf } = stoppedAt('contribute');
    const [first] = held;
    put(first);
    put({ ...first, masked: [first.masked[0] ^ 1n] });
    expect(nodeOf(first.to).round.chair.maskedOf(indexOf(first.from))).toEqual(first.masked);
  });

  test('learns no decision of a round that is yet to come', () => {
    const hasFlipped = (asOf) => {
      const { put, held } = stoppedAt('contribute', { rules: [{ ...high, hysteresis: 1 }] });
      const outputs = put({ ...held[0], kind: 'outdated', sides: [{ isOn: true, asOf }] });
      return outputs.some(({ type }) => type === 'flip');
    };
    expect([4, 5].map(hasFlipped)).toEqual([true, false]);
  });
});

describe('a record', () => {
  function recordAfter(changesOf, settings) {
    const { put, heldFor, line } = stoppedAt('result', settings);
    const result = heldFor(line[4]);
    return put({ ...result, ...changesOf(line) }).find(({ type }) => type === 'decision').record;
  }

  test('names the member that its result came from', () => {
    expect(recordAfter((line) => ({ from: line[3] })).from).toBe(lineUp(5)[3]);
  });

  test('has no bit below the quorum, nor for a part of a group', () => {
    expect(recordAfter(() => ({ counted: [Buffer.of(0b11)] })).decision).toBe(null);
    expect(recordAfter(() => ({ counted: [Buffer.of(0b1111)] }), { groupSize: 5 }).decision).toBe(null);
  });
});
