#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import { messageOf, Refusal } from '../../input/refusal.js';
import { harmless } from '../../input/text.js';

/** Loaded on demand, so that each command pays only for its own libraries. */
const commands: Record<string, () => Promise<{ command: Command }>> = {
  demo: () => import('./demo.js'),
  init: () => import('./init.js'),
  agent: () => import('./memory-flags.js').then(() => import('./agent.js')),
  terms: () => import('./terms.js'),
  hub: () => import('./hub.js'),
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
const { version, description, engines } = JSON.parse(readFileSync(manifest, 'utf8')) as {
  version: string;
  description: string;
  engines: { node: string };
};

/** On an old Node a library fails to load, in words that do not name the cause. */
function explainOldNode(error: unknown): never {
  const [found, least] = [process.versions.node, engines.node.replace('>=', '')];
  if (found.localeCompare(least, 'en', { numeric: true }) >= 0) throw error;
  const page = fileURLToPath(new URL('docs/guides/install.md', manifest));
  throw new Refusal(
    `this is Node ${found}, and ODIN needs ${least} or later: ${page} says how to install it`,
  );
}

const program = new Command('odin')
  .description(description)
  .version(version)
  .enablePositionalOptions()
  .addHelpText('after', '\nExamples:\n  odin demo\n  odin init hub 192.168.1.10');

// A reader that has seen enough, such as `head`, is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

try {
  const named = Object.entries(commands).filter(([name]) => name === process.argv[2]);
  for (const [, load] of named.length > 0 ? named : Object.entries(commands)) {
    program.addCommand((await load().catch(explainOldNode)).command);
  }
  await program.parseAsync();
} catch (error) {
  const isDefect = !(error instanceof Refusal) && process.env.ODIN_LOG_LEVEL === 'debug';
  const text = (isDefect && error instanceof Error && error.stack) || messageOf(error);
  process.stderr.write(`odin: ${text.split('\n').map(harmless).join('\n      ')}\n`);
  process.exit(process.exitCode || 1);
}
