// The inputs that load a user's file from the real disk.
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { createSensor } from '../../../sensors/drivers.js';
import { scratchFiles } from '../../scratch-file.js';
import { board } from '../board.js';

const save = scratchFiles();
const baseDir = dirname(save('day.csv', 'time,attic\n1,-1.5\n2,\n3,2\n'));

function create(config) {
  const [parsed] = board().options({ ...config, feeds: { x: 'value' } }).sensors;
  return createSensor(parsed, { baseDir });
}

test('replay gives a row a read, and nothing at a gap or after the end', async () => {
  const sensor = await create({ driver: 'replay', file: 'day.csv', column: 'attic', unit: '°C' });
  await sensor.start();
  const seen = [];
  while (seen.length < 4) seen.push(await sensor.read().catch(() => 'none'));
  await sensor.stop();
  expect(seen).toEqual([{ value: -1.5 }, 'none', { value: 2 }, 'none']);
});

test('replay refuses a wrong column before it starts', async () => {
  await expect(create({ driver: 'replay', file: 'day.csv', column: 'atic' })).rejects.toThrow(/mean "attic"/);
});

test('a module makes a sensor from its options', async () => {
  save(
    'tank.mjs',
    "export default ({ depth }) => ({ quantities: { value: 'm' }, read: () => ({ value: depth }) })",
  );
  const sensor = await create({ driver: 'module', path: 'tank.mjs', options: { depth: 2 } });
  expect(sensor.read()).toEqual({ value: 2 });
});

test('a module that is absent or exports no sensor is refused', async () => {
  save('empty.mjs', 'export default {}');
  await expect(create({ driver: 'module', path: 'empty.mjs' })).rejects.toThrow(/exports no sensor/);
  await expect(create({ driver: 'module', path: 'absent.mjs' })).rejects.toThrow(/cannot load .*absent/);
});
