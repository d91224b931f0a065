import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { cli } from '../../cli.js';
import { eventually, startNetwork } from '../../network.js';
import { board } from '../../sensors/board.js';

/** It fails on a cue, holds a timer that would keep the process alive, and stops only when it is let. */
const SENSOR = `import { existsSync } from 'node:fs';
const has = (name) => existsSync(new URL(name, import.meta.url));
process.on('SIGUSR2', () => {
  if (!has('reject')) throw new Error('boom');
  Promise.reject(new Error('boom'));
});
setInterval(() => {}, 1000);
export default {
  quantities: { level: '' },
  read: () => ({ level: 10 }),
  async stop() {
    while (!has('let')) await new Promise((resolve) => setTimeout(resolve, 20));
  },
};`;

test('a hang-up, an uncaught error and a rejection each end the agent in good order', async () => {
  const network = await startNetwork(['b', 'c']);
  const path = (name) => join(network.folder, name);
  const sensors = [{ driver: 'module', path: 'sensor.mjs', timeout: '1m', feeds: { level: 'level' } }];
  writeFileSync(path('sensor.mjs'), SENSOR);
  writeFileSync(path('a.yaml'), stringify({ data: 'a', join: await network.token('a'), sensors }));
  const shown = () => ['decision/high', 'status'].map((part) => network.held.get(`odin/test/${part}/a`));

  async function end(signal, log) {
    rmSync(path('let'), { force: true });
    const stderr = openSync(log, 'w');
    const child = spawn(process.execPath, [cli, 'agent', '-c', path('a.yaml')], {
      stdio: ['ignore', 'ignore', stderr],
    });
    closeSync(stderr);
    onTestFinished(() => child.kill('SIGKILL'));
    const exit = once(child, 'exit');
    await eventually(() => expect(shown()).toEqual(['ON', 'online']));
    child.kill(signal);
    await eventually(() => expect(shown()).toEqual(['None', 'offline']));
    // A terminal that closes hangs up twice.
    child.kill('SIGHUP');
    expect(child.exitCode).toBeNull();
    writeFileSync(path('let'), '');
    return (await exit)[0];
  }

  // Each write to /dev/full fails, as it does to a terminal that has gone.
  expect(await end('SIGHUP', existsSync('/dev/full') ? '/dev/full' : path('log'))).toBe(0);
  for (const cue of ['throw', 'reject']) {
    writeFileSync(path(cue), '');
    expect(await end('SIGUSR2', path('log'))).toBe(1);
    expect(readFileSync(path('log'), 'utf8')).toMatch(
      /sensor\.mjs.*\nodin: stopped after an uncaught error: boom\n$/s,
    );
  }
});

/** Runs a command in a terminal, closes that on a line of input, and prints how the command ended. */
const TERMINAL = `import os, pty, sys
pid, terminal = pty.fork()
if pid == 0: os.execv(sys.argv[1], sys.argv[1:])
sys.stdin.readline()
os.close(terminal)
print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))`;

test.skipIf(spawnSync('python3', ['-c', 'import pty']).status !== 0)(
  'an agent whose terminal closes exits with 0 (needs python3)',
  async () => {
    const network = await startNetwork([]);
    const flags = ['--data', join(network.folder, 'a'), '--join', await network.token('a')];
    const child = spawn('python3', ['-c', TERMINAL, process.execPath, cli, 'agent', ...flags]);
    onTestFinished(() => void child.stdin.end());
    await eventually(() => expect(network.held.get('odin/test/status/a')).toBe('online'));
    child.stdin.end();
    expect((await child.stdout.toArray()).join('')).toBe('0\n');
  },
);

test("an output follows the node's own reading, and goes safe at the first moment of a stop", async () => {
  const network = await startNetwork(['b', 'c']);
  const pi = board();
  const outputs = [{ rule: 'high', pin: 27, onlyIf: { channel: 'level', above: 20 } }];
  const agent = await network.enrol('a', { ports: pi.ports, outputs });
  await network.round(['a'], { decision: true });
  expect(pi.pin(27).driven).toEqual([0]);
  network.levels.a = 30;
  await eventually(() => expect(pi.pin(27).driven.at(-1)).toBe(1));
  const stopping = agent.stop();
  expect(pi.pin(27).driven.at(-1)).toBe(0);
  await stopping;
});
