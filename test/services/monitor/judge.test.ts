import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { LIMITS } from '../../../protocol/roster/limits.js';
import { Board } from '../../../services/monitor/board.js';
import { judge } from '../../../services/monitor/judge.js';
import { parseMessage } from '../../../services/monitor/message.js';
import { tableOf } from '../../../services/monitor/terminal.js';
import { ROUNDS_KEPT } from '../../../services/monitor/timeline.js';
import { decided, recordOf, roster, type Said } from './stage.js';

const NODES = ['a', 'b', 'c'];

const all = (decision: boolean | null, round = 1) =>
  NODES.flatMap((node) => decided(node, decision, { round }));

function hear(board: Board, said: Said[], now = 0) {
  for (const [topic, payload] of said) {
    const message = parseMessage('elm', `odin/elm/${topic}`, Buffer.from(payload));
    if (message) board.apply(message, now);
  }
  return judge(board, now);
}

function boardOf(retained: Said[]) {
  const board = new Board();
  hear(board, retained);
  board.catchUp();
  return board;
}

const viewOf = (retained: Said[]) => judge(boardOf(retained), 0);

describe('a rule', () => {
  test('is explained by the roster, and works without one', () => {
    const answer = { name: 'frost', answer: 'on', summary: 'all 3 nodes agree' };
    const question = 'Is the mean temperature below 1\u00a0°C?';
    expect(viewOf([roster(NODES), ...all(true)]).rules).toMatchObject([
      { ...answer, question, tolerance: 0.1 },
    ]);
    expect(viewOf(all(true).filter(([topic]) => !topic.startsWith('decision'))).rules).toMatchObject([
      answer,
    ]);
  });

  test('takes its answer from the nodes that have one', () => {
    const view = viewOf([
      roster(NODES),
      ...decided('a', false),
      ...decided('b', null, { reason: 'too few' }),
    ]);
    expect(view.rules[0]).toMatchObject({ answer: 'off', summary: '1 OFF, 1 unknown, 1 offline' });
    expect(view.rules[0].rows[1].reason).toBe('too few');
  });

  test('keeps its answer while a flip comes in, and is split if the round ends divided', () => {
    const board = boardOf(all(false));
    expect(hear(board, decided('a', true, { round: 2 })).rules[0].answer).toBe('off');
    const rest = [...decided('b', false, { round: 2 }), ...decided('c', false, { round: 2 })];
    expect(hear(board, rest).rules[0]).toMatchObject({ answer: 'split', history: '0!' });
    expect(hear(board, decided('a', true, { round: 3 })).rules[0].answer).toBe('split');
    expect(hear(board, all(true, 3)).rules[0].answer).toBe('on');
  });

  test('goes with the roster, or with its retained messages', () => {
    expect(viewOf([...all(true), roster(NODES, ['heat'])]).rules.map(({ name }) => name)).toEqual(['heat']);
    const cleared = all(true).flatMap(([topic]): Said[] => (topic.includes('frost') ? [[topic, '']] : []));
    expect(viewOf([...all(true), ...cleared]).rules).toEqual([]);
  });
});

describe('a retained ON does not look live', () => {
  const cases: [string, Said[], string][] = [
    ['of an offline node', [['status/a', 'offline']], 'offline'],
    ['of a node that has restarted', [['decision/frost/a', 'None']], 'unknown'],
    ['of a node outside the roster', [roster(['b', 'c', 'd'])], 'unknown'],
  ];
  test.each(cases)('%s', (_, said, state) => {
    const [rule] = viewOf([...decided('a', true), ...said]).rules;
    expect(rule.answer).toBe('unknown');
    expect(rule.rows[0]).toMatchObject({ node: 'a', state, reason: expect.any(String) });
    expect(rule.rows[0].record).toBeUndefined();
  });

  test('of a node without a status', () => {
    expect(viewOf(decided('a', true).slice(1)).rules[0]).toMatchObject({ answer: 'unknown', history: '' });
  });

  test('after three silent periods, from the roster or as observed', () => {
    const told = boardOf([roster(NODES), ...all(true)]);
    const observed = boardOf(all(true));
    hear(observed, all(true, 2), 50_000);
    for (const board of [told, observed]) {
      expect(judge(board, 170_000).rules[0].answer).toBe('on');
      expect(judge(board, 220_000).rules[0].rows[0].reason).toMatch(/stopped publishing/);
    }
  });
});

test('a decision waits a moment for its record, unless the node has just come back', () => {
  const board = boardOf(all(true));
  const stateAt = (now: number) => judge(board, now).rules[0].rows.map(({ state }) => state);
  hear(board, [
    ['decision/frost/a', 'None'],
    ['status/b', 'offline'],
    ['decision/frost/b', 'None'],
    ['status/b', 'online'],
  ]);
  expect(stateAt(0)).toEqual(['on', 'unknown', 'on']);
  expect(stateAt(1000)).toEqual(['unknown', 'unknown', 'on']);
});

test('a removed node goes', () => {
  expect(viewOf([...all(true), ['status/b', '']]).nodes.map(({ name }) => name)).toEqual(['a', 'c']);
});

test('malformed messages change nothing', () => {
  const before = [roster(NODES), ...all(true)];
  const detail = (more: object): Said => [
    'detail/frost/a',
    JSON.stringify({ ...recordOf('a', false), ...more }),
  ];
  const junk: Said[] = [
    ...['setup/roster', 'status/a', 'decision/frost/a', 'detail/frost/a'].flatMap((topic) =>
      ['{', 'null', '[]', '{"body":{},"signature":""}', 'on', '\0'].map((payload): Said => [topic, payload]),
    ),
    detail({ node: 'b' }),
    detail({ round: -1 }),
    detail({ partners: ['<b>'] }),
    detail({ padding: 'x'.repeat(70_000) }),
    ['status/\x1b[2J', 'online'],
    ['setup/roster', roster(['x'])[1].replace('"elm"', '"oak"')],
  ];
  expect(viewOf([...before, ...junk])).toEqual(viewOf(before));
});

test('the timeline is bounded, and goes on when round numbers start again', () => {
  const board = boardOf([]);
  for (let round = 1; round <= 100; round++) hear(board, all(true, round));
  const view = hear(board, [...all(false, 99), ...decided('a', null, { round: 100 })]);
  expect(view.rounds.slice(-4)).toEqual([99, 100, 99, 100]);
  expect(view.rules[0].rows[0].history).toBe('0?'.padStart(ROUNDS_KEPT, '1'));
  expect(view.rules[0].rows[1].history).toBe('0 '.padStart(ROUNDS_KEPT, '1'));
});

test('a round has the time at which it was first heard of, unless it was retained', () => {
  vi.useFakeTimers({ now: 5000, toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const board = boardOf(all(true));
  hear(board, decided('a', true, { round: 2 }));
  vi.setSystemTime(9000);
  expect(hear(board, [...all(true, 2), ...all(true, 3)]).times).toEqual([null, 5000, 9000]);
});

test('a flood of names is bounded', () => {
  const view = viewOf(
    Array.from({ length: 2000 }, (_, i) => decided(`n${i}`, true, { rule: `r${i}` })).flat(),
  );
  expect([view.nodes.length, view.rules.length]).toEqual([LIMITS.members, LIMITS.rules]);
});

describe('the table', () => {
  const screen = { columns: 80, rows: 24, hasColours: false };

  test('shows each node, and no control character from the broker', () => {
    const reason = 'too\x1b[2J\nfew\u009b\u202e';
    const view = viewOf([
      roster(NODES, ['frost'], '\x07°C'),
      ...decided('a', true),
      ...decided('b', null, { reason }),
    ]);
    const lines = tableOf(view, screen).map((line) => line.replace(/[ \u00a0]+/g, ' ').trim());
    expect(lines.slice(3)).toEqual([
      'Is the mean temperature below 1 °C? Tolerance 0.1 °C.',
      'NODE ANSWER ROUND READINGS ERROR EXCHANGES LAST ROUNDS',
      'a ON 1 3 of 3 ±0.04 °C 4 ▆',
      'b unknown 1 3 of 3 4 ?',
      'too [2J few',
      'c offline ·',
    ]);
  });

  test('gives a shared reason once', () => {
    const view = viewOf(['a', 'b', 'c'].flatMap((node) => decided(node, null, { reason: 'too few' })));
    const notes = tableOf(view, screen).filter((line) => line.includes('too few'));
    expect(notes).toEqual(['    a and 2 more: too few']);
  });

  test('fits the screen, with the nodes in trouble first', () => {
    const many = Array.from({ length: 100 }, (_, i) => decided(`n${i}`, true)).flat();
    const lines = tableOf(viewOf([...many, ['status/n77', 'offline']]), { ...screen, columns: 50 });
    expect(lines).toHaveLength(24);
    expect(lines.filter((line) => line.length >= 50)).toEqual([]);
    expect(lines[4]).toMatch(/n77 +offline/);
    expect(lines.at(-1)).toContain('and 81 more');
  });
});
