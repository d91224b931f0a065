import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { recentSetbacks, watchSetbacks } from '../../../../services/lib/consent/setbacks.js';
import { writeKeyStore } from '../../../../services/lib/enrolment/key-store.js';
import { stampOf } from '../../../../services/lib/storage/stored.js';
import { scratchFolder } from '../../../network.js';
import { committee, roster, stores } from './rosters.js';

const HOUR = 3_600_000;
const grouped = (names) => roster({ ...committee, groupSize: 4, names: [...names] });
const leftOut = (why) => ({ type: 'left-out', round: 1, channel: 'level', why });

function agent() {
  vi.useFakeTimers({ now: new Date('2027-01-05T08:30Z') });
  onTestFinished(() => vi.useRealTimers());
  const data = scratchFolder();
  writeKeyStore(data, { ...stores.a, roster: grouped('abcde') });
  const logged = [];
  const onOutput = watchSetbacks(data, 'a', pino({}, { write: (line) => logged.push(JSON.parse(line).msg) }));
  return { data, file: join(data, 'setbacks.json'), logged, onOutput };
}

test('a group that shrank while the agent was off is logged once, and remembered for a week', () => {
  const { data, logged, onOutput } = agent();
  for (let i = 0; i < 2; i++) onOutput({ type: 'roster', roster: grouped('abcd') });
  const words = "this node's group for level has shrunk from 5 members to 4";
  expect(logged).toEqual([expect.stringContaining(words)]);
  vi.advanceTimersByTime(7 * 24 * HOUR);
  expect(recentSetbacks(data)).toEqual([`on 2027-01-05 at 08:30 UTC, ${words}`]);
  vi.advanceTimersByTime(HOUR);
  expect(recentSetbacks(data)).toEqual([]);
});

test('being left out in every round, once a roster has settled, makes one write an hour, and is remembered for a day', () => {
  const { data, file, onOutput } = agent();
  onOutput({ type: 'roster', roster: grouped('abcde') });
  for (const round of [1, 2]) {
    onOutput({ type: 'round', round });
    onOutput(leftOut('a waits for a newcomer'));
  }
  expect(stampOf(file)).toBeUndefined();
  const stamps = new Set();
  for (let minute = 0; minute < 120; minute++) {
    onOutput({ type: 'round', round: minute + 3 });
    onOutput(leftOut(`a waits for n${minute}`));
    stamps.add(stampOf(file));
    vi.advanceTimersByTime(60_000);
  }
  expect(stamps.size).toBe(2);
  expect(recentSetbacks(data)).toEqual([
    expect.stringMatching(/09:30 UTC, .* level was left out: a waits for n60$/),
  ]);
  vi.advanceTimersByTime(24 * HOUR);
  expect(recentSetbacks(data)).toEqual([]);
});

test('a damaged note stops nothing', () => {
  const { data, file, onOutput } = agent();
  writeFileSync(file, '{');
  expect(recentSetbacks(data)).toEqual([]);
  onOutput({ type: 'roster', roster: grouped('abcd') });
  expect(recentSetbacks(data)).toHaveLength(1);
});
