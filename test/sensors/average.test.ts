import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Average, SLICES } from '../../sensors/average.js';
import { Senses } from '../../services/agent/home/senses.js';
import { jsonOf, lineOf } from '../../services/cli/readings-text.js';
import { board, finish, pass, useFakeClock } from './board.js';

const MINUTE = 60_000;

test('the mean is that of a plain list of every moment, to within one slice', () => {
  const window = 10 * SLICES;
  const span = fc.oneof(fc.nat(8), fc.nat(3000));
  const step = fc.record({ value: fc.option(fc.integer({ min: -500, max: 500 })), span, fresh: span });
  const cases = new Set();
  function agrees(steps) {
    const average = new Average(window, 'W');
    const moments = [];
    for (const { value, span, fresh } of steps) {
      average.note(value, moments.length + span / 2 + fresh, moments.length);
      const known = moments.slice(-window).filter((moment) => moment !== null);
      const mean = average.mean();
      cases.add(mean === null);
      if (value === null || known.length < window / 2 - 10) expect(mean).toBeNull();
      else if (known.length > window / 2 + 10) {
        const exact = known.reduce((sum, moment) => sum + moment) / known.length;
        expect(Math.abs((mean ?? Infinity) - exact)).toBeLessThanOrEqual((1000 * 10) / known.length);
      }
      for (let at = 0; at < 2 * span; at++) moments.push(at < span / 2 + fresh ? value : null);
    }
  }
  fc.assert(fc.property(fc.array(step, { maxLength: 30, size: 'max' }), agrees), { seed: 22, numRuns: 60 });
  expect(cases.size).toBe(2);
});

test.for([10, 501, 1001])('a new reading every %d ms takes bounded memory', (gap) => {
  const average = new Average(15 * MINUTE, 'W');
  let most = 0;
  for (let now = 0; now < 40 * MINUTE; now += gap) {
    average.note((now / gap) % 2 ? 100 : 300, Infinity, now);
    most = Math.max(most, average.size);
  }
  expect(most).toBeLessThanOrEqual(2 * SLICES + 2);
  expect(average.mean()).toBeCloseTo(200, 0);
});

describe('a channel with an average', () => {
  useFakeClock();

  /** A member whose embedded sensors give `watts`. It is in force under a mean over 10 minutes. */
  async function member(watts, more = {}, sensor = {}) {
    const custom = watts.map((_, index) => ({
      sensor: { quantities: { value: 'W' }, read: () => ({ value: watts[index] }), ...sensor },
      feeds: { power: 'value' },
    }));
    const senses = new Senses(board().options([], '', { custom, ...more }));
    onTestFinished(() => void senses.stop());
    async function adopt(changes) {
      const channel = { name: 'power', unit: 'W', min: -5000, max: 5000, average: 10 * MINUTE, ...changes };
      await finish(senses.adopt({ channels: [channel] }));
      return () => senses.onInForce({ channels: [channel] });
    }
    await adopt();
    /** What a round takes after so many minutes, to three digits. */
    async function after(minutes) {
      await pass(minutes * MINUTE);
      const [{ value }] = senses.survey();
      return value === null ? null : Number(value.toPrecision(3));
    }
    return { senses, adopt, after };
  }

  test('has no reading until half of the window is covered, and says so', async () => {
    const { senses, after } = await member([200]);
    expect(await after(4.99)).toBeNull();
    expect(jsonOf(senses.survey()).reasons.power).toMatch(/half of its window/);
    expect(await after(0.02)).toBe(200);
  });

  test('counts a kettle that boils between two rounds, unclamped, until it leaves the window', async () => {
    const watts = [200];
    const { senses, after } = await member(watts);
    await after(10);
    watts[0] = 8200;
    await pass(MINUTE);
    expect(senses.sample()).toEqual({ power: 8200 });
    watts[0] = 200;
    expect(await after(1)).toBe(1000);
    expect(lineOf(senses.survey())).toBe('power: 1000 W (mean over 10 min; now 200)');
    expect(await after(9.1)).toBe(200);
  });

  test('weighs a device that reports seldom by time, and only while its value is fresh', async () => {
    const news = [{ value: 100 }];
    const { after } = await member([0], {}, { read: () => news.pop(), maxAge: 4 * MINUTE });
    await pass(6 * MINUTE - 500);
    news.push({ value: 400 });
    expect(await after(2)).toBe(200);
  });

  test('has none while the reading is missing, and leaves the gap out afterwards', async () => {
    const watts = [300];
    const { after } = await member(watts);
    await after(10);
    watts[0] = undefined;
    expect(await after(2)).toBeNull();
    watts[0] = 700;
    expect(await after(2)).toBeCloseTo(400, -1);
    watts[0] = undefined;
    await after(6);
    watts[0] = 700;
    expect(await after(0.1)).toBeNull();
  });

  test('is the mean of what combine gives, and not the other way round', async () => {
    const watts = [1000, 0];
    const { after } = await member(watts, { combine: { power: 'max' } });
    await after(5);
    watts.reverse();
    expect(await after(5)).toBeCloseTo(1000, -1);
  });

  test('goes by the monotonic clock', async () => {
    const { after } = await member([200]);
    vi.setSystemTime(Date.now() + 480 * MINUTE);
    expect(await after(1)).toBeNull();
    vi.setSystemTime(0);
    expect(await after(5)).toBe(200);
  });

  test.for([
    ['unit', { unit: 'kW' }, null, 0.5],
    ['range', { max: 250 }, 500, 500],
    ['shorter window', { average: 4 * MINUTE }, null, 800],
    ['longer window', { average: 16 * MINUTE }, null, 500],
    ['far longer window', { average: 60 * MINUTE }, null, null],
    ['lack of a window', { average: undefined }, null, 800],
  ])('under a new %s, gives only what the roster in force asks for', async ([, changes, before, inForce]) => {
    const watts = [200];
    const { adopt, after } = await member(watts);
    await pass(5 * MINUTE - 500);
    watts[0] = 800;
    await pass(5 * MINUTE + 500);
    const bring = await adopt(changes);
    expect(await after(0)).toBe(before);
    bring();
    expect(await after(0)).toBe(inForce);
  });
});
