import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fileNames } from '../../../sensors/tables/names.js';
import { openTable } from '../../../sensors/tables/table.js';
import { outsideData } from '../../outside-data.js';
import { scratchFiles } from '../../scratch-file.js';

const save = scratchFiles();
const _ = undefined;

async function read(files, choice) {
  const paths = Object.entries(files).map(([name, content]) => save(`${name}.csv`, content));
  const table = await openTable(paths, choice);
  const rounds = [...table.rows()];
  return { ...table, times: rounds.map(({ time }) => time), values: rounds.map(({ values }) => values) };
}

const log = (...rows) => `time,value\n${rows.join('\n')}\n`;

test('files that start, pause and jitter as they like give the rounds of one wide table', async () => {
  const cell = fc.record({
    value: fc.integer({ min: -99, max: 99 }),
    late: fc.integer({ min: -20, max: 20 }),
  });
  const station = fc.record({
    start: fc.nat(3),
    missing: fc.integer({ min: 1, max: 6 }),
    cells: fc.array(cell, { minLength: 6, maxLength: 12 }),
    isNewestFirst: fc.boolean(),
  });
  const property = fc.asyncProperty(
    fc.array(station, { minLength: 2, maxLength: 4 }),
    fc.constantFrom(300, 420, 3600),
    fc.nat(3600),
    async (stations, seconds, phase) => {
      const wide = [];
      const files = stations.map(({ start, missing, cells, isNewestFirst }, node) => {
        const rows = cells.flatMap(({ value, late }, row) => {
          if (row === missing) return [];
          wide[start + row] ??= stations.map(() => undefined);
          wide[start + row][node] = value;
          const at = Date.UTC(2024, 0, 31, 23, 0, phase + (start + row) * seconds + late);
          return `${new Date(at).toISOString()},${value}`;
        });
        return [`s${node}`, log(...(isNewestFirst ? rows.reverse() : rows))];
      });
      expect((await read(Object.fromEntries(files))).values).toEqual(wide.filter(Boolean));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test.each([
  ['2024-01-31T18:00:00Z', '2024-01-31 19:00:00+01:00'],
  ['2024-01-31T18:00:00Z', '2024-01-31 14:30 -0330'],
  ['2024-01-31 18:00:00 UTC', '1706724000'],
  ['2024-01-31T18:00:00.000Z', '1706724000000'],
  ['2024-01-31 18:00', '1/31/2024 6:00 PM'],
  ['2024-01-31 00:00', '31/01/24 12:00 am'],
  ['2024-02-01 18:00', '01.02.2024 18:00:00'],
  ['2024/1/31 18:00', '31 Jan 2024 18:00'],
  ['2024年1月31日', '"January 31, 2024"'],
  ['2024-01-31 24:00', '2024-02-01'],
  ['01/02/2024 6:00', '01/02/2024 06:00'],
  ['6:00', '06:00:00'],
])('%s is %s', async (a, b) => {
  expect((await read({ a: log(`${a},1`), b: log(`${b},2`) })).values).toEqual([[1, 2]]);
});

test("one file's dates settle the order of day and month for the others", async () => {
  const { values } = await read({
    a: log('2/1/2024,1', '2/2/2024,2', '2/3/2024,3', '2/13/2024,4'),
    b: log('2/2/2024,5', '2/3/2024,6'),
  });
  expect(values).toEqual([
    [1, _],
    [2, 5],
    [3, 6],
    [4, _],
  ]);
});

test('a step thins the rounds, also of one wide table', async () => {
  const wide = 'time,a,b\n06:00,1,2\n06:05,3,4\n06:10,5,6\n';
  expect(await read({ wide }, { step: 600_000 })).toMatchObject({
    nodes: ['a', 'b'],
    values: [
      [1, 2],
      [5, 6],
    ],
  });
});

const archive = (id, day, reading) =>
  `sensor_id;lat;timestamp;temperature;humidity\n${id};57.1;2024-01-${day}T06:00:0${id};${reading};99\n` +
  `${id};57.1;2024-01-${day}T06:02:3${id};;98\n`;

test("a sensor's files for different days are one node, and one id at one time is two", async () => {
  const choice = { columns: ['temperature'] };
  const days = { a9: archive(1, 19, 1), a10: archive(1, 20, 2), b9: archive(2, 19, 3) };
  expect(await read(days, choice)).toMatchObject({
    nodes: ['1', 'b9'],
    values: [
      [1, 3],
      [_, _],
      [2, _],
      [_, _],
    ],
  });
  expect((await read({ a: archive(1, 19, 1), b: archive(1, 19, 2) }, choice)).values[0]).toEqual([1, 2]);
});

test('names keep what tells the files apart', async () => {
  const long = (station) => [`Air_Quality_Data_${station}_20130301-20170228`, log('1,1')];
  expect((await read(Object.fromEntries(['Elm', 'Oak'].map(long)))).nodes).toEqual(['elm', 'oak']);
  expect(fileNames(['house-1.csv', 'house-2.csv'])).toEqual(['house-1', 'house-2']);
  expect(fileNames(['logs/elm/day.csv', 'logs/oak/day.csv'])).toEqual(['/elm', '/oak']);
});

test.each([
  ['station', '1', '2', '1'],
  ['id', '1', '2', '1'],
  ['Standort', 'elm', 'oak', 'elm'],
  ['station', 'elm', 'oak', 'ELM.'],
])('a column %s that names sensors makes a node of each', async (heading, a, b, again) => {
  const long = `time,${heading},pm\n06:00,${a},5\n06:00,${b},6\n07:00,${b},8\n07:00,${again},7\n`;
  expect(await read({ long })).toMatchObject({
    nodes: [a, b],
    values: [
      [5, 6],
      [7, 8],
    ],
  });
});

test('with a row for each quantity, the columns are the nodes', async () => {
  const air = 'time,type,elm,oak\n06:00,PM10,9,8\n06:00,NO2,1,2\n07:00,PM10,7,6\n07:00,NO2,3,4\n';
  await expect(read({ air })).rejects.toThrow(/PM10, NO2 look like .*--entity/);
  const { nodes, values } = await read({ air }, { entities: ['NO2'] });
  expect([nodes, values.flat()]).toEqual([
    ['elm', 'oak'],
    [1, 2, 3, 4],
  ]);
});

const history = (...rows) =>
  `entity_id,state,last_changed\n${rows.map((row) => row.replace(/\d\d:\d\d$/, '2024-01-09T$&:00.000Z')).join('\n')}`;
const rooms = [
  'sensor.hall_temperature,20,06:00',
  'sensor.hall_temperature,unavailable,06:30',
  'sensor.hall_temperature,21,09:00',
  'sensor.attic_temperature,5,06:10',
];

test('in a history, a state holds until the next', async () => {
  const expected = {
    nodes: ['hall_temperature', 'attic_temperature'],
    values: [
      [20, _],
      [20, 5],
      [_, 5],
      [21, 5],
    ],
  };
  expect(await read({ h: history(...rooms) })).toMatchObject(expected);
  const retyped = history(...rooms).replace('entity_id,state,last_changed', 'Entity Id,State,Last Changed');
  expect(await read({ retyped })).toMatchObject(expected);
  const mixed = history('sun.sun,below_horizon,05:00', ...rooms, 'sensor.hall_humidity,50,06:20');
  const picked = await read({ mixed }, { entities: ['*_temperature'] });
  expect(picked).toMatchObject(expected);
  expect(picked.account.leftOut.map(({ name }) => name)).toEqual(['sun.sun', 'sensor.hall_humidity']);
});

test('a state does not outlast its file', async () => {
  const { values } = await read({
    a: history('sensor.a,1,06:00'),
    b: history('sensor.b,2,06:00', 'sensor.b,3,09:00'),
  });
  expect(values).toEqual([
    [1, 2],
    [_, 3],
  ]);
});

test('reads a real Home Assistant export with no flags', async (context) => {
  const rounds = [...(await openTable(outsideData(context, 'home-assistant-history.csv'))).rows()];
  expect([rounds.length, rounds[2]]).toEqual([24, { time: '2026-05-27T08:33:29.375Z', values: [2031.7] }]);
});

const a = log('2024-01-09 06:00,777');

test.each([
  [{ a, b: 'time,x,y\n2024-01-09 06:00,777,2\n' }, /b\.csv, row 1: .*--column NAME.* from x, y/],
  [{ a: 'time,temp\n1,777\n', b: 'time,humidity\n1,777\n' }, /different quantities, temp, humidity/],
  [{ a, b: log('noon,777') }, /b\.csv, row 2: no time to match/],
  [{ a, b: log('2024-02-30 06:00,777') }, /b\.csv, row 2: no time to match/],
  [{ a, b: 'No,value\n1,777\n' }, /b\.csv, row 1: no column of times/],
  [{ a, b: log('2024-01-09T06:00Z,777') }, /with a zone cannot be matched with a time with no zone/],
  [{ a, b: log('09/01/2024 06:00,777') }, /b\.csv: .*the day or the month first/],
  [{ a: log('23:00,777', '00:00,1'), b: log('23:00,1') }, /a\.csv, row 3: the clock goes back/],
  [
    { a, b: log('2024-01-09 06:00,777', '2024-01-09 06:00,1') },
    /b\.csv: .*different readings at the same time/,
  ],
  [{ a: 'time,sensor_id,value\n1,a,777\n2,,1\n1,b,2\n' }, /a\.csv, row 3: this row names no sensor/],
  [{ a: 'time,sensor,value\n1,temp,777\n1,humidity,2\n' }, /temp, humidity look like .*--entity/],
  [{ h: history(...rooms, 'sensor.hall_humidity,777,06:00') }, /--entity ID/],
  [{ h: history(...rooms, 'sensor.sun_elevation,777,06:00') }, /--entity ID/],
  [{ h: history('sensor.a,777,06:00', 'sensor.b,idle,06:00') }, /--entity ID/],
  [{ h: history(...rooms) }, /use one of sensor.hall_temperature,/, { entities: ['hall_temperature'] }],
  [{ a }, /no column that names sensors/, { entities: ['a'] }],
])('refuses %j without quoting a reading', async (files, message, choice = {}) => {
  const error = await read(files, choice).catch((error) => error);
  expect(error.message).toMatch(message);
  expect(error.message.replace(/\S+\.csv/g, '')).not.toContain('777');
});

test('refuses a file that is named twice, and too many sensors', async () => {
  const file = save('a.csv', a);
  await expect(openTable([file, file])).rejects.toThrow(/named twice/);
  const rows = Array.from({ length: 1025 }, (_, id) => `1,${id},5`);
  await expect(read({ many: `time,sensor_id,value\n${rows.join('\n')}` })).rejects.toThrow(/1024 sensors/);
});
