// Which column is a total, the time or the id, and in what unit the others are.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { openTable } from '../../../sensors/tables/table.js';
import { outsideData } from '../../outside-data.js';
import { scratchFiles } from '../../scratch-file.js';

const save = scratchFiles();
const _ = undefined;

async function read(content, choice?) {
  const paths = [content].flat().map((text, index) => save(`t${index}.csv`, text));
  const table = await openTable(paths, choice);
  const rounds = [];
  for await (const round of table.rows()) rounds.push(round);
  return { ...table, times: rounds.map(({ time }) => time), values: rounds.map(({ values }) => values) };
}

const csv = (...rows) => `${rows.join('\n')}\n`;
const at = (minutes) => new Date(Date.UTC(2024, 0, 9, 6, minutes)).toISOString();

describe('a total', () => {
  test.each([
    ['Total (kW)', 'time,a,b,c,Total (kW)\n1,1.5,2.5,3.5,7.5'],
    ['Summe', 'Zeit;a;b;c;Summe\n1;1,5;2,5;3,5;7,5'],
    ['Total', 'time,Total,a,b,c\n1,7.5,1.5,2.5,3.5'],
    ['合計', 'time,a,合計,b,c\n1,1.5,7.5,2.5,3.5\n2,,3,1,2\n3,1,9,,2\n4,1,,2,3'],
    ['net', 'time,a,b,c,net\n1,1.5,2.5,-3.5,0.5'],
  ])('headed %s is left out and named', async (name, content) => {
    expect(await read(content)).toMatchObject({
      nodes: ['a', 'b', 'c'],
      account: { leftOut: [{ name, why: 'a summary of the others' }] },
    });
  });

  test('among ids is left out too, and among files it is doubted', async () => {
    const flats = Object.entries({ a: 1.5, b: 2.5, alle: 7.5, c: 3.5 });
    const long = csv('time,sensor_id,kw', ...flats.map((cells) => `1,${cells}`));
    expect(await read(long)).toMatchObject({
      nodes: ['a', 'b', 'c'],
      account: { leftOut: [{ name: 'alle' }] },
    });
    expect((await read(long, { entities: ['*', 'alle'] })).nodes).toHaveLength(4);
    const files = await read(flats.map(([, kw]) => csv('time,kw', `1,${kw}`)));
    expect([files.nodes.length, files.account.keptTotal]).toEqual([4, 't2']);
  });

  test('is left out of a pattern, and read if it is named', async () => {
    const content = 'time,rh,a kW,b kW,c kW,alle kW\n1,50,1.5,2.5,3.5,7.5';
    expect((await read(content, { columns: ['*kW'] })).values).toEqual([[1.5, 2.5, 3.5]]);
    expect((await read(content, { columns: ['*kW', 'alle kW'] })).values).toEqual([[1.5, 2.5, 3.5, 7.5]]);
  });

  test.each([
    'time,a,b,c\n1,1,2,3\n2,1,2,3\n3,1,2,3',
    'time,a,b,c\n1,20.1,20.1,0\n2,20.2,20.2,0\n3,20.4,20.4,0',
    'time,a,b,c,d\n1,1.5,2.5,3.5,7.5\n2,1.5,2.5,3.5,4',
  ])('is not seen in the chance of %j', async (content) => {
    expect((await read(content)).account.leftOut).toEqual([]);
  });

  test('of real households is found though each figure is rounded, and none without it', async (context) => {
    const [, ...lines] = readFileSync(outsideData(context, 'sgsc-household-kwh.csv'), 'utf8')
      .trim()
      .split('\n');
    const rows = lines.map((line) => line.split(',').slice(1).map(Number));
    const columns = fc.uniqueArray(fc.nat(9), { minLength: 3, maxLength: 6 });
    const property = fc.asyncProperty(columns, async (picked) => {
      const parts = rows.map((row) => picked.map((column) => row[column]));
      const table = (headings, values) =>
        csv(
          ['time', ...headings],
          ...values.map((row, round) => [round, ...row.map((kwh) => kwh.toFixed(2))]),
        );
      const names = picked.map((column) => `h${column}`);
      const summed = parts.map((row) => [row.reduce((sum, kwh) => sum + kwh), ...row]);
      expect((await read(table(['x', ...names], summed))).nodes).toEqual(names);
      expect((await read(table(names, parts))).nodes).toEqual(names);
    });
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });
});

describe('units', () => {
  test.each([
    ['"Temp, °C"', '"Temp, °F"'],
    ['Temperature_Celsius', 'Temperature_Fahrenheit'],
    ['Temperature(C)', 'Temperature(F)'],
    ['hallTempC', 'atticTempF'],
    ['Hall ºC', 'Attic ℉'],
    ['Hall [degC]', 'Attic deg F'],
    ['house_w', 'barn_kw'],
    ['Power (W)', 'Power (kW)'],
  ])('%s and %s are refused, however they are picked', async (a, b) => {
    const wide = csv(`time,${a},${b}`, '1,21,70');
    const columns = [a, b].map((name) => name.replaceAll('"', ''));
    await expect(read(wide)).rejects.toThrow(/the units differ/);
    await expect(read(wide, { columns })).rejects.toThrow(/the units differ/);
    const files = [csv(`time,${a}`, '1,21'), csv(`time,${b}`, '1,70')];
    await expect(read(files, { columns: ['*'] })).rejects.toThrow(/the units differ/);
    const long = csv('time,sensor_id,value', `1,${a},21`, `1,${b},70`);
    await expect(read(long, { entities: ['*'] })).rejects.toThrow(/the units differ/);
  });

  test.each([
    'time,a,b\n,°C,°F\n1,21,70',
    'time,a,b\n1,21 °C,70°F',
    'time,sensor_id,value,unit\n1,a,21,°C\n1,b,70,°F',
  ])('that differ in %j are refused', async (content) => {
    await expect(read(content)).rejects.toThrow(/the units differ/);
  });

  test.each([
    'temp_b,temp_c,temp_f',
    'Flat C,Flat F,Flat K',
    'Flat (B),Flat (C),Flat (F)',
    'kw,mw,wh',
    'a (hPa),b (mbar),c',
  ])('do not differ in %s', async (header) => {
    expect((await read(csv(`time,${header}`, '1,2,4,5'))).values).toEqual([[2, 4, 5]]);
  });

  test('may end every cell of a column, and a gap may look like a display', async () => {
    const content = csv('time;a;b', '1;21,5 °C;-3℃', '2;--.- °C;undefined', '3;--.-;4℃');
    expect((await read(content)).values).toEqual([
      [21.5, -3],
      [_, _],
      [_, 4],
    ]);
  });
});

describe('a long table', () => {
  test('gives the rounds of a wide one, however it is sorted and headed', async () => {
    const style = fc.record({
      ids: fc.constantFrom(
        ['mac000002', 'mac000003', 'mac000007'],
        ['1', '2', '3'],
        ['12', '7', '30'],
        ['28-0a', '28-0b', '3c'],
      ),
      order: fc.shuffledSubarray([0, 1, 2], { minLength: 3 }),
      isByHome: fc.boolean(),
      isNewestFirst: fc.boolean(),
      wide: fc.array(fc.tuple(...[0, 1, 2].map(() => fc.integer({ min: 100, max: 9000 }))), { minLength: 2 }),
    });
    const property = fc.asyncProperty(style, async ({ ids, order, isByHome, isNewestFirst, wide }) => {
      const rows = wide.flatMap((values, round) =>
        ids.map((id, home) => [at(30 * round), id, values[home], home]),
      );
      if (isNewestFirst) rows.sort((a, b) => b[0].localeCompare(a[0]));
      if (isByHome) rows.sort((a, b) => a[3] - b[3]);
      const lines = [['tstp', 'Haus', 'energy'], ...rows].map((cells) =>
        order.map((column) => cells[column]),
      );
      expect(await read(csv(...lines))).toMatchObject({ nodes: ids, values: wide });
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test('may write its numbered homes with a point', async () => {
    expect((await read('home,time,kw\n1.0,1,5\n1.0,2,6\n2.0,1,7\n2.0,2,8\n')).values).toEqual([
      [5, 7],
      [6, 8],
    ]);
  });

  test('is known though its first household outlasts the sample, and the next starts later', async () => {
    const home = (id, tariff, from, to) =>
      Array.from({ length: to - from }, (_, row) => `${id},${tariff},${at(30 * (from + row))},0.${row % 9}5`);
    const rows = [
      ...home('MAC1', 'Std', 0, 6000),
      ...home('MAC2', 'Std', 5990, 6000),
      ...home('MAC3', 'ToU', 5, 9),
    ];
    const { nodes, values } = await read(csv('LCLid,stdorToU,tstp,energy', ...rows));
    expect([nodes, values.length, values[5]]).toEqual([['mac1', 'mac2', 'mac3'], 6000, [0.55, _, 0.05]]);
  });

  test.each([
    [
      'clocks that go back',
      ['01:00,5,1', '02:00,5,2', '02:30,5,3', '02:00,6,4', '03:00,6,5'].map((row) => `2024-10-27 ${row}`),
    ],
    ['midnight', ['22:00,5,1', '23:00,6,2', '00:00,6,3', '01:00,7,4']],
  ])('is not seen in %s', async (_, rows) => {
    expect((await read(csv('time,a,b', ...rows))).nodes).toEqual(['a', 'b']);
  });
});

test.each([
  'time,a,b,c\n2024-01-09,0,1,1\n2024-01-09,0,1,0\n2024-01-10,1,1,1\n2024-01-10,1,1,0',
  'time,a,b,c\n6:00,0,0,0\n18:00,0,0,0\n6:00,0,0,1\n18:00,1,1,1',
])('switches that happen to tell rows apart stay sensors in %j', async (content) => {
  expect((await read(content)).nodes).toEqual(['a', 'b', 'c']);
});

describe('an export', () => {
  const influx = (...series) =>
    csv(
      '#group,false,false,true,true,false,false,true,true,true',
      '#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string',
      '#default,_result,,,,,,,,',
      ',result,table,_start,_stop,_time,_value,_field,_measurement,host',
      ...series.flatMap(([field, host, ...values], table) =>
        values.map(
          (value, row) =>
            `,,${table},${at(-60)},${at(60)},${at(10 * row + table / 100)},${value},${field},air,${host}`,
        ),
      ),
    );
  const [elm, oak] = [
    ['temp', 'elm', 1.5, 2.5],
    ['temp', 'oak', 3.5, 4.5],
  ];
  const rounds = {
    nodes: ['elm', 'oak'],
    times: [at(0), at(10)],
    values: [
      [1.5, 3.5],
      [2.5, 4.5],
    ],
  };

  test('of InfluxDB 2 has a node for each tag, or for each field', async () => {
    expect(await read(influx(elm, oak))).toMatchObject(rounds);
    expect(await read(influx(['elm', 'pi', 1.5, 2.5], ['oak', 'pi', 3.5, 4.5]))).toMatchObject(rounds);
    expect(await read(influx(elm))).toMatchObject({ times: rounds.times, values: [[1.5], [2.5]] });
    const bare = csv(
      '_start,_stop,_time,_value,_field',
      ...['elm,1.5', 'oak,3.5'].map((cells) => `${at(-60)},${at(60)},${at(0)},${cells.split(',').reverse()}`),
    );
    expect(await read(bare)).toMatchObject({ nodes: rounds.nodes, times: [at(0)], values: [[1.5, 3.5]] });
  });

  test.each([
    [[elm, oak, ['co', 'oak', 7, 8], ['co', 'elm', 9, 6]]],
    [[elm, ['co', 'elm', 9, 6], oak, ['co', 'oak', 7, 8]]],
  ])('of InfluxDB 2 with several fields is refused with the flags that read it', async (series) => {
    await expect(read(influx(...series))).rejects.toThrow('--id host --where _field=temp');
    const choice = { id: 'host', where: ['_field=temp'] };
    expect(await read(influx(...series), choice)).toMatchObject(rounds);
  });

  test('of HOBOware is read without its events and details', async () => {
    const hobo = csv(
      '"Plot Title: Shed"',
      '"#","Date Time, GMT+01:00","Temp, °C (LGR S/N: 12, SEN S/N: 12)","Coupler Detached (LGR S/N: 12)","End Of File (LGR S/N: 12)"',
      '1,07/19/24 10:00:00 AM,4.558,Logged,,,"Details"',
      '2,07/19/24 11:00:00 AM,4.402,,,,"Series: Temp, °C",2',
      '3,07/19/24 12:00:00 PM,5.100,,',
      ',,,,,,,"Max: 5.100"',
    );
    expect((await read(hobo)).values).toEqual([[4.558], [4.402], [5.1]]);
  });

  test('with words that decimal commas pushed past the header is still refused', async () => {
    await expect(read('time,a,status\n06:00,21,5,OK\n')).rejects.toThrow(/if commas mark decimals/);
  });
});

describe("the user's word", () => {
  test('can be pasted from a refusal', async () => {
    const long = `Temp ${'x'.repeat(100)}`;
    const content = csv(`time,Hall   temp,"Attic\tRH, it's",${long}`, '1,2,3,4');
    const { message } = await read(content).catch((error) => error);
    const cut = `${long.slice(0, 100)}*`;
    expect(message).toContain(`from 'Hall temp', 'Attic RH, it'\\''s', '${cut}'`);
    expect((await read(content, { columns: ['Hall temp', "Attic RH, it's", cut] })).values).toEqual([
      [2, 3, 4],
    ]);
  });

  test('names the time, in one column or several', async () => {
    const content = csv('sent,clock,a,day', `${at(1)},06:00,5,09.01.2024`);
    expect((await read(content, { time: ['clock'] })).times).toEqual(['06:00']);
    expect(await read(content, { time: ['clock', 'day'] })).toMatchObject({
      times: ['09.01.2024 06:00'],
      values: [[5]],
    });
    expect((await read('a,b,k\n5,6,1\n', { time: ['k'] })).values).toEqual([[5, 6]]);
  });

  test('names the id, or says that there is none', async () => {
    const content = csv('time,run,a,b', '1,1,5,6', '2,1,7,8', '1,2,9,4', '2,2,3,1');
    await expect(read(content)).rejects.toThrow(/--column NAME.*--id none/);
    expect((await read(content, { id: 'none' })).nodes).toEqual(['run', 'a', 'b']);
    expect((await read('time,n,kw\n1,7,5\n1,8,6\n', { id: 'n' })).values).toEqual([[5, 6]]);
  });

  test('picks rows by each column, and by any value of one', async () => {
    const content = csv('time,on=1,kind,a', '1,1,in,5', '2,0,in,6', '3,1,Inner,7', '4,1,out,8', '5,1,up,9');
    expect((await read(content, { where: ['on=1=1', 'kind=in*', 'kind=up'] })).values).toEqual([
      [5],
      [7],
      [9],
    ]);
  });

  test.each([
    [{ where: ['kind'] }, /write COLUMN=VALUE/],
    [{ where: ['kind=in', 'kind=on'] }, /no row has "on" under kind; use one of in, out$/],
    [{ where: ['a=5'] }, /no row has "5" under a; write it as the file does$/],
    [{ where: ['kind=in', 'time=2'] }, /no row fits all/],
    [{ time: ['when'] }, /no column "when"; use one of time, kind, a$/],
    [{ id: 'time' }, /both the id and the time/],
  ])('%j is refused', async (choice, message) => {
    await expect(read('time,kind,a\n1,in,777\n2,out,778\n', choice)).rejects.toThrow(message);
  });
});
