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
