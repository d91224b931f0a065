import { describe, expect, test } from 'vitest';
import { board, pass, systemError, useFakeClock } from '../board.js';

useFakeClock();

const contact = { driver: 'contact', pin: 17, feeds: { x: 'open' } };

describe('pins', () => {
  test.for([
    ['pinctrl-bcm2835', 0],
    ['pinctrl-bcm2711', 512],
    ['pinctrl-rp1', 399],
    ['pinctrl-rp1', 571],
  ])('are BCM numbers on %s at base %i', async ([label, base]) => {
    const pi = board({ label, base });
    await pi.start(contact);
    expect(Object.keys(pi.lines)).toEqual([String(base + 17)]);
  });

  test.for([
    [{ '/sys/class/gpio/gpiochip512/label': 'other' }, /no Raspberry Pi header/],
    [{ '/sys/class/gpio/export': systemError('EACCES') }, /usermod -aG gpio/],
    [{ '/sys/class/gpio/export': systemError('EROFS') }, /mount it and \/sys\/devices\/platform writable/],
    [{ '/sys/class/gpio/gpio529/direction': 'out\n' }, /may hold a relay/],
  ])('that cannot be used get cause and cure: %#', async ([files, words]) => {
    const pi = board();
    Object.assign(pi.disk, files);
    expect((await pi.check(contact))[0].problem).toMatch(words);
  });

  test.for([
    [2, '/dev/i2c-1', /pin 2 is the SDA wire of the I2C bus \/dev\/i2c-1/],
    [3, '/sys/bus/i2c/devices/i2c-1/name', /pin 3 is the SCL wire of the I2C bus \/dev\/i2c-1/],
  ])('do not take the wire on pin %i while %s exists', async ([pin, path, words]) => {
    const pi = board();
    pi.disk[path] = '';
    expect((await pi.check({ ...contact, pin }))[0].problem).toMatch(words);
    await expect(pi.ports.gpio.check(pin)).rejects.toThrow(words);
    await expect(pi.ports.gpio.output(pin, 0)).rejects.toThrow(words);
    expect(pi.lines).toEqual({});
    expect(await pi.check(contact)).toEqual([]);
    delete pi.disk[path];
    pi.addDisplay(11, '107d508200.i2c');
    expect(await pi.check({ ...contact, pin })).toEqual([]);
  });

  test('serve one sensor each', async () => {
    const twice = [contact, { ...contact, feeds: { y: 'closed' } }];
    await expect(board().start(twice)).rejects.toThrow(/sensor 2, .*two sensors use pin 17/);
  });

  test('are not positions on the header', () => {
    expect(() => board().options({ ...contact, pin: 40 })).toThrow(/BCM number/);
  });
});

describe('a contact', () => {
  test('keeps its state while it bounces', async () => {
    const pi = board();
    const inputs = await pi.start({ ...contact, interval: '10ms' });
    for (let bounce = 0; bounce < 21; bounce++) {
      pi.pull(17, bounce % 2);
      await pass(15);
      expect(inputs.sample()).toEqual({ x: 1 });
    }
    await pass(60);
    expect(inputs.sample()).toEqual({ x: 0 });
  });

  test('does not believe a change whose edge it has yet to hear of', async () => {
    const pi = board();
    const read = await pi.open(contact);
    pi.pin(17).level = 0;
    expect(await read()).toBeUndefined();
    await pass(50);
    expect(await read()).toEqual({ open: 0, closed: 1 });
  });

  test('can close on a high level, and feed a percentage', async () => {
    const inputs = await board().start({ ...contact, closedWhen: 'high', feeds: { x: 'closed' } }, '%');
    expect(inputs.sample()).toEqual({ x: 100 });
  });
});

describe('a pulse counter', () => {
  const meter = { driver: 'pulse', pin: 17, pulsesPerKwh: 1000, feeds: { x: 'power' } };

  /** `levels` come a millisecond apart at the start of each pulse, and their opposites at its end. */
  async function send(pi, count, spacing, levels = [0]) {
    for (let edge = 0; edge < 2 * count; edge++) {
      for (const level of levels) await pass(1).then(() => pi.pull(17, level ^ (edge % 2)));
      await pass(spacing / 2 - levels.length);
    }
  }

  test.for([
    ['clean', [0]],
    ['bouncing', [0, 1, 0, 1, 0]],
  ])('gives the power of %s pulses', async ([, levels]) => {
    const pi = board();
    const inputs = await pi.start(meter, 'kW');
    expect(inputs.sample()).toEqual({});
    await send(pi, 10, 1440, levels);
    expect(inputs.sample().x).toBeCloseTo(2.5, 6);
  });

  test('counts a pulse that came and went while the process was busy', async () => {
    const pi = board();
    const inputs = await pi.start(meter, 'W');
    for (let pulse = 0; pulse < 5; pulse++) await pass(1000).then(() => pi.pull(17, 1));
    expect(inputs.sample().x).toBeCloseTo(3600, 6);
  });

  test('follows pulses slower than its window, and falls when they stop', async () => {
    const pi = board();
    const inputs = await pi.start(meter, 'W');
    await send(pi, 3, 72_000);
    expect(inputs.sample().x).toBeCloseTo(50, 6);
    await pass(600_000);
    expect(inputs.sample().x).toBeLessThan(6);
  });

  test('reads zero from a meter at rest, and nothing from a lost pin', async () => {
    const pi = board();
    const inputs = await pi.start(meter, 'W');
    await pass(31_000);
    expect([inputs.sample(), pi.logged]).toEqual([{ x: 0 }, []]);
    pi.pin(17).fault = 'ENODEV';
    pi.pull(17, 0);
    await pass(1000);
    expect(inputs.sample()).toEqual({});
    expect(pi.logged).toEqual([expect.stringMatching(/released by another program/)]);
  });

  /** Holds each level for so many milliseconds, starting with low. */
  async function hold(pi, ...spans) {
    for (const [index, span] of spans.entries()) {
      pi.pull(17, index % 2);
      await pass(span);
    }
  }

  /** A disc meter: 48 s a turn at 1000 W. */
  const disc = { ...meter, pulsesPerKwh: 75 };

  describe.for([
    ['a disc meter', disc, 48_000],
    ['an S0 meter', meter, 3600],
  ])('on %s', ([, config, spacing]) => {
    test.for([
      ['an edge with no change', 0.56, [1]],
      ['an edge soon after a pulse', 0.05, [1]],
      ['an edge just before a pulse', 0.85, [1]],
      ['a spike', 0.56, [0, 1]],
    ])('%s leaves a steady 1000 W as it is', async ([, share, levels]) => {
      const pi = board();
      const inputs = await pi.start({ ...config, interval: `${spacing / 20}ms` }, 'W');
      const seen = [];
      for (let pulse = 0; pulse < 7; pulse++) {
        await hold(pi, spacing / 100, 0);
        for (let step = 1; step < 100; step++) {
          if (pulse === 3 && step === Math.round(100 * share)) for (const level of levels) pi.pull(17, level);
          await pass(spacing / 100);
          if (pulse > 1) seen.push(Math.round(inputs.sample().x));
        }
      }
      expect([...new Set(seen)]).toEqual([1000]);
    });

    test('a pulse that passed unseen among clear ones counts, and a real rise shows at once', async () => {
      const pi = board();
      const inputs = await pi.start({ ...config, interval: '100ms', window: `${spacing / 2}ms` }, 'W');
      for (let pulse = 0; pulse < 3; pulse++) await hold(pi, 50, spacing - 50);
      pi.pull(17, 1);
      await pass(spacing);
      await hold(pi, 50, spacing / 4 - 50);
      expect(inputs.sample().x).toBeCloseTo(1000, 6);
      await hold(pi, 50, 100);
      expect(inputs.sample().x).toBeCloseTo(4000, 6);
    });
  });

  test('counts an unseen pulse for as long as it is in the window', async () => {
    const pi = board();
    const inputs = await pi.start(meter, 'W');
    const seen = [];
    for (let pulse = 0; pulse < 20; pulse++) {
      if (pulse !== 5) pi.pull(17, 0);
      await pass(pulse === 5 ? 0 : 50).then(() => pi.pull(17, 1));
      await pass(pulse === 5 ? 3600 : 3550);
      if (pulse > 0) seen.push(Math.round(inputs.sample().x));
    }
    expect([...new Set(seen)]).toEqual([1000]);
  });

  test('makes no rate of the first pulse after a start', async () => {
    const pi = board();
    const inputs = await pi.start(disc, 'W');
    await pass(30_500);
    await hold(pi, 50, 1000);
    expect([inputs.sample(), pi.logged]).toEqual([{}, [expect.stringMatching(/needs two pulses/)]]);
    await pass(94_950);
    await hold(pi, 50, 1000);
    expect(inputs.sample().x).toBeCloseTo(500, 6);
  });

  test('takes a lone pulse and a long silence for a meter almost at rest', async () => {
    const pi = board();
    const inputs = await pi.start(meter, 'W');
    await hold(pi, 50, 360_000);
    expect(inputs.sample().x).toBeCloseTo(10, 1);
  });

  test('does not count the end of a pulse that was under way at the start', async () => {
    const pi = board();
    pi.pull(17, 0);
    const read = await pi.open({ ...meter, debounce: '0ms' });
    pi.pull(17, 1);
    await pass(2000);
    await hold(pi, 5200, 2000, 5200, 0);
    expect((await read()).power).toBeCloseTo(500, 6);
  });

  test.for([
    ['55.6 Hz', [9, 9]],
    ['500 Hz', [1, 1]],
    ['50 Hz with jitter', [9, 11, 11, 9]],
    ['10 Hz with short gaps', [95, 5]],
  ])('says when the debounce swallows pulses at %s, and reads them with a shorter one', async ([, spans]) => {
    const length = spans.reduce((sum, span) => sum + span);
    async function run(debounce) {
      const pi = board();
      const inputs = await pi.start({ driver: 'pulse', pin: 17, debounce, feeds: { x: 'rate' } }, 'Hz');
      for (let time = 0; time < 2500; time += length) await hold(pi, ...spans);
      return { rate: inputs.sample().x, pi, inputs };
    }
    expect((await run('0ms')).rate).toBeCloseTo((500 * spans.length) / length, 1);
    const { rate, pi, inputs } = await run();
    expect([rate, pi.logged]).toEqual([undefined, [expect.stringMatching(/too fast.*lower `debounce`/)]]);
    for (let pulse = 0; pulse < 35; pulse++) await hold(pi, 50, 950);
    expect(inputs.sample().x).toBeCloseTo(1, 6);
  });

  test('does not take the bounces of a quick contact for swallowed pulses', async () => {
    const pi = board();
    const inputs = await pi.start(meter, 'kW');
    await send(pi, 40, 100, [0, 1, 0, 1, 0]);
    expect([inputs.sample().x, pi.logged]).toEqual([expect.closeTo(36, 6), []]);
  });

  test('gives a flow from fast pulses', async () => {
    const pi = board();
    const inputs = await pi.start(
      { driver: 'pulse', pin: 17, pulsesPerLitre: 450, feeds: { x: 'flow' } },
      'L/h',
    );
    await send(pi, 150, 8);
    expect(inputs.sample().x).toBeCloseTo(1000, 6);
  });

  test('is refused without the constant of its meter', async () => {
    await expect(board().start({ ...meter, pulsesPerKwh: undefined }, 'W')).rejects.toThrow(/imp\/kWh/);
  });
});
