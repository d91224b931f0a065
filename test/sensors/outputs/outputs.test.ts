import { expect, test } from 'vitest';
import { checkOutputs, outputSchema, startOutputs } from '../../../sensors/outputs/outputs.js';
import { board, pass, useFakeClock } from '../board.js';

useFakeClock();

const output = (more) => outputSchema.parse({ rule: 'frost', pin: 27, ...more });

async function start(more, pi = board()) {
  const outputs = await startOutputs({
    outputs: [output(more)],
    period: 10_000,
    ports: pi.ports,
    log: pi.log,
  });
  return { ...outputs, pi, driven: pi.pin(27).driven };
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
