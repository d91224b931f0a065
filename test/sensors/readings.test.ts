// Readings as devices really send them.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { timeOf } from '../../sensors/mqtt/payload.js';
import { board, pass, useFakeClock } from './board.js';

useFakeClock();

const device = (more) => ({
  driver: 'mqtt',
  url: 'mqtt://localhost',
  topic: 'it',
  feeds: { x: 'value' },
  ...more,
});

/** Devices that feed the channel `x`. `send` resolves with its reading. */
async function house(sensors, channel, more = {}) {
  const pi = board();
  const inputs = await pi.start([sensors].flat().map(device), '', { channels: { x: channel }, ...more });
  async function send(payload, { topic = 'it', retained = false, wait = 250 } = {}) {
    const text = typeof payload === 'object' ? JSON.stringify(payload) : String(payload);
    for (const { source, onMessage } of pi.subscribers) {
      if (source.topics.includes(topic)) onMessage(Buffer.from(text), retained, topic);
    }
    await pass(wait);
    return inputs.sample().x;
  }
  function dropLink() {
    for (const { onLinkLost } of pi.subscribers) onLinkLost();
  }
  return {
    ...pi,
    inputs,
    send,
    dropLink,
    reason: () => inputs.survey()[0].terms.find(({ reason }) => reason)?.reason,
  };
}

const CELSIUS = { unit: '°C', min: -40, max: 85 };
const WATTS = { unit: 'W', min: -5000, max: 20_000 };

describe('a false value', () => {
  test("a thermometer's error code is no reading, with one warning that does not quote it", async () => {
    const { send, reason, logged } = await house({ unit: '°C' }, CELSIUS);
    expect([await send(3), await send(-100), await send(-127)]).toEqual([3, undefined, undefined]);
    expect(reason()).toMatch(/error code/);
    expect(await send(4)).toBe(4);
    expect(logged).toEqual([expect.stringMatching(/^no reading: \D*$/), 'readings are back']);
  });

  test.for([
    ['a likely temperature outside the range', { unit: '°C' }, CELSIUS, -50, -50],
    ["a kiln's temperature", { unit: '°C' }, { ...CELSIUS, max: 1300 }, 900, 900],
    ['an error code in °F', { unit: '°F' }, CELSIUS, -196.6, undefined],
    ['a temperature in tenths', { unit: '°C', scale: 0.1 }, CELSIUS, 200, 20],
    ['a subtracted error code', { unit: '°C', scale: -1 }, CELSIUS, -100, undefined],
    ['any other quantity outside the range', { unit: 'W' }, WATTS, 1e9, 1e9],
    ['a value that valid allows', { unit: '°C', valid: { min: -200 } }, CELSIUS, -100, -100],
    ['a value on the edge of valid', { unit: 'kW', valid: { min: 0, max: 9 } }, WATTS, 9, 9000],
    ['a value above valid', { unit: 'kW', valid: { min: 0, max: 9 } }, WATTS, 9.5, undefined],
    ['a value below valid', { unit: 'W', scale: -1, valid: { min: 0 } }, WATTS, -1, undefined],
  ])('%s', async ([, sensor, channel, sent, reading]) => {
    expect(await (await house(sensor, channel)).send(sent)).toBe(reading);
  });

  test("valid for one of a chip's quantities spares the other, and a check reports it", async () => {
    const feeds = { x: 'temperature', y: 'humidity' };
    const chip = { driver: 'virtual', chip: 'sht4x', feeds, valid: { humidity: { max: 0 } } };
    const more = { channels: { x: CELSIUS, y: { unit: '%' } } };
    expect(Object.keys((await board().start(chip, '', more)).sample())).toEqual(['x']);
    expect((await board().check(chip, '', more))[0].problem).toMatch(/humidity is outside `valid`/);
    await expect(board().start({ ...chip, valid: { max: 0 } }, '', more)).rejects.toThrow(/which quantity/);
  });
});

describe('a message', () => {
  test.for([
    [{ meter: { '16.7.0': 412 } }, "meter['16.7.0']", 412],
    [{ meter: { '16.7.0': 412 } }, 'meter["16.7.0"]', 412],
    [{ 'a]b': [{ c: 7 }] }, "$['a]b'][0].c", 7],
    [{ Power: '1500' }, 'Power[0]', undefined],
    [{ Power: '1500' }, 'Power.length', undefined],
    [{ Power: 1 }, 'constructor.length', undefined],
    [{ Power: null }, 'Power', undefined],
  ])('%j at %s is %s', async ([payload, path, reading]) => {
    expect(await (await house({ unit: 'W', path }, WATTS)).send(payload)).toBe(reading);
  });

  test.for(['Power[0]', 'power', '$'])(
    'that %s misses gets one warning, with its keys and no value',
    async (path) => {
      const { send, logged, reason } = await house({ unit: 'W', path }, WATTS);
      await send({ Power: '1500', Volts: 230 });
      await send({ Power: '1500', Volts: 230 });
      const words = expect.stringMatching(/^\D*the keys found are "Power", "Volts"$/);
      expect([logged, reason()]).toEqual([[words], words]);
    },
  );

  test('from another radio on the same topic changes nothing', async () => {
    const { send, reason } = await house(
      { unit: '°C', path: 't', match: { channel: 1, 'a.b': 'x' } },
      CELSIUS,
    );
    const a = { b: 'x' };
    expect([await send({ channel: 2, a, t: 21 }), reason()]).toEqual([
      undefined,
      expect.stringMatching(/match/),
    ]);
    expect(await send({ channel: 1, a, t: -2 })).toBe(-2);
    for (const other of [{ channel: 2, a, t: 21 }, { channel: 1, t: 21 }, 'noise'])
      expect(await send(other)).toBe(-2);
    expect(await send({ channel: '1', a, t: -3 })).toBe(-3);
  });

  test.for([
    ['20.6 ℃', '°C', 20.6],
    ['−3,5°C', '°C', -3.5],
    ['20.6\u00a0ºC', '°C', 20.6],
    ['50 °F', '°C', 10],
    ['1 200 W', 'W', 1200],
    ['01.193*kW', 'W', 1193],
    ['2e3W', 'W', 2000],
    ['12 m³', 'm3', 12],
    ['20.6 %', '°C', undefined],
    ['20.6 °C or so', '°C', undefined],
    ['20.6 °C', '', undefined],
    ['2,500 W', 'W', undefined],
    ['°C', '°C', undefined],
  ])('%s, for a sensor in "%s", is %s', async ([payload, unit, reading]) => {
    const value = await (await house({ unit }, { unit })).send(payload);
    expect(value).toEqual(reading && expect.closeTo(reading, 9));
  });
});

describe('availability', () => {
  const plug = () => house({ unit: 'W', availability: 'will' }, WATTS);
  const will = { topic: 'will' };

  test.for([
    ['Online', 'Offline'],
    ['true', 'false'],
    [{ state: 'online' }, { state: 'OFFLINE' }],
    [{ state: true }, 'lost'],
    [1, 0],
    ['connected', 'Disconnected'],
    [{ state: 1 }, 'connection lost'],
  ])('%j and %j: a value dies with its device, and does not come back with it', async ([up, down]) => {
    const { send, reason } = await plug();
    await send(up, will);
    expect([await send(1500), await send(down, will), await send(1500)]).toEqual([
      1500,
      undefined,
      undefined,
    ]);
    expect(reason()).toMatch(/availability/);
    expect([await send(up, will), await send(7)]).toEqual([undefined, 7]);
  });

  test.for([
    [['will', 'it'], 'Online', 1500],
    [['it', 'will'], 'Online', 1500],
    [['will', 'it'], 'Offline', undefined],
    [['it', 'will'], 'Offline', undefined],
    [['it'], 'Online', undefined],
  ])('retained on %j, with %s, gives %s', async ([topics, state, reading]) => {
    const { send, inputs } = await plug();
    for (const topic of topics) await send(topic === 'it' ? 1500 : state, { topic, retained: true });
    expect(inputs.sample().x).toBe(reading);
  });

  const retained = { retained: true };

  test('a value that went back while the link was down counts', async () => {
    const { send, dropLink } = await plug();
    await send('Online', will);
    expect([await send(0, retained), await send(11_000)]).toEqual([0, 11_000]);
    dropLink();
    expect([await send('Online', { ...will, ...retained }), await send(0, retained)]).toEqual([11_000, 0]);
  });

  test('a retained value that a new connection brings again is no newer for that', async () => {
    const { send } = await plug();
    await send('Online', will);
    await send(1500, { wait: 14 * 60_000 });
    expect(await send(1500, { ...retained, wait: 61_000 })).toBeUndefined();
  });

  test.for([[['will', 'it']], [['it', 'will']]])(
    'a device that woke while the link was down counts, with %j',
    async ([topics]) => {
      const { send, dropLink, inputs } = await plug();
      await send('Offline', will);
      dropLink();
      for (const topic of topics) await send(topic === 'it' ? 500 : 'Online', { topic, ...retained });
      expect(inputs.sample().x).toBe(500);
    },
  );

  test('without it, a retained value that differs ends the reading', async () => {
    const { send } = await house({ unit: 'W' }, WATTS);
    expect([await send(11_000), await send(11_000, retained), await send(0, retained)]).toEqual([
      11_000,
      11_000,
      undefined,
    ]);
  });
});

describe('whenOffline', () => {
  const will = { topic: 'will' };
  const inverter = { unit: 'kW', availability: 'will', whenOffline: 0 };

  test('keeps a sum going all night, with no warning and whatever valid says', async () => {
    const onFault = vi.fn();
    const sensors = [
      { unit: 'W', topic: 'house', maxAge: '1d' },
      { ...inverter, scale: -1, valid: { min: 0.001 } },
    ];
    const { send } = await house(sensors, WATTS, { combine: { x: 'sum' }, onFault });
    await send(400, { topic: 'house' });
    await send(1, will);
    expect([await send(1.5), await send(0, { ...will, wait: 3_600_000 }), await send(1.5)]).toEqual([
      -1100, 400, 400,
    ]);
    expect(onFault).not.toHaveBeenCalled();
    expect([await send(1, will), await send(0.1)]).toEqual([undefined, 300]);
  });

  test('ends at once with our own link, and is back when the broker says so again', async () => {
    const { send, dropLink, inputs, logged } = await house({ ...inverter, whenOffline: 0.005 }, WATTS);
    expect(await send('offline', will)).toBe(5);
    dropLink();
    expect(inputs.sample()).toEqual({});
    await pass(60_000);
    expect([inputs.sample(), logged.slice(1)]).toEqual([{}, [expect.stringMatching(/link .* was lost/)]]);
    expect(await send('offline', { ...will, retained: true })).toBe(5);
  });

  test('applies neither to silence nor to a lost link', async () => {
    const { send, dropLink, inputs } = await house({ ...inverter, maxAge: '1m' }, WATTS);
    expect(inputs.sample()).toEqual({});
    await send('online', will);
    await send(1.5);
    dropLink();
    await pass(61_000);
    expect(inputs.sample()).toEqual({});
  });

  test.for(['sleeping', '', '4321', '{"power":0}'])(
    'does not take "%s" for offline, and warns',
    async (word) => {
      const { send, logged } = await house(inverter, WATTS);
      expect([await send('offline', will), await send(word, will), await send(word, will)]).toEqual([
        0,
        undefined,
        undefined,
      ]);
      expect(logged.filter((line) => /a word other than online, /.test(line))).toHaveLength(1);
      expect(logged.join()).not.toMatch(/4321/);
    },
  );

  test("is a counter's rate, and not its total", async () => {
    const { send } = await house({ ...inverter, unit: 'kWh', counter: true, whenOffline: 7 }, WATTS);
    await send(5.01, { wait: 60_000 });
    expect([Math.round(await send(5.06)), await send('offline', will)]).toEqual([3000, 7]);
    expect(await send('online', will)).toBeUndefined();
  });
});

describe('a timestamp', () => {
  const MINUTE = 60_000;
  const sensor = { unit: '°C', path: 't', timestamp: 'last_seen' };
  const seen = (ago) => ({ t: 5, last_seen: new Date(Date.now() - ago).toISOString() });

  test.for([
    ['seven weeks old', () => seen(49 * 1440 * MINUTE), /older than `maxAge`/],
    ['an hour ahead', () => seen(-60 * MINUTE), /future/],
    ['missing', () => ({ t: 5 }), /check `timestamp`/],
  ])('that is %s is no reading', async ([, message, words]) => {
    const { send, reason } = await house(sensor, CELSIUS);
    expect([await send(seen(0)), await send(message())]).toEqual([5, undefined]);
    expect(reason()).toMatch(words);
  });

  test('vouches for a retained value, for what is left of maxAge', async () => {
    const { send, inputs } = await house(sensor, CELSIUS);
    expect(await send(seen(14 * MINUTE), { retained: true, wait: 59_000 })).toBe(5);
    await pass(2000);
    expect(inputs.sample()).toEqual({});
  });

  test('that looked fresh is no reading once the clock is set, with no wait for a read', async () => {
    const { send, inputs } = await house(sensor, CELSIUS);
    expect(await send(seen(0), { retained: true })).toBe(5);
    vi.setSystemTime(Date.now() + 480 * MINUTE);
    expect(inputs.sample()).toEqual({});
  });

  test.for([
    ['in the future', -480, 1, 5],
    ['too old', 480, 1, 5],
    ['in the future, and came longer ago than maxAge,', -480, 16, undefined],
  ])('that seemed %s is judged anew once the clock is set', async ([, ago, minutes, reading]) => {
    const { send, inputs } = await house(sensor, CELSIUS);
    expect(await send(seen(ago * MINUTE), { retained: true, wait: minutes * MINUTE })).toBeUndefined();
    vi.setSystemTime(Date.now() - (ago + minutes) * MINUTE);
    await pass(250);
    expect(inputs.sample().x).toBe(reading);
  });

  test('keeps an older retained value from replacing a newer one', async () => {
    const { send } = await house(sensor, CELSIUS);
    expect([await send(seen(0)), await send({ ...seen(MINUTE), t: 9 }, { retained: true })]).toEqual([5, 5]);
  });

  test('is read in each form', () => {
    vi.stubEnv('TZ', 'Europe/Berlin');
    onTestFinished(() => void vi.unstubAllEnvs());
    const time = Date.UTC(2024, 0, 15, 11, 30);
    const forms = [time, time / 1000, `${time / 1000}`, '2024-01-15T11:30:00.000Z', '20240115T113000Z'];
    forms.push('2024-01-15T12:30:00+01:00', '2024-01-15 06:30-0500', '2024-01-15T12:30:00');
    expect(forms.map(timeOf)).toEqual(forms.map(() => time));
    expect(['2024-01-15', '2024-13-15T11:30Z', 'May 1', '', null].filter(timeOf)).toEqual([]);
  });
});

describe('combine', () => {
  const phases = [0, 1, 2].map((phase) => ({ unit: 'W', topic: `L${phase}`, maxAge: '1m' }));

  test.for([
    ['sum', 1350, undefined],
    ['mean', 450, 475],
    ['min', -250, -250],
    ['max', 1200, 1200],
  ])('%s of three phases is %d, and with one stale %s', async ([x, whole, partial]) => {
    const { send, inputs } = await house(phases, WATTS, { combine: { x } });
    expect(inputs.sample()).toEqual({});
    await send(400, { topic: 'L0', wait: 30_000 });
    await send(-250, { topic: 'L1' });
    expect(await send(1200, { topic: 'L2' })).toBe(whole);
    await pass(40_000);
    expect(inputs.sample().x).toBe(partial);
  });

  test('terms share one unit, also where the channel states none, and scale: -1 subtracts', async () => {
    const { send } = await house(
      [{ unit: 'W' }, { unit: 'kW', topic: 'sun', scale: -1 }],
      {},
      { combine: { x: 'sum' } },
    );
    expect([await send(400), await send(1.5, { topic: 'sun' })]).toEqual([undefined, -1100]);
  });
});

describe('a counter', () => {
  /** The reading after each total, with so many seconds between them. */
  async function rates(totals, seconds, sensor = {}, channel = WATTS) {
    const { send } = await house({ unit: 'kWh', counter: true, ...sensor }, channel);
    const readings = [];
    for (const total of totals) readings.push(await send(total, { wait: seconds * 1000 }));
    return readings.map((reading) => (reading === undefined ? null : Math.round(reading)));
  }

  test.for([
    ['a reset', ['01572.87', '01572.90', '0', '0', '0.01', '0.02'], [null, 1800, null, null, null, 600]],
    ['a dip', [1572.87, 1572.9, 1572, 1572.96, 1572.99], [null, 1800, null, null, 1800]],
    ['a first total of 0', [0, 1572.87, 1572.9], [null, null, 1800]],
    ['a slow meter', [5.01, 5.01, 5.02, 5.02, 5.02, 5.03, 5.03], [null, null, null, null, null, 200, 200]],
    ['a load that stops', [5.01, 5.06, 5.06, 5.06], [null, 3000, 600, 300]],
    [
      'a load that starts',
      [...Array(6).fill(5.01), 5.04, 5.09],
      [null, null, null, null, null, 0, null, 3000],
    ],
    ['a total sent twice', [5.01, 5.01, 5.11, 5.11, 5.21, 5.21], [null, null, null, null, 3000, 3000]],
  ])('through %s', async ([, totals, expected]) => {
    expect(await rates(totals, 60)).toEqual(expected);
  });

  test.for([
    ['a plug that boots', ['0', '4.200', '4.201'], [null, null, 360]],
    ['one whose total is small', ['0', '0.030', '0.031'], [null, null, 360]],
    ['one that counts before it has found its total', [0, 0.001, 4.201, 4.202], [null, null, null, 360]],
    ['an old total at the start', [3.001, 4.201, 4.202], [null, null, 360]],
    ['a misread digit', [4.191, 4.201, 4.911, 4.221, 4.231, 4.241], [null, 3600, null, null, 3600, 3600]],
    ['a real overload', [4.001, 4.011, 4.111, 4.211], [null, 3600, null, 36_000]],
  ])('with 10 s between totals, through %s', async ([, totals, expected]) => {
    expect(await rates(totals, 10)).toEqual(expected);
  });

  test('a leap leaves no trace in the rates after it', async () => {
    expect(await rates([3.001, 3.011, 4.011, 4.021, 4.031], 2)).toEqual([null, 18_000, null, 18_000, 18_000]);
  });

  test('a meter that reports each second is not read as 0 and 3600 W in turn', async () => {
    const totals = Array.from({ length: 60 }, (_, second) =>
      (100 + Math.floor((second * 2500) / 3600) / 1000).toFixed(3),
    );
    for (const rate of (await rates(totals, 1)).slice(20)) expect(Math.abs(rate - 2500)).toBeLessThan(250);
  });

  test('totals further apart than maxAge give no rate', async () => {
    const { send } = await house({ unit: 'kWh', counter: true, maxAge: '1m' }, WATTS);
    expect([await send(5.01, { wait: 120_000 }), await send(5.11)]).toEqual([undefined, undefined]);
  });

  test('water gives a flow, and valid bounds the rate', async () => {
    const meter = { unit: 'm³', valid: { max: 50 } };
    expect(await rates([1.001, 1.013, 1.113], 60, meter, { unit: 'L/h' })).toEqual([null, 720, null]);
  });
});

test.for([
  [{ unit: 'W', match: { id: 1 } }, /give `path` too/],
  [{ unit: 'W', whenOffline: 0 }, /give `availability` too/],
  [{ unit: 'W', availability: 'it' }, /a topic of its own/],
  [{ unit: 'W', valid: { min: 2, max: 1 } }, /min above its max/],
  [{ unit: 'W', valid: { power: { min: 2 } } }, /valid names "power"/],
  [{ unit: 'W', counter: true }, /W\/h, which does not convert/],
  [[{ unit: 'W' }, { unit: 'W' }], /add `combine: \{ x: mean \}`/],
])('mistake %# is refused at the start', async ([sensors, words]) => {
  await expect(house(sensors, WATTS)).rejects.toThrow(words);
});

test('a sum of temperatures with different zeros is refused', async () => {
  await expect(house({ unit: '°F' }, CELSIUS, { combine: { x: 'sum' } })).rejects.toThrow(/different zeros/);
});

test("the home broker's login goes to a sensor with no url, and to no other", async () => {
  const home = { url: 'wss://home', username: 'odin', password: 'sesame', fingerprint: 'pin', isHome: true };
  const sensors = [{ url: undefined }, {}, { url: undefined, username: 'other' }];
  const { subscribers } = await house(sensors, {}, { home, combine: { x: 'max' } });
  expect([...subscribers].map(({ source }) => source)).toEqual([
    { ...home, topics: ['it'] },
    { url: 'mqtt://localhost', topics: ['it'] },
    { url: home.url, username: 'other', fingerprint: 'pin', topics: ['it'] },
  ]);
});
