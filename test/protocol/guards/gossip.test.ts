// The checks of gossip that privacy/helper.test.ts and fuzz/members.test.ts do not reach.
import '../privacy/whole-transfers.js';
import { expect, test, vi } from 'vitest';
import { Advances } from '../../../protocol/gossip/advances.js';
import { fitnessOf } from '../../../protocol/gossip/settling.js';
import { NO_ID } from '../../../protocol/link/messages.js';
import { high, level } from '../liars/liar.js';
import { GOSSIP, kindsIn, OTHER_ID, refusal, stoppedAt } from './scene.js';

/** As if each member's reading were that of another life. */
const retagged = (mix) => ({ ...mix, tags: mix.tags.map((tag) => tag && (tag % 9) + 1) });

test('a proposal with a second reading of one member is refused', () => {
  const { put, nodeOf } = stoppedAt(undefined, GOSSIP);
  const { mix } = nodeOf('n0').round.gossip.standing;
  const proposal = { kind: 'propose', from: 'n1', to: 'n0', id: OTHER_ID, step: 999 };
  expect(kindsIn(put({ ...proposal, mix: retagged(mix) }))).toEqual(['later']);
});

test('so is an acceptance with one', () => {
  const { put, held } = stoppedAt('propose', GOSSIP);
  const [{ from, to, id, mix }] = held;
  const kinds = kindsIn(
    put({ kind: 'accept', from: to, to: from, sender: OTHER_ID, receiver: id, mix: retagged(mix) }),
  );
  expect([kinds.includes('gone'), kinds.includes('part1')]).toEqual([true, false]);
});

test('a part counts only in the exchange that it names', () => {
  const { put, held } = stoppedAt('part1', GOSSIP);
  expect(kindsIn(put({ ...held[0], sender: OTHER_ID }))).toEqual(['gone']);
  expect(kindsIn(put(held[0]))).toEqual(['part2']);
});

test('an advance counts only for the proposal that it names, whether it comes before or after', () => {
  const inAdvance = (part, sender = part.sender) => ({ ...part, sender, receiver: NO_ID });
  const { put, held } = stoppedAt('part1', GOSSIP);
  expect(kindsIn(put(inAdvance(held[0], OTHER_ID)))).toEqual([]);
  expect(kindsIn(put(inAdvance(held[0])))).toEqual(['part2']);

  for (const isOwn of [true, false]) {
    const scene = stoppedAt('propose', GOSSIP);
    const proposal = scene.held.find(({ from, to }) => scene.heldFor(from)?.from === to);
    const { from, to, id } = proposal;
    const { state } = scene.nodeOf(from).round.gossip.standing;
    scene.put(inAdvance({ kind: 'part1', from, to, state }, isOwn ? id : OTHER_ID));
    expect(kindsIn(scene.put(proposal))).toEqual(isOwn ? ['part1', 'part2'] : ['part1']);
  }
});

test('a neighbour that has begun its steps afresh is sent on past its last', () => {
  const { put, nodeOf } = stoppedAt(undefined, GOSSIP);
  const mix = retagged(nodeOf('n0').round.gossip.standing.mix);
  const proposal = { kind: 'propose', from: 'n1', to: 'n0', mix };
  put({ ...proposal, id: 'f'.repeat(16), step: 999 });
  for (const step of [999, 0]) {
    expect(put({ ...proposal, id: OTHER_ID, step })).toContainEqual(
      expect.objectContaining({ kind: 'busy', id: OTHER_ID, step: 1000 }),
    );
  }
});

test('unless it has taken that proposal for a crossed one', () => {
  const { put, held, heldFor, nodeOf } = stoppedAt('propose', GOSSIP);
  const proposal = held.find(({ from, to }) => heldFor(from)?.from === to);
  const { from, to, id, step } = proposal;
  const { gossip } = nodeOf(to).round;
  gossip.proposals.latest.set(gossip.activity.link, { id: OTHER_ID, step });
  const { state } = nodeOf(from).round.gossip.standing;
  put({ kind: 'part1', from, to, sender: id, receiver: gossip.activity.id, state });
  expect(kindsIn(put(proposal))).toEqual(['part1', 'part2']);
});

test('parts that overtake the acceptance are kept for it', () => {
  const { put, held, nodeOf } = stoppedAt('propose', GOSSIP);
  const [{ from, to, id }] = held;
  const { state, mix } = nodeOf(to).round.gossip.standing;
  const ids = { from: to, to: from, sender: OTHER_ID, receiver: id };
  const { capsule, check } = nodeOf(to).round.context.capsules.make(3);
  put({ kind: 'part2', ...ids, numerators: state.numerators, capsule, check });
  put({ kind: 'part1', ...ids, state });
  expect(put({ kind: 'accept', ...ids, mix })).toContainEqual({ type: 'count', what: 'exchange' });
});

test('a partner that refuses a crossed proposal gets the Part 1 that went in advance', () => {
  vi.spyOn(Advances.prototype, 'suits').mockReturnValue(true);
  const { put, held, heldFor } = stoppedAt(({ kind }) => ['propose', 'part1'].includes(kind), GOSSIP);
  const theirs = held.find(({ from, to }) => heldFor(from)?.from === to);
  const { from, to } = theirs;
  expect(kindsIn(put(theirs))).toEqual([]);
  expect(kindsIn(put({ kind: 'later', from, to, id: heldFor(from).id }))).toEqual(['part1']);
});

test('an asker gets no second question by restarting', () => {
  const { put, sent, linkOf } = stoppedAt(undefined, GOSSIP);
  const { id, from: helper, to: asker } = sent.find(({ kind }) => kind === 'answer');
  const question = sent.find((each) => each.kind === 'question' && each.id === id);
  linkOf(helper, asker).peerId = OTHER_ID;
  expect(put({ ...question, id: OTHER_ID, header: { from: OTHER_ID } })).toContainEqual(
    expect.objectContaining({ kind: 'decline', cause: 'asked-before' }),
  );
});

test('an answer to other rules gives no bit', () => {
  const changes = { ...GOSSIP, rules: [high, { ...high, name: 'higher' }] };
  const { put, held } = stoppedAt('answer', changes);
  const [answer] = held;
  expect(put({ ...answer, circuits: answer.circuits.slice(1) })).toContainEqual(
    ...refusal('the answer is to other rules'),
  );
});

test.each([
  ['a mean', {}, undefined, false],
  ['a mean that must have settled', {}, 'unknown', true],
  ['a total', { of: 'total' }, undefined, true],
  ['a count', { atLeast: 2 }, undefined, true],
])(
  'under uneven weights, %s is refused only if it must be precise',
  (_, condition, whenUnsettled, isRefused) => {
    const mix = { readings: [1, 1, 1], weights: [0.52, 0.24, 0.24], depth: 2 };
    const clause = { source: 0, range: level, quorum: 3, ...condition };
    expect(fitnessOf(mix, clause, { whenUnsettled }).obstacle !== undefined).toBe(isRefused);
  },
);

test('a reading is spent once its node has paired, and a round once it has answered', () => {
  expect(stoppedAt('propose', GOSSIP).nodeOf('n0').round.isSpent).toBe(false);
  const paired = stoppedAt('part1', GOSSIP);
  expect(paired.nodeOf(paired.held[0].from).round.isSpent).toBe(true);

  const { sent, nodeOf } = stoppedAt(undefined, GOSSIP);
  const { round } = nodeOf(sent.find(({ kind }) => kind === 'answer').from);
  round.gossip.hasPaired = false;
  expect(round.isSpent).toBe(true);
});
