import { pino } from 'pino';
import { describe, expect, test, vi } from 'vitest';
import { checkOutputs, outputSchema, startOutputs } from '../../../sensors/outputs/outputs.js';
import { board, pass, useFakeClock } from '../board.js';

useFakeClock();

const output = (more) => outputSchema.parse({ rule: 'frost', pin: 27, ...more });

async function start(more, pi = board()) {
  const own = {};
  const outputs = await startOutputs({
    sample: () => own,
    outputs: [output(more)],
    period: 10_000,
    ports: pi.ports,
    log: pi.log,
  });
  return { ...outputs, pi, own, driven: pi.pin(27).driven };
}

test.for([
  [{}, [0, 1, 0, 0]],
  [{ activeLow: true }, [1, 0, 1, 1]],
  [{ whenUnknown: 'on' }, [1, 1, 0, 1]],
  [{ activeLow: true, whenUnknown: 'on' }, [0, 0, 1, 0]],
])('%o drives %o at the start, on, off and unknown', async ([options, levels]) => {
  const { decide, driven } = await start(options);
  const seen = [...driven];
  for (const decision of [true, false, null]) {
    decide('frost', decision);
    seen.push(driven.at(-1));
  }
  expect(seen).toEqual(levels);
});

test('another rule moves nothing', async () => {
  const { decide, driven } = await start();
  decide('shed-load', true);
  expect(driven).toEqual([0]);
});

test('a switch waits out minInterval, and is dropped if the decision goes back', async () => {
  const { decide, driven } = await start({ minInterval: '5s' });
  decide('frost', true);
  await pass(4999);
  expect(driven).toEqual([0]);
  await pass(1);
  expect(driven).toEqual([0, 1]);
  decide('frost', false);
  await pass(1000);
  decide('frost', true);
  await pass(10_000);
  expect(driven).toEqual([0, 1]);
});

test('three periods without a decision count as unknown', async () => {
  const { decide, setPeriod, driven, pi } = await start();
  decide('frost', true);
  await pass(29_999);
  expect(driven).toEqual([0, 1]);
  await pass(1);
  expect(driven).toEqual([0, 1, 0]);
  expect(pi.logged).toEqual([expect.stringMatching(/decisions have stopped/)]);
  decide('frost', true);
  setPeriod(60_000);
  await pass(179_999);
  expect(driven).toEqual([0, 1, 0, 1]);
});

describe('with a long minInterval', () => {
  async function running(more) {
    const started = await start({ minInterval: '10m', ...more });
    await pass(600_000);
    started.own.boiler = 60;
    started.decide('frost', true);
    expect(started.driven).toEqual([0, 1]);
    return started;
  }

  test.for([
    [{}, [0, 1]],
    [{ safeAtOnce: true }, [0, 1, 0]],
  ])('%o has driven %o once decisions have stopped', async ([options, levels]) => {
    const { driven } = await running(options);
    await pass(30_000);
    expect(driven).toEqual(levels);
  });

  test('safeAtOnce hurries an unknown, but neither an OFF nor the ON after it', async () => {
    const { decide, setPeriod, driven } = await running({ safeAtOnce: true });
    setPeriod(3_600_000);
    decide('frost', false);
    await pass(1000);
    expect(driven).toEqual([0, 1]);
    decide('frost', null);
    decide('frost', true);
    await pass(599_999);
    expect(driven).toEqual([0, 1, 0]);
    await pass(1);
    expect(driven).toEqual([0, 1, 0, 1]);
  });

  const guarded = { safeAtOnce: true, onlyIf: { channel: 'boiler', above: 50 } };

  test('safeAtOnce hurries when the own reading is lost', async () => {
    const { own, driven } = await running(guarded);
    own.boiler = undefined;
    await pass(250);
    expect(driven).toEqual([0, 1, 0]);
  });

  test('safeAtOnce hurries when decisions stop while a failed condition waits', async () => {
    const { own, driven } = await running(guarded);
    own.boiler = 40;
    await pass(29_999);
    expect(driven).toEqual([0, 1]);
    await pass(1);
    expect(driven).toEqual([0, 1, 0]);
  });
});

describe('a condition on an own reading', () => {
  const onlyIf = { channel: 'boiler', above: 50 };

  test.for([
    [true, 51, 'on'],
    [true, 50, 'off'],
    [true, undefined, 'unknown'],
    [true, Number.NaN, 'unknown'],
    [false, 51, 'off'],
    [false, 50, 'off'],
    [false, undefined, 'off'],
    [null, 51, 'unknown'],
    [null, 50, 'off'],
    [null, undefined, 'unknown'],
  ])('with the rule %s and a reading of %s is %s', async ([decision, reading, state]) => {
    for (const whenUnknown of ['off', 'on']) {
      const { decide, own, driven } = await start({ onlyIf, whenUnknown });
      own.boiler = reading;
      decide('frost', decision);
      expect(driven.at(-1) ? 'on' : 'off').toBe(state === 'unknown' ? whenUnknown : state);
    }
  });

  test.for([
    [{ above: 0 }, 1],
    [{ below: 0 }, -1],
  ])('%o is followed between rounds, and keeps its hysteresis through a gap', async ([side, sign]) => {
    const { decide, own, driven } = await start({ onlyIf: { channel: 'boiler', ...side, hysteresis: 5 } });
    decide('frost', true);
    const seen = [];
    for (const reading of [-1, 0, 1, -4, undefined, -4, -5, -1, undefined, -1]) {
      own.boiler = reading && sign * reading;
      await pass(250);
      seen.push(driven.at(-1));
    }
    expect(seen).toEqual([0, 0, 1, 1, 0, 1, 0, 0, 0, 0]);
  });

  test('logs each gap once, and no reading or threshold', async () => {
    const pi = board();
    const lines = [];
    pi.log = pino({ base: null, timestamp: false }, { write: (line) => lines.push(line) });
    const { decide, own } = await start({ onlyIf: { channel: 'boiler', above: 4321 } }, pi);
    for (const reading of [undefined, undefined, 8765, 1234, undefined, undefined]) {
      own.boiler = reading;
      await pass(1000);
      decide('frost', true);
    }
    expect(lines).toEqual(Array(2).fill(expect.stringMatching(/no reading for ..boiler/)));
    expect(lines.join()).not.toMatch(/4321|8765|1234/);
  });

  test('moves nothing after the stop', async () => {
    const { decide, stop, own, driven } = await start({ onlyIf });
    decide('frost', true);
    await stop();
    own.boiler = 60;
    await pass(1000);
    expect([driven, vi.getTimerCount()]).toEqual([[0], 0]);
  });

  test.for([{}, { above: 1, below: 2 }])('with %o is refused', (sides) => {
    expect(() => output({ onlyIf: { channel: 'boiler', ...sides } })).toThrow(/either above or below/);
  });
});

test('the stop goes to the state for unknown at once, and leaves the pin driven', async () => {
  const { decide, stop, driven, pi } = await start({ minInterval: '5s' });
  await pass(5000);
  decide('frost', true);
  await stop();
  decide('frost', true);
  await pass(60_000);
  expect([driven, pi.pin(27).direction, pi.logged]).toEqual([[0, 1, 0], 'out', []]);
});

test('a pin that is taken is reported once, and driven when it is free', async () => {
  const pi = board();
  pi.pin(27).fault = 'EBUSY';
  const { decide, driven } = await start({}, pi);
  decide('frost', true);
  await pass(20_000);
  pi.pin(27).fault = undefined;
  await pass(5000);
  expect(driven).toEqual([1]);
  expect(pi.logged).toEqual([expect.stringMatching(/pin 27 is held/), 'output is driven again']);
});

test('an input cannot take the pin of an output', async () => {
  const { pi } = await start();
  const [{ problem }] = await pi.check({ driver: 'contact', pin: 27, feeds: { x: 'open' } });
  expect([problem, pi.pin(27).direction]).toEqual([expect.stringMatching(/pin 27 .* twice/), 'out']);
});

test('two outputs on a pin are refused, and checking touches no pin', async () => {
  const { ports, log, lines } = board();
  const outputs = [output(), output({ rule: 'heat' })];
  await expect(startOutputs({ outputs, period: 1000, ports, log })).rejects.toThrow(/two outputs use pin 27/);
  expect(await checkOutputs({ outputs, ports })).toMatchObject([{ index: 1 }]);
  expect(lines).toEqual({});
});
