import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { outputSchema, startOutputs } from '../../../sensors/outputs/outputs.js';
import { startRelay } from '../../../sensors/outputs/relay.js';
import { board, pass, useFakeClock } from '../board.js';

useFakeClock();
afterEach(() => void vi.restoreAllMocks());

const output = (more) => outputSchema.parse({ rule: 'shed', pin: 27, ...more });

async function start(more, pi = board()) {
  const outputs = await startOutputs({ outputs: [output(more)], period: 3_600_000, ...pi });
  /** The pin's level so many milliseconds after a decision. */
  async function after(decision, ms) {
    outputs.decide('shed', decision);
    await pass(ms);
    return pi.pin(27).driven.at(-1);
  }
  return { ...outputs, after, driven: pi.pin(27).driven };
}

test('an answer must hold for its delay, which starts anew each time', async () => {
  const { after } = await start({ onDelay: '30s', offDelay: '2m' });
  expect([await after(true, 29_000), await after(false, 1000), await after(true, 29_999)]).toEqual([0, 0, 0]);
  expect([await after(true, 1), await after(false, 119_999), await after(false, 1)]).toEqual([1, 1, 0]);
});

test('a pair is drawn from once for each change of the answer', async () => {
  vi.spyOn(Math, 'random').mockReturnValue(0);
  const { after } = await start({ offDelay: ['1m', '5m'] });
  for (const [draw, seconds] of [
    [0, 60],
    [0.75, 240],
    [0.25, 120],
  ]) {
    await after(true, 0);
    Math.random.mockReturnValueOnce(draw);
    await after(false, 1000);
    expect([await after(false, seconds * 1000 - 1001), await after(false, 1)]).toEqual([1, 0]);
  }
});

test('holdFor rides out a short unknown, and counts a long one from its start', async () => {
  const { after, driven } = await start({ holdFor: '1m' });
  for (const decision of [true, null, true, null]) await after(decision, 59_000);
  expect([driven.length, await after(null, 999), await after(null, 1)]).toEqual([2, 1, 0]);
});

test.for([
  [{}, 180_000],
  [{ safeAtOnce: true }, 60_000],
])('with %o, an unknown passes holdFor and offDelay in %d ms', async ([more, ms]) => {
  const { after } = await start({ holdFor: '1m', offDelay: '2m', ...more });
  expect([await after(true, 0), await after(null, ms - 1), await after(null, 1)]).toEqual([1, 1, 0]);
});

test('a shutdown never waits', async () => {
  const { after, stop, driven } = await start({ holdFor: '1h', offDelay: '1h', minInterval: '1m' });
  await after(true, 60_000);
  await after(null, 0);
  const stopping = stop();
  expect(driven).toEqual([0, 1, 0]);
  await stopping;
  expect(vi.getTimerCount()).toBe(0);
});

test('the state says why, and what it waits for', async () => {
  const { after, states } = await start({ onDelay: '30s', holdFor: '1m', minInterval: '45s' });
  const seen = [states()[0]];
  for (const [decision, ms] of [
    [true, 5000],
    [false, 40_000],
    [true, 10_000],
    [true, 20_000],
    [null, 15_000],
  ]) {
    await after(decision, ms);
    seen.push(states()[0]);
  }
  expect(seen.map(({ isOn, why }) => [isOn, why])).toEqual([
    [false, 'the rule is unknown, so whenUnknown applies'],
    [false, 'the rule is ON: it goes on in 40 s, by minInterval'],
    [false, 'the rule is OFF'],
    [false, 'the rule is ON: it goes on in 20 s, by onDelay'],
    [true, 'the rule is ON'],
    [true, 'the rule is unknown: the last answer stands for 45 s, by holdFor'],
  ]);
  expect(seen.at(-1)).toMatchObject({ rule: 'shed', pin: 27, waitsFor: { setting: 'holdFor', seconds: 45 } });
});

test('a pin that is not driven is neither on nor off', async () => {
  const pi = board();
  pi.pin(27).fault = 'EBUSY';
  const { states } = await start({}, pi);
  expect(states()).toMatchObject([{ isOn: null, why: expect.stringMatching(/pin 27 is held/) }]);
});

test.for([['1m-5m'], [['1m', '5']], [['1m']], [['1m', '2m', '3m']], [{ min: '1m' }]])(
  'a delay of %j is refused',
  ([onDelay]) => {
    expect(() => output({ onDelay })).toThrow(/two to draw between/);
  },
);

/** The pin in each second, by looking back over the terms of every second so far. */
function model({ whenUnknown, holdFor, onDelay, offDelay, minInterval, safeAtOnce }, history) {
  const safe = whenUnknown === 'on';
  const [answers, wanted, pins] = [[], [], []];
  const lastSeconds = (now, seconds) => Array.from({ length: seconds + 1 }, (_, ago) => now - ago);
  for (const [now, terms] of history.entries()) {
    const isLost = lastSeconds(now, holdFor).every((at) => (history[at] ?? [null]).includes(null));
    if (terms.includes(false)) answers.push(false);
    else if (!terms.includes(null)) answers.push(true);
    else answers.push(isLost ? null : answers[now - 1]);
    const state = answers[now] ?? safe;
    wanted.push(state);
    const pin = pins.at(-1) ?? safe;
    const hasHeld = lastSeconds(now, state ? onDelay : offDelay).every((at) => wanted[at] === state);
    const hasRested =
      now >= minInterval && lastSeconds(now - 1, minInterval - 1).every((at) => pins[at] === pin);
    pins.push((hasHeld && hasRested) || (safeAtOnce && isLost && state === safe) ? state : pin);
  }
  return pins;
}

test('the pin does what a plain model does', async () => {
  const seconds = fc.constantFrom(0, 0, 1, 2, 3, 5, 8);
  const settings = fc.record({
    whenUnknown: fc.constantFrom('on', 'off'),
    safeAtOnce: fc.boolean(),
    ...Object.fromEntries(['holdFor', 'onDelay', 'offDelay', 'minInterval'].map((key) => [key, seconds])),
  });
  const term = fc.constantFrom(true, true, false, null);
  const spell = fc.tuple(
    fc.tuple(term, fc.oneof(fc.constant(true), term)),
    fc.constantFrom(1, 1, 2, 3, 5, 9),
  );
  vi.spyOn(Math, 'random').mockReturnValue(0.5);

  async function agrees(given, spells) {
    const pi = board();
    // Each wait ends a few milliseconds into a second: after that second's terms, and before the look at the pin.
    const span = (key, more) => given[key] && given[key] * 1000 + more;
    const pair = (key) => [0, 2 * span(key, 1)];
    const times = { holdFor: span('holdFor', 1), minInterval: span('minInterval', 1) };
    const options = { ...output(), ...given, ...times, onDelay: pair('onDelay'), offDelay: pair('offDelay') };
    const relay = await startRelay(options, pi.ports.gpio, pi.log);
    const history = spells.flatMap(([terms, length]) => Array(length).fill(terms));
    const pins = history.map((terms, now) => {
      if (terms !== history[now - 1]) relay.follow(terms);
      vi.advanceTimersByTime(500);
      const isOn = pi.pin(27).driven.at(-1) === 1;
      vi.advanceTimersByTime(500);
      return isOn;
    });
    await relay.stop();
    expect(pins).toEqual(model(given, history));
    expect(pi.pin(27).driven.at(-1)).toBe(given.whenUnknown === 'on' ? 1 : 0);
  }
  const property = fc.asyncProperty(settings, fc.array(spell, { maxLength: 25, size: 'max' }), agrees);
  await fc.assert(property, { seed: 22, numRuns: 500 });
});
