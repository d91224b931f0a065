#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { messageOf, Refusal } from '../../input/refusal.js';

/** Loaded on demand, so that each command pays only for its own libraries. */
const commands: Record<string, () => Promise<{ command: Command }>> = {
  demo: () => import('./demo.js'),
  agent: () => import('./frugal.js').then(() => import('./agent.js')),
  broker: () => import('./broker.js'),
  setup: () => import('./setup.js'),
  invite: () => import('./invite.js'),
  revoke: () => import('./revoke.js'),
  sensors: () => import('./sensors.js'),
  watch: () => import('./watch.js'),
  monitor: () => import('./monitor.js'),
  simulate: () => import('./simulate.js'),
  check: () => import('./check.js'),
};

const manifest = new URL('../../../package.json', import.meta.url);
const { version, description } = JSON.parse(readFileSync(manifest, 'utf8')) as Record<string, string>;

const program = new Command('odin')
  .description(description ?? '')
  .version(version ?? '')
  .enablePositionalOptions()
  .addHelpText('after', '\nExample:\n  odin demo');

// A reader that has seen enough, such as `head`, is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

try {
  const named = Object.entries(commands).filter(([name]) => name === process.argv[2]);
  for (const [, load] of named.length > 0 ? named : Object.entries(commands)) {
    program.addCommand((await load()).command);
  }
  await program.parseAsync();
} catch (error) {
  const isDefect = !(error instanceof Refusal) && process.env.ODIN_LOG_LEVEL === 'debug';
  process.stderr.write(`odin: ${isDefect && error instanceof Error ? error.stack : messageOf(error)}\n`);
  process.exit(process.exitCode || 1);
}
