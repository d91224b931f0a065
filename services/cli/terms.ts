import { Command } from 'commander';
import { acceptTerms, showTerms } from '../lib/consent/operator.js';
import { loadNodeConfig } from '../lib/settings/node-config.js';
import { environmentWith, type SettingFlags, withSettings } from './flags.js';

export const command = withSettings(new Command('terms'), 'node.yaml')
  .description('show what the network asks of this member, what has changed, and who could read it')
  .option('--accept', 'accept exactly the terms that were last shown; the agent may be running')
  .option('--roster <file>', 'with no set-up service: the shared network.yaml (env: ODIN_ROSTER)')
  .addHelpText('after', '\nExamples:\n  odin terms\n  odin terms --accept')
  .action(async (flags: SettingFlags & { accept?: boolean }) => {
    const config = loadNodeConfig(flags.config, environmentWith(flags)).value;
    process.stdout.write(await (flags.accept ? acceptTerms : showTerms)(config));
  });
