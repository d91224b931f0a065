import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import * as exported from '../../services/index.js';
import { eventually, startNetwork } from '../network.js';

test('the package exports three functions', () => {
  expect(Object.keys(exported).sort()).toEqual(['startAgent', 'startBroker', 'startSetup']);
});

test("the manual's program takes part, and ends when it is stopped", async () => {
  const [, program] = /```js\n(.*?)```/s.exec(readFileSync('docs/reference/embedding.md', 'utf8'));
  const channels = { level: { min: -50, max: 50 }, memory: { unit: 'MB', min: 0, max: 1e7 } };
  const rules = { high: { channel: 'level', above: 0 }, roomy: { channel: 'memory', above: 1 } };
  const network = await startNetwork(['a', 'b', 'c'], { channels, rules });
  const env = { ...process.env, ODIN_JOIN: await network.token('d'), ODIN_DATA: join(network.folder, 'd') };
  const child = spawn(process.execPath, ['--input-type=module'], { env });
  onTestFinished(() => child.kill('SIGKILL'));
  child.stdin.end(program);
  let printed = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      printed += text;
    });
  }
  await eventually(() => expect(printed).toContain('high true\n'));
  await network.round(['a', 'd'], { rule: 'roomy', decision: null, contributors: 1 });
  child.kill();
  expect(await once(child, 'exit')).toEqual([0, null]);
});
