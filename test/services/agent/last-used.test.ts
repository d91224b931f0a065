import { existsSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { askLastUsed } from '../../../services/agent/home/last-used.js';
import { odin } from '../../cli.js';
import { eventually, startNetwork } from '../../network.js';

test('the running agent tells its owner what it used, in a data folder of any length', async () => {
  const channels = { level: { min: -50, max: 50 }, heat: { unit: '°C', min: -40, max: 85 } };
  const network = await startNetwork([], { channels });
  const data = join(network.folder, 'long-'.repeat(25));
  const sensors = Object.entries({ one: 40.5, two: 30, heat: -100 }).map(([path, value]) => {
    writeFileSync(join(network.folder, path), String(value));
    return {
      driver: 'file',
      path,
      ...(path === 'heat' ? { unit: '°C', feeds: { heat: 'value' } } : { feeds: { level: 'value' } }),
    };
  });
  await network.enrol('a', { data, sensors, combine: { level: 'sum' } });
  await eventually(async () => expect((await askLastUsed(data))?.survey[0]?.value).toBe(70.5));
  expect(statSync(join(data, 'agent.sock')).mode & 0o777).toBe(0o600);

  const used = (...flags) => odin(['sensors', 'used', '--data', data, ...flags]);
  const [plain, json] = await Promise.all([used(), used('--json')]);
  expect(plain.stdout).toMatch(
    /^round \d+, \d+s ago {3}level: 70.5 \(sum of 40.5, 30; counts as 50\) {3}heat: no reading\n$/,
  );
  expect(plain.stderr).toMatch(/^file heat: no reading: .*error code/);
  expect(JSON.parse(json.stdout)).toMatchObject({
    readings: { level: 70.5, heat: null },
    terms: { level: [40.5, 30] },
    clampedTo: { level: 50 },
    reasons: { heat: expect.stringMatching(/error code/) },
  });
  expect(network.logged.join()).not.toMatch(/[47]0\.5\b/);

  await network.stop('a');
  expect(existsSync(join(data, 'agent.sock'))).toBe(false);
  await expect(askLastUsed(data)).rejects.toThrow(/no agent answers/);
});

test('a round takes the mean of an embedded sensor, and the commands say so', async () => {
  const level = { min: -50, max: 50 };
  const network = await startNetwork(['a', 'b', 'c'], { channels: { level: { ...level, average: '2s' } } });
  const [record] = await network.round(['a', 'b', 'c'], { decision: true, contributors: 3 });
  expect(record.question).toMatch(/averaged over 2 s/);

  network.edit({ channels: { level: { ...level, average: '1h' } } });
  await network.round(['a'], { decision: null, question: 'Is the mean level, averaged over 1 h, above 0?' });
  const data = join(network.folder, 'a');
  await eventually(async () => expect((await askLastUsed(data)).survey[0].average?.latest).toBe(10));
  const used = await odin(['sensors', 'used', '--data', data]);
  expect(used.stdout).toMatch(/level: no reading \(mean over 1 h; now 10\)\n$/);
  expect(used.stderr).toBe('level: no reading: a mean needs readings for half of its window\n');

  writeFileSync(join(network.folder, 'level'), '7');
  const file = join(network.folder, 'a.yaml');
  writeFileSync(file, 'data: a\nsensors: [{ driver: file, path: level, feeds: { level: value } }]');
  const read = await odin(['sensors', 'read', '--once', '-c', file]);
  expect([read.code, read.stdout]).toEqual([0, 'level: 7 (a round takes the mean over 1 h)\n']);
});
