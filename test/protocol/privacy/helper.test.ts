// Free questions would bisect the mean, and a question below the quorum would be about one neighbour.
import '../quick-transfers.js';
import { expect, test } from 'vitest';
import { withDefaults } from '../../../protocol/roster/channel.js';
import { settings, simulate } from '../rig.js';
import { standInSuite as suite } from '../stand-ins.js';
import { altered, messageOf } from '../wiretap.js';

const [ASKER, HELPER] = ['n0', 'n1'];
const NEW_ID = '0123456789abcdef';

/** On a line, the asker is an end, and so has one helper. With `isHeld`, its questions do not arrive. */
function stage({ isHeld = false, read = () => ({ level: 5 }), changes, shape = 'line' } = {}) {
  const sent = [];
  const { memberships, simulation, run } = simulate({
    size: 4,
    shape,
    suite,
    read,
    changes,
    route(from, to, bytes) {
      const message = messageOf(memberships[Number(from[1])], from, to, bytes);
      sent.push({ from, to, bytes, ...message });
      return isHeld && from === ASKER && message.kind === 'question' ? [] : [1];
    },
  });
  const { agenda } = simulation;
  agenda.runUntil(6000);
  const questions = () => sent.filter(({ from, kind }) => from === ASKER && kind === 'question');
  const replies = () => sent.filter(({ to, kind }) => to === ASKER && /answer|decline/.test(kind));

  /** The helper's reply to the asker's last question, with these changes. */
  function put(changes) {
    const before = replies().length;
    const bytes = altered(memberships[0], HELPER, questions().at(-1).bytes, changes);
    simulation.tell(HELPER, { type: 'message', from: ASKER, bytes });
    agenda.runUntil(agenda.now + 0.5);
    return replies()[before];
  }
  return { memberships, simulation, run, sent, questions, replies, put };
}

test('a second question in a round is refused, and the next round allows one again', () => {
  const { put, replies, run } = stage();
  expect(replies().map(({ kind }) => kind)).toEqual(['answer']);
  expect(put({ id: NEW_ID })).toMatchObject({ kind: 'decline', cause: 'asked-before' });
  run(2);
  expect(replies().map(({ kind }) => kind)).toEqual(['answer', 'decline', 'answer']);
});

test("a second question under the first one's id gets the first answer, byte for byte", () => {
  const { put, questions, replies } = stage();
  const rules = questions()[0].rules.map(({ rule, columns }) => ({
    rule,
    columns: columns.map((x) => x ^ 1n),
  }));
  expect(put({ rules }).bytes).toEqual(replies()[0].bytes);
});

test('a restarted node asks no neighbour in the round that it rejoins, and asks again in the next', () => {
  const { memberships, simulation, questions, run } = stage({ shape: 'mesh' });
  simulation.start(memberships[0]);
  run(2);
  expect(questions()).toHaveLength(2);
  const own = simulation.records.filter(({ node }) => node === ASKER);
  expect(own.map(({ round, decision }) => [round, decision !== null])).toEqual([
    [1, true],
    [1, false],
    [2, true],
  ]);
  expect(own[1].reason).toMatch(/^this node started during the round/);
});

test('one question cannot name a rule twice', () => {
  const changes = { rules: [...settings.rules, { ...settings.rules[0], name: 'other' }] };
  const { put, questions } = stage({ isHeld: true, changes });
  const [first] = questions()[0].rules;
  expect(put({ rules: [first, first] })).toMatchObject({ kind: 'decline', cause: 'asked-before' });
  expect(put({}).kind).toBe('answer');
});

test.each([
  ['two readings', [0.5, 0.5, 0, 0], 'no-quorum'],
  ['three readings', [0.33, 0.33, 0.33, 0], 'answer'],
  ['a skew of 0.21', [0.46, 0.18, 0.18, 0.18], 'no-quorum'],
  ['a skew of 0.19', [0.44, 0.2, 0.18, 0.18], 'answer'],
])('a question on %s, %j, gets %s', (_, weights, outcome) => {
  const { put, questions } = stage({ isHeld: true });
  const { mix } = questions()[0];
  const tags = mix.tags.map((tag, i) => (weights[i] > 0 ? tag : 0));
  const { kind, cause } = put({ mix: { ...mix, tags, weights } });
  expect(cause ?? kind).toBe(outcome);
});

test('the quorum is per channel: a node does not ask below it, and a helper does not answer', () => {
  const changes = {
    channels: [...settings.channels, withDefaults({ name: 'flow', min: -1, max: 1 })],
    rules: [...settings.rules, { ...settings.rules[0], name: 'other', channel: 'flow' }],
  };
  const read = (name) => ({ level: 5, flow: name < 'n2' ? 1 : undefined });
  const { put, questions, sent } = stage({ isHeld: true, read, changes });
  expect(new Set(sent.flatMap(({ rules = [] }) => rules.map(({ rule }) => rule)))).toEqual(new Set([0]));
  const [first] = questions()[0].rules;
  expect(put({ rules: [first, { ...first, rule: 1 }] })).toMatchObject({ cause: 'no-quorum' });
});
