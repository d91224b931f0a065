import { readFileSync, truncateSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NAME } from '../../../input/name.js';
import { Refusal } from '../../../input/refusal.js';
import { openTable } from '../../../sensors/tables/table.js';
import { outsideData } from '../../outside-data.js';
import { scratchFiles } from '../../scratch-file.js';

const save = scratchFiles();

async function valuesOf(table) {
  const values = [];
  for await (const row of table.rows()) values.push(row.values);
  return values;
}

async function read(content) {
  const table = await openTable(save('t.csv', content));
  return { nodes: table.nodes, values: await valuesOf(table) };
}

const clean = 'time,Küche,house 2\n06:00,-1.5,1200.25\n06:10,,1.234\n';
const continental = clean.replaceAll(',', ';').replaceAll('.', ',');

test.each(
  Object.entries({
    'as it is': clean,
    'in UTF-16': Buffer.from(`\ufeff${clean}`, 'utf16le'),
    'in Latin-1': Buffer.from(clean, 'latin1'),
    'with CRLF': clean.replaceAll('\n', '\r\n'),
    'with tabs': clean.replaceAll(',', '\t'),
    'with semicolons and decimal commas': continental,
    'with points for thousands': continental.replace('1200', '1.200'),
    'with quoted decimal commas': clean.replace(/(-?\d+)\.(\d+)/g, '"$1,$2"'),
    'with a separator line': `sep=;\n${continental}`,
    'with titles': `Elm Street, winter, by Ann\nExported,2024\n\n${clean}`,
    'with a padded title': `Elm Street,,\n,,\n${clean}`,
    'with units': clean.replace('\n', '\n,°C,[℃]\n'),
    'with empty rows and comments': clean.replaceAll('\n', '\n\n,,\n# checked\n'),
    'with a total': `${clean}Total,-1.5,1201.484\n`,
    'with the header again': clean.replace('06:10', 'time,Küche,house 2\n06:10'),
    'with trailing delimiters': clean.replaceAll('\n', ',\n'),
    'with a typographic minus': clean.replace('-', '−'),
    'in a code fence': `\`\`\`csv\n${clean}\`\`\`\n`,
    'with remarks': clean
      .replace('2\n', '2,Notes\n')
      .replace('25\n', '25,door open\n')
      .replace('34\n', '34,\n'),
    'with NA': clean.replace(',,', ', NA ,'),
    'with unavailable': clean.replace(',,', ',unavailable,'),
    'with no heading over the times': clean.replace('time', ''),
  }),
)('reads a table %s', async (_, content) => {
  expect(await read(content)).toEqual({
    nodes: ['kuche', 'house-2'],
    values: [
      [-1.5, 1200.25],
      [undefined, 1.234],
    ],
  });
});

test.each([
  ['a,b,time\n7,2,0\n', '0'],
  ['a,b,elapsed_s\n7,2,0\n', '0'],
  ['a,when,b\n7,9 Jan 2024,2\n', '9 Jan 2024'],
  ['a,b,time\n7,2,06:00\n7,2,Total\n', '06:00'],
  ['No,year,month,day,hour,a,b,wind\n1,2024,1,9,6,7,2,NNW\n', '2024-01-09 06:00'],
  ['Year,Month,Day,Hour,Min,Sec,a,b\n2024,1,9,6,5,3,7,2\n', '2024-01-09 06:05:03'],
  ['Datum;Uhrzeit;a;b\n09.01.2024;06:00;7;2\n', '09.01.2024 06:00'],
  ['date,hour,weekday,a,b\n2024-01-09,6,2,7,2\n', '2024-01-09 06:00'],
  [',timestamp,date,a,b\n0,1704780000,2024-01-09,7,2\n', '1704780000'],
  ['time,#,a,b,site,lat,lon\nnoon,1,7,2,Elm Street,57.1,-2.1\n', 'noon'],
  ['shift,a,b\nearly,7,2\n', 'early'],
  ['a,b,logged_at\n7,2,1704780000\n', '1704780000'],
  ['"date","a","b"\n"140","2024-01-09",7,2\n', '2024-01-09'],
  ['time,a,a_qc,b,Total\nnoon,7,1,2,9\n', 'noon'],
])('finds the time and the sensors in %j', async (content, time) => {
  const table = await openTable(save('t.csv', content));
  const rows = [];
  for await (const row of table.rows()) rows.push(row);
  expect([table.nodes, rows]).toEqual([['a', 'b'], [{ time, values: [7, 2] }]]);
});

test.each([
  ['time,first,second,day,min,room\n1,1,2,3,4,5\n2,2,3,4,5,6\n', 'first second day min room'],
  ['time,NO,b\n1,4,2\n2,9,2\n3,5,2\n', 'no b'],
  ['time,Temp power room,temp hall,attic\n1,1,2,3\n', 'temp-power-room temp-hall attic'],
  ['날짜,지점,a\n2024-01-09,108,7\n', 'a'],
  ['time,1700000001,1700000002\n1,2,3\n', '1700000001 1700000002'],
  ['h,a\n6,1\n18,1\n6,1\n18,1\n6,1\n', 'a'],
  ['k,a,time\n1,5,1\n2,5,2\n3,5,3\n4,5,4\n5,5,5\n', 'a'],
  ['pi1,pi2\n3,2\n1,2\n', 'pi1 pi2'],
  ['a,b,t\n5,1,0\n3,1,10\n6,1,20\n2,1,30\n7,1,40\n', 'a b'],
  ['time,station,a\n1,108,1\n2,108,1\n3,108,1\n4,108,1\n5,108,1\n', 'a'],
  ['hall,attic\n1.5,2\n1.7,2\n1.4,2\n1.6,2\n1.3,2\n', 'hall attic'],
])('tells sensors from what only looks like a time in %j', async (content, nodes) => {
  expect((await read(content)).nodes.join(' ')).toBe(nodes);
});

// The first release took the first column for the time and every other for a node. Here it was right.
test.each([
  'col1,col2,col3\n1700000000,7,2\n1700000061,8,3',
  'V1,V2,V3\nmon,7,2\ntue,8,3',
  'time,LON,PAR\n1,7,2',
  'time,1/2/10,1/2/11\n2024-01-09 06:00,7,2',
  'date,room,hall\n2024-01-09,19,2\n2024-01-09,21,3\n2024-01-10,18,4\n2024-01-10,22,5',
  'time,,b\n1,700,2\n2,750,3',
  'time,total\n1,7',
  'time,May,June\n1,7,2',
  'shift,101,102\nearly,7,2',
  'time,Max,Ann\n1,7,2',
])('reads every column after the first of %j', async (content) => {
  const rows = content.split('\n').map((line) => line.split(',').slice(1).map(Number));
  expect((await read(content)).values).toEqual(rows.slice(1));
});

test('joins a header of several rows, and leaves out its quality flags', async () => {
  const header = ',北,北,南,南\n年月日,気温(℃),気温(℃),気温(℃),気温(℃)\n,,品質情報,,品質情報';
  const table = await openTable(save('t.csv', `題\n\n${header}\n2024/1/9,3.5,8,-1,8\n`));
  expect([table.account.headings, await valuesOf(table)]).toEqual([
    ['北 気温(℃)', '南 気温(℃)'],
    [[3.5, -1]],
  ]);
});

test('reads the columns that are picked, by name or pattern', async () => {
  const file = save('flat.csv', 'time,Hall temp,Hall RH,Attic temp\n1,20,55,12\n');
  const pick = (...columns) => openTable(file, { columns });
  expect(await valuesOf(await pick('*TEMP'))).toEqual([[20, 12]]);
  expect((await pick('attic temp', 'hall-temp')).nodes).toEqual(['attic-temp', 'hall-temp']);
  expect((await pick('Hall RH')).nodes).toEqual(['flat']);
  await expect(pick('Hall tmp')).rejects.toThrow(/did you mean "Hall temp"/);
  await expect(pick('*co2')).rejects.toThrow(/no column of readings fits/);
  await expect(pick('time')).rejects.toThrow(/column 1 holds the time/);
  await expect(pick('Температура')).rejects.toThrow(/the encoding is the cause/);
});

// Each has a full-width minus. In Shift JIS, that and the heading hold the byte of "|".
test.each([
  ['Shift_JIS', '8e9e8d8f', '837c83938376', 'ポンプ', '817c'],
  ['GBK', 'cab1bce4', 'cec2b6c8', '温度', 'a3ad'],
  ['EUC-KR', 'bdc3b0a3', 'bfc2b5b5', '온도', 'a3ad'],
])('reads %s', async (page, time, heading, name, minus) => {
  const hex = (text) => Buffer.from(text).toString('hex');
  const bytes = `${heading}${hex(',b,')}${time}${hex('\r\n')}${minus}${hex('1.5,2,0\r\n')}`;
  const table = await openTable(save('t.csv', Buffer.from(bytes, 'hex')), { columns: [name, 'b'] });
  expect([table.account.codePages, await valuesOf(table)]).toEqual([[page], [[-1.5, 2]]]);
});

test('gives the time as typed, and the rows again on a second call', async () => {
  const table = await openTable(save('t.csv', clean));
  for await (const row of table.rows()) {
    expect(row.time).toBe('06:00');
    break;
  }
  expect(await valuesOf(table)).toHaveLength(2);
});

test('makes names legal and distinct, and keeps those that are', async () => {
  const { nodes } = await read('time,A,a,Straße,温度,101,a\n1,1,2,3,4,5,6\n');
  expect(nodes).toEqual(['a-2', 'a', 'strasse', 'node-4', '101', 'a-3']);
});

test.each([
  ['time,a,b\n1,2,3\n\n2,777 W,4\n', /t\.csv, row 4, column 2 \(a\): not a number/],
  ['time;a;b\n1;5;1.777\n', /row 2, column 3 \(b\): .* decimals or thousands/],
  ['time,a,b\n1,"1,777",2\n', /row 2, column 2 \(a\): .* decimals or thousands/],
  ['time,a,b\n1,2,777,3,5\n', /row 2, column 5: .* semicolons/],
  ['time,a,b\n1,2,3\n2,777\n', /row 3, column 3: the row ends/],
  ['time,a,b\n1,2,3\n2,"777,3\n3,4,5\n', /row 3, column 2: a quotation mark/],
  ['06:00,777,2\n06:10,3,4\n', /row 1: no header/],
  ['sensor,06:00,06:10\na,777,2\nb,3,4\n', /row 1: the times seem to run across the header/],
  [',2024-01-09,2024-01-10\n1,777,2\n2,3,4\n', /row 1: the times seem to run across the header/],
  ['who,1700000000,1700000600\na,777,2\n', /row 1: the times seem to run across the header/],
  ['station,Jan,Feb\na,777,2\n', /row 1: the times seem to run across the header/],
  ['name,Jan,Feb\na,777,2\n', /row 1: the times seem to run across the header/],
  ['town,2020,2021,2022,2023,2024\na,777,2,3,4,5\n', /row 1: the times seem to run across the header/],
  ['date,00:30,01:00\n2024-01-09,777,2\n', /row 1: the times seem to run across the header/],
  ['sensor_id,time,P1,P2\n5,1,777,2\n', /several columns of readings; pick with --column/],
  ['date,tmin,tmax\n1,777,2\n', /tmin, tmax look like different quantities/],
  ['entity_id,last_changed\na,noon\nb,noon\n', /row 1: no column holds numbers/],
  ['time,Temp,RH\n1,777,2\n', /Temp, RH look like different quantities; pick with --column/],
  ['time,PM2.5,PM10\n1,777,2\n', /different quantities/],
  ['time,a (°C),b (°F)\n1,777,2\n', /the units differ/],
  ['time,温度,湿度\n1,777,2\n', /different quantities/],
  ['time,a,b\n1,777 W,2\n2,1 kW,2\n', /row 2, column 2 \(a\): not a number/],
  ['time,a,b\n', /no rows/],
  ['time\n1\n', /only one column/],
  ['', /is empty/],
])('refuses %j without quoting a reading', async (content, message) => {
  const error = await read(content).catch((error) => error);
  expect(error).toBeInstanceOf(Refusal);
  expect(error.message).toMatch(message);
  expect(error.message.split('t.csv')[1]).not.toContain('777');
});

test('keeps to its limits', async () => {
  const wide = (count) => `time${',n'.repeat(count)}\n0${',1.5'.repeat(count)}\n`;
  expect(new Set((await read(wide(1024))).nodes).size).toBe(1024);
  await expect(read(wide(1025))).rejects.toThrow(/limit of 1024 columns/);
  await expect(read(`time,a\n${','.repeat(200_000)}`)).rejects.toThrow(/row 2: over the limit/);
  const huge = save('huge.csv', clean);
  truncateSync(huge, 2 ** 28 + 1);
  await expect(openTable(huge)).rejects.toThrow(/limit of 256 MB/);
  await expect(openTable(`${huge}.absent`)).rejects.toThrow(/no such file/);
});

test.for(['aberdeen-temperature', 'sgsc-household-kwh', 'beijing-pm25', 'intel-lab-temperature'])(
  'reads %s as a plain split does, also with decimal commas',
  async (name, context) => {
    const file = outsideData(context, `${name}.csv`);
    const text = readFileSync(file, 'utf8');
    const rows = text.trim().split(/\r?\n/).slice(1);
    const expected = rows.map((row) =>
      row
        .split(',')
        .slice(1)
        .map((cell) => (cell ? Number(cell) : undefined)),
    );
    expect(await valuesOf(await openTable(file))).toEqual(expected);
    expect((await read(text.replaceAll(',', ';').replaceAll('.', ','))).values).toEqual(expected);
  },
);

test('any readings come back the same, however they are saved', async () => {
  const reading = fc.option(
    fc.integer({ min: -1e6, max: 1e6 }).map((hundredths) => hundredths / 100),
    { nil: undefined },
  );
  const style = fc.record({
    marks: fc.constantFrom(',.', ';.', ';,', '\t.', '\t,', '|,'),
    title: fc.constantFrom('', 'Elm Street, winter\n\n'),
    gap: fc.constantFrom('', 'NA', 'unavailable'),
    minus: fc.constantFrom('-', '−'),
    end: fc.constantFrom('\n', '\r\n', '\n\n'),
    encoding: fc.constantFrom('utf8', 'utf16le'),
  });
  const rows = fc.array(fc.tuple(reading, reading, reading), { minLength: 1 });
  const property = fc.asyncProperty(
    rows,
    style,
    async (values, { marks, title, gap, minus, end, encoding }) => {
      const [delimiter, mark] = marks;
      const cell = (value) => value?.toString().replace('.', mark).replace('-', minus) ?? gap;
      const lines = [['time', 'a', 'b', 'c'], ...values.map((row, round) => [round, ...row.map(cell)])];
      const text = title + lines.map((cells) => cells.join(delimiter)).join(end);
      expect(await read(Buffer.from(text, encoding))).toEqual({ nodes: ['a', 'b', 'c'], values });
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test('any bytes give a sound table or a refusal', async () => {
  const piece = fc.constantFrom(...',;\t|"\n\r #.-é', 'time', 'a', '1', '2,5', '1.234', 'NA', '\n1,2,3\n');
  const noise = fc.string({ unit: piece, maxLength: 30 });
  const damaged = fc
    .tuple(fc.nat(clean.length), noise)
    .map(([at, text]) => clean.slice(0, at) + text + clean.slice(at));
  const property = fc.asyncProperty(fc.oneof(noise, damaged, fc.uint8Array()), async (content) => {
    const result = await read(content).catch((error) => error);
    if (result instanceof Error) return void expect(result).toBeInstanceOf(Refusal);
    expect(new Set(result.nodes.filter((node) => NAME.test(node))).size).toBe(result.nodes.length);
    for (const values of result.values) {
      expect(values.filter((value) => Number.isFinite(value ?? 0))).toHaveLength(result.nodes.length);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
