import { expect, test } from 'vitest';
import { openReplay } from '../../../sensors/tables/replay.js';
import { outsideData } from '../../outside-data.js';
import { scratchFiles } from '../../scratch-file.js';

const save = scratchFiles();

async function take(count, options) {
  const replay = await openReplay(options);
  const values = [];
  while (values.length < count) values.push(await replay.next());
  await replay.close();
  return values;
}

const history = save(
  'history.csv',
  'entity_id,state,last_changed\nsensor.oven,5,t1\nsensor.oven,unavailable,t2\nsensor.oven,7.5,t3\n' +
    'binary_sensor.door,on,t1\nbinary_sensor.door,off,t2\n',
);

test('gives gaps and the end as undefined', async () => {
  const values = await take(5, { file: history, column: 'State', entity: 'sensor.oven' });
  expect(values).toEqual([5, undefined, 7.5, undefined, undefined]);
});

test('loops', async () => {
  const values = await take(5, { file: history, column: 'state', entity: 'binary_sensor.door', loop: true });
  expect(values).toEqual([1, 0, 1, 0, 1]);
});

test('reads a file of one column', async () => {
  expect(await take(2, { file: save('one.csv', 'power\n1.5\n2\n'), column: 'power' })).toEqual([1.5, 2]);
});

test('picks one station of several, and mixes none', async () => {
  const file = save('stations.csv', 'No,date,pm,station\n1,2024-01-09,5,Elm\n1,2024-01-09,7,Oak\n');
  expect(await take(2, { file, column: 'pm', entity: 'Oak' })).toEqual([7, undefined]);
  await expect(openReplay({ file, column: 'pm' })).rejects.toThrow(/row 3, column 4: a second entity/);
});

test('follows one sensor that moves from room to room', async () => {
  const file = save('moved.csv', 'time,room,temp\n06:00,hall,5\n07:00,attic,7\n');
  expect(await take(2, { file, column: 'temp' })).toEqual([5, 7]);
  const two = save('two.csv', 'time,sensor_id,temp\n06:00,1,5\n07:00,2,7\n');
  await expect(openReplay({ file: two, column: 'temp' })).rejects.toThrow(/a second entity/);
});

test('reads a history in which only a thermostat fills the last column', async () => {
  const file = save(
    'climate.csv',
    'entity_id,state,last_changed,current_temperature\nsun.sun,above_horizon,t1\nclimate.hall,heat,t1,19.5\nsensor.oven,5,t1\n',
  );
  expect(await take(1, { file, column: 'state', entity: 'sensor.oven' })).toEqual([5]);
  expect(await take(1, { file, column: 'current_temperature', entity: 'climate.hall' })).toEqual([19.5]);
});

test('names times across the header as the cause of a missing column', async () => {
  const file = save('across.csv', 'sensor,06:00,06:10\nhall,1,2\n');
  await expect(openReplay({ file, column: 'hall' })).rejects.toThrow(/times seem to run across/);
});

test('gives nothing once closed', async () => {
  const replay = await openReplay({ file: history, column: 'state', entity: 'sensor.oven', loop: true });
  await replay.next();
  await replay.close();
  await replay.next();
  expect(await replay.next()).toBeUndefined();
});

test.each([
  [{ column: 'stat' }, /no column "stat"; did you mean "state"/],
  [{ column: 'state' }, /row 5, column 1: a second entity/],
  [{ column: 'state', entity: 'sensor.ofen' }, /did you mean "sensor.oven"/],
  [{ column: 'last_changed', entity: 'sensor.oven' }, /row 2, column 3 \(last_changed\): not a number/],
])('refuses %j on opening', async (options, message) => {
  await expect(openReplay({ file: history, ...options })).rejects.toThrow(message);
});

test('reads a real Home Assistant export', async (context) => {
  const values = await take(25, {
    file: outsideData(context, 'home-assistant-history.csv'),
    column: 'state',
  });
  expect([values[0], values[2], values[23], values[24]]).toEqual([0, 2031.7, 2032.1, undefined]);
});

test('reads a real sensor.community export', async (context) => {
  const file = outsideData(context, 'sensor-community-dht22.csv');
  const values = await take(61, { file, column: 'temperature' });
  expect([values[0], values.indexOf(undefined)]).toEqual([-3.7, 60]);
  expect(await take(1, { file, column: 'lat' })).toEqual([57.138]);
});

test('takes the id, the time and the rows that it is told to', async () => {
  const rows = ['1,in,1,5', '1,in,2,6', '2,in,1,7', '2,in,2,8', '1,out,1,1', '1,out,2,2'];
  const options = { file: save('long.csv', `n,kind,k,kw\n${rows.join('\n')}`), column: 'kw', time: 'k' };
  const where = { kind: 'in' };
  await expect(openReplay(options)).rejects.toThrow('"id: n" and "where: { kind: in }"');
  await expect(openReplay({ ...options, where })).rejects.toThrow(/a second entity .* "entity: 2"/);
  expect(await take(3, { ...options, where, id: 'n', entity: '2' })).toEqual([7, 8, undefined]);
  expect(await take(4, { ...options, where, id: 'none' })).toEqual([5, 6, 7, 8]);
});

test('a unit in the cells is the unit, or is converted to the one that is asked for', async () => {
  const options = { file: save('units.csv', 'time,load\n1,1.5 kW\n'), column: 'load' };
  expect((await openReplay(options)).unit).toBe('kW');
  expect(await take(1, { ...options, unit: 'W' })).toEqual([1500]);
  await expect(openReplay({ ...options, unit: '°C' })).rejects.toThrow(/in kW, which is not °C/);
});
