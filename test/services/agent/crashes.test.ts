import { mkdirSync, watch } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually } from '../../network.js';
import { houses, machines } from '../../processes.js';
import { slowTest } from '../../slow.js';

const three = houses(1, 2, 3);
const four = houses(1, 2, 3, 4);

/** Counts in rounds, not in time. The period leaves a busy machine room. */
test('decisions resume within two rounds of kill -9, a freeze and a thaw', async () => {
  const { running, start, enrol, view } = await machines({ period: '1500ms' });
  start('broker');
  start('setup');
  for (const name of four) await enrol(name, -2);
  const { round, held, records } = await view();
  const heldBy = (kind, name) => held.get(`odin/elm-street/${kind}/${name}`);
  const signal = (name, what) => running.get(name).child.kill(what);
  async function resumes(names, expected = { decision: true, contributors: names.length }) {
    const current = Math.max(...records.map((record) => record.round)) + 1;
    const found = await round(names, expected);
    expect(found[0].round).toBeLessThanOrEqual(current + 2);
    return found;
  }
  await round(four, { decision: true, contributors: 4 });

  signal('setup', 'SIGKILL');
  signal('house-4', 'SIGKILL');
  await resumes(three);
  expect(heldBy('status', 'house-4')).toBe('offline');

  signal('house-3', 'SIGSTOP');
  const [{ reason }] = await resumes(houses(1, 2), { decision: null, contributors: 2 });
  expect(reason).toBe('too few readings: 2 of the 3 needed; offline: house-4; not heard from: house-3');
  expect(heldBy('decision/frost', 'house-1')).toBe('None');
  signal('house-3', 'SIGCONT');
  await resumes(three);

  start('house-4');
  await eventually(() => expect(heldBy('status', 'house-4')).toBe('online'));
  await resumes(four);

  await running.get('broker').kill('SIGKILL');
  signal('house-4', 'SIGKILL');
  await eventually(() => expect(held.size).toBe(0));
  start('broker');
  await eventually(() =>
    expect(three.map((name) => heldBy('status', name)).join()).toBe('online,online,online'),
  );
  await resumes(three);
  expect([heldBy('status', 'house-4'), heldBy('decision/frost', 'house-4')]).toEqual(['offline', 'None']);
  expect(records.filter(({ decision }) => decision === false)).toEqual([]);
});

slowTest('kill -9 during each write of keys loses nothing', async () => {
  const { root, start, wire, run, view } = await machines({ mode: 'relay' });
  /** Kills the program as the draft of that file appears, and starts it again. */
  async function killWriting(name, folder, draft, command = undefined) {
    const path = join(root, folder);
    mkdirSync(path, { recursive: true });
    const { child, ended } = start(name, command);
    const watcher = watch(path, (_, file) => file?.startsWith(draft) && child.kill('SIGKILL'));
    const { code, stderr } = await ended;
    watcher.close();
    expect(code, stderr).toBeNull();
  }
  await killWriting('setup', 'hub/odin-data', 'service.json.');
  await killWriting('broker', 'hub/odin-data', 'certificate.json.');
  start('broker');
  const commands = {};
  for (const name of three) {
    wire(name, -2);
    commands[name] = `odin agent --join ${await run('hub', `odin invite ${name}`)}`;
  }
  await killWriting('house-1', 'house-1/odin-data', 'enrolling.json.', commands['house-1']);
  start('house-1', commands['house-1']);
  await killWriting('setup', 'hub/odin-data/members', 'house-1.json.');
  start('house-2', commands['house-2']);
  await killWriting('setup', 'hub/odin-data', 'roster.json.');
  start('setup');
  await killWriting('house-3', 'house-3/odin-data', 'keys.json.', commands['house-3']);
  await killWriting('house-3', 'house-3/odin-data', 'keys.json.', commands['house-3']);
  start('house-3', commands['house-3']);
  const { round } = await view();
  await round(three, { decision: true, contributors: 3 });
});
