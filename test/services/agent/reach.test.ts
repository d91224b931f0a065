import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Reach } from '../../../services/agent/hub/reach.js';

const UNKNOWN = { round: 7, decision: null, reason: 'too few readings; not heard from: b, c', ms: 5000 };

beforeEach(() => {
  vi.useFakeTimers({ now: Date.parse('2027-01-10T23:50:00Z') });
  vi.stubEnv('TZ', 'UTC');
});

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

function connected() {
  const reach = new Reach(() => performance.now());
  reach.onConnect();
  return reach;
}

test.each([
  ['UTC', '2027-01-10 23:50 UTC'],
  ['Europe/Rome', '2027-01-11 00:50 UTC+01:00'],
  ['America/St_Johns', '2027-01-10 20:20 UTC-03:30'],
])('in %s, an outage is dated from its first failure', (zone, time) => {
  vi.stubEnv('TZ', zone);
  const reach = connected();
  expect(reach.explain(UNKNOWN)).toBe(UNKNOWN);
  reach.onDisconnect('closed');
  vi.advanceTimersByTime(3_600_000);
  reach.onDisconnect('unreachable');
  expect(reach.explain(UNKNOWN)).toEqual({ ...UNKNOWN, reason: `the hub is out of reach (since ${time})` });
});

test('the date follows a clock that is set after the start', () => {
  const reach = new Reach(() => performance.now());
  vi.advanceTimersByTime(600_000);
  vi.setSystemTime(Date.parse('2027-02-01T08:10:00Z'));
  reach.onDisconnect('login');
  expect(reach.outage().reason).toBe(
    "the hub is out of reach (since 2027-02-01 08:00 UTC): it refuses this node's login",
  );
});

test('an answer, and a wait for consent, stay as they are; a round that the outage cut says so', () => {
  const reach = connected();
  reach.onDisconnect('closed');
  for (const record of [
    { round: 7, decision: false },
    { ...UNKNOWN, round: 0 },
  ])
    expect(reach.explain(record)).toBe(record);
  reach.onConnect();
  vi.advanceTimersByTime(4000);
  expect(reach.explain(UNKNOWN).reason).toBe(`the hub was out of reach during the round; ${UNKNOWN.reason}`);
  vi.advanceTimersByTime(1000);
  expect(reach.explain(UNKNOWN)).toBe(UNKNOWN);
});
