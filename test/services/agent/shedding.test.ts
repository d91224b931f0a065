import { expect, test } from 'vitest';
import { shedding } from '../../../services/agent/loop/shedding.js';

const message = { type: 'message', from: 'a', bytes: Buffer.alloc(0) };

/** On a clock that moves only as the test says. Handling an input takes `cost` ms. */
function loopAt(cost) {
  const time = { now: 0, cost };
  function feed() {
    time.now += time.cost;
    return true;
  }
  return { time, loop: shedding({ feed }, () => time.now) };
}

/** So many messages, each after a gap. Gives whether each was taken. */
function offer({ time, loop }, length, gap) {
  return Array.from({ length }, () => {
    time.now += gap;
    return loop.feed(message);
  });
}

test('a burst of nearly two seconds is taken whole, and so is a steady load under half', () => {
  expect(offer(loopAt(1), 1900, 0)).not.toContain(false);
  expect(offer(loopAt(1), 20_000, 1.1)).not.toContain(false);
});

test('a flood gets half of the time, timers are never dropped, and all is taken again once it ends', () => {
  const rig = loopAt(1);
  offer(rig, 5000, 0.125);
  const from = rig.time.now;
  const taken = offer(rig, 50_000, 0.125).filter(Boolean).length;
  expect(taken / (rig.time.now - from)).toBeCloseTo(0.5, 2);
  expect(offer(rig, 5, 0)).toContain(false);
  expect(rig.loop.feed({ type: 'timer' })).toBe(true);
  expect(offer(rig, 100, 10)).not.toContain(false);
});

test('an hour of being frozen in mid-step costs no message', () => {
  const rig = loopAt(3_600_000);
  offer(rig, 1, 0);
  rig.time.cost = 1;
  expect(offer(rig, 1000, 0)).not.toContain(false);
});
