import { expect, test } from 'vitest';
import { notAcceptedBy } from '../../../services/lib/consent/notice.js';
import { Board } from '../../../services/monitor/board.js';
import { judge } from '../../../services/monitor/judge.js';
import { parseMessage } from '../../../services/monitor/message.js';
import { lineOf, tableOf } from '../../../services/monitor/terminal.js';
import { decided, groupedRoster, notice, type Said } from './stage.js';

const SCREEN = { columns: 100, rows: 30, hasColours: false };
const WITHHOLDS = { withholds: ['temperature'] };

function viewOf(said: Said[]) {
  const board = new Board();
  for (const [topic, payload] of said)
    board.apply(parseMessage('elm', `odin/elm/${topic}`, Buffer.from(payload)), 0);
  board.catchUp();
  return judge(board, 0);
}

const reasonAtA = (said: Said[], reason: string) =>
  viewOf([...said, ...decided('a', null, { reason })]).rules[0].rows[0].reason;

test('those on the way in are counted beside the one member of a new network', () => {
  const newcomers = { invited: ['e'], joining: ['b', 'c', 'd'] };
  const view = viewOf([
    groupedRoster(['a'], { newcomers }),
    ...['a', 'b'].map((name) => notice(name)),
    ...decided('a', null, { reason: 'too few readings: 0 of the 3 needed' }),
  ]);
  expect(tableOf(view, SCREEN)[0]).toMatch(
    /^ODIN {2}1 of 4 taking part, 3 waiting for consent, 1 yet to join/,
  );
  expect(view.terms).toMatch(/at a, b: .* wait for e to join$/);
  expect(view.rules[0].rows[0].reason).toBe('terms wait to be accepted at a, b');
});

test.each([
  ['a member withholds', [groupedRoster(['abcd']), notice('b', WITHHOLDS)], ' at b'],
  ['a member takes no part', [groupedRoster(['abcd']), notice('c', { takesPart: false })], ' at c'],
  [
    'a quorum of all still counts a leaver',
    [groupedRoster(['abcd'], { headcount: [5] }, { of: 'total' })],
    '',
  ],
])('terms are named as the cause where %s', (_, said, where) => {
  expect(reasonAtA(said, 'too few readings: 0 of the 3 needed; no reading: b')).toBe(
    `terms wait to be accepted${where}`,
  );
});

test.each([
  ['staged terms only wait', [groupedRoster(['abcd']), notice('b')]],
  ['accepting would still leave too few', [groupedRoster(['ab']), notice('b', { takesPart: false })]],
])('a missing reading stays the cause where %s', (_, said) => {
  const reason = 'too few readings: 0 of the 3 needed; no reading: b';
  expect(reasonAtA(said, reason)).toBe(reason);
});

test('a withheld reading is told from a failed sensor in another group', () => {
  const said = [groupedRoster(['abcd', 'efgh']), notice('b', WITHHOLDS)];
  expect(reasonAtA(said, 'too few readings: 0 of the 3 needed; no reading: b, f')).toBe(
    'too few readings: 0 of the 3 needed; no reading: f; withheld until terms are accepted: b',
  );
});

test('who is out is named beside an answer, and a member that feeds nothing is not missing', () => {
  const out = 'e, f and g wait for h';
  const record = { contributors: 4, members: 9, exchanges: 0, partners: ['a', 'b', 'c'], out };
  const view = viewOf([
    groupedRoster(['abcd', 'efgh'], {}, {}, ['relay']),
    ...['a', 'relay'].flatMap((name) => decided(name, true, record)),
  ]);
  const [rule] = view.rules;
  expect(lineOf(rule, rule.rows[0])).toMatch(
    /^frost a ON \(round 1, 4 of 8 readings, .*chair a; e, f and g wait for h\)$/,
  );
  const table = tableOf(view, SCREEN).join('\n');
  expect(table).toContain(`Not counted: ${out}`);
  expect(table).toMatch(/relay \(listens\) +ON +1 +4 of 8/);
});

test('nodes that take no part share one reason, which starts with no name', () => {
  const said = ['a', 'b'].flatMap((name) => decided(name, null, { reason: notAcceptedBy(name) }));
  const [a, b] = viewOf(said).rules[0].rows;
  expect([a.reason, b.reason]).toEqual([expect.stringMatching(/^the node has not accepted/), a.reason]);
});
