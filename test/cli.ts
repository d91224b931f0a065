import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';

export const cli = resolve(process.env.ODIN_TEST_CLI ?? 'dist/services/cli/main.js');

/** Starts `odin` as a process of its own. `ended` gives its exit code and all that it printed. */
export function launch(args, env = {}, cwd = undefined, program = cli) {
  const child = spawn(process.execPath, [program, ...args], { env: { ...process.env, ...env }, cwd });
  const printed = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      printed[stream] += text;
    });
  }
  const ended = once(child, 'close').then(([code]) => ({ code, ...printed }));
  function kill(signal = 'SIGTERM') {
    child.kill(signal);
    return ended;
  }
  return { child, printed, ended, kill };
}

export function odin(args, env, cwd) {
  return launch(args, env, cwd).ended;
}
