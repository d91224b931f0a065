import { expect, test } from 'vitest';
import { Board } from '../../../services/monitor/board.js';
import { judge } from '../../../services/monitor/judge.js';
import { parseMessage } from '../../../services/monitor/message.js';
import { lineOf, tableOf } from '../../../services/monitor/terminal.js';
import { committeeRoster, decided, roster, type Said } from './stage.js';

const NODES = ['a', 'b', 'c', 'd'];
const COLD = { channel: 'temperature', direction: 'below', threshold: 1, hysteresis: 0 };
const FUSE = { channel: 'power', of: 'total', direction: 'above', threshold: 24_000, hysteresis: 0 };
const SITTING = { exchanges: 0, partners: ['c', 'a', 'd'], contributors: 4, members: 4, error: 2.5 };

const all = (decision, more) => NODES.flatMap((node) => decided(node, decision, more));

function shown(said: Said[]) {
  const board = new Board();
  for (const [topic, payload] of said)
    board.apply(parseMessage('elm', `odin/elm/${topic}`, Buffer.from(payload)), 0);
  board.catchUp();
  const view = judge(board, 0);
  const [rule] = view.rules;
  const table = tableOf(view, { columns: 80, rows: 24, hasColours: false })
    .join('\n')
    .replaceAll('\u00a0', ' ');
  return { rule, table, line: lineOf(rule, rule.rows[0]) };
}

test.each([
  ['from its roster', [committeeRoster(NODES, FUSE)], {}, '±2.5 W'],
  ['from its records alone', [], { question: 'Is the total power above 24000 W?' }, '±2.5'],
])('a committee is known %s, and has no exchanges and no tolerance', (_, said, more, error) => {
  const { table, line } = shown([...said, ...all(true, { ...SITTING, ...more })]);
  expect(line).toBe(`frost a ON (round 1, 4 of 4 readings, error ${error}, chair c)`);
  expect(table).toMatch(
    /Chaired by c, with a, d\n\n.*Is the total power above 24000 W\?\n.*COMMITTEE.*\n {2}a .* seat .*\n.*\n {2}c .* chair /,
  );
  expect(table).not.toMatch(/exchange|tolerance/i);
});

test('the latest round says who sits, and nobody does where it had no sitting', () => {
  const before = [committeeRoster(NODES, FUSE), ...all(true, SITTING)];
  const later = (decision, partners) =>
    decided('a', decision, { ...SITTING, round: 2, partners, reason: 'why' });
  expect(shown([...before, ...later(true, ['a', 'd', 'b'])]).rule.committee).toEqual(['a', 'd', 'b']);
  const { rule, line } = shown([...before, ...later(null, [])]);
  expect([rule.committee, line]).toEqual([[], 'frost a unknown (why; round 2, 4 of 4 readings)']);
  // What gossip left behind is no sitting.
  expect(shown([committeeRoster(NODES, FUSE), ...all(true, { partners: ['b'] })]).rule.committee).toEqual([]);
});

test('a long question is shown whole, and a rule on several channels has no one error', () => {
  const joined = committeeRoster(NODES, {
    join: 'all',
    conditions: [FUSE, { ...COLD, atLeast: { percent: 50 } }],
  });
  const { table, line } = shown([joined, ...all(false, SITTING)]);
  expect(table.replaceAll('\n  ', ' ')).toContain(
    'Is the total power above 24000 W, and do at least 50% of the contributors read temperature below 1 °C?',
  );
  expect(table + line).not.toContain('±');
});

test("on gossip a total's tolerance is that of all members together, and a count has none", () => {
  const gossip = (rule) =>
    shown([
      roster(['a', 'b', 'c'], [], '°C', { format: 2, rules: [{ name: 'frost', ...COLD, ...rule }] }),
      ...all(true, { partners: ['b'] }),
    ]);
  expect(gossip({ of: 'total' }).table).toContain('Tolerance 0.3 °C.');
  const { table, line } = gossip({ atLeast: 2 });
  expect(table).toMatch(/Do at least 2 members read temperature below 1 °C\?\n.*EXCHANGES/);
  expect(line).toMatch(/, 4 exchanges\)$/);
});
