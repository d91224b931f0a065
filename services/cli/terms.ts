import { Command } from 'commander';
import { Refusal } from '../../input/refusal.js';
import { acceptTerms, showTerms } from '../lib/consent/operator.js';
import { readKeyStore } from '../lib/enrolment/key-store.js';
import { loadNodeConfig } from '../lib/settings/node-config.js';
import { environmentWith, type SettingFlags, withSettings } from './flags.js';
import { located, MEMBER, pointerTo } from './installed.js';

export const command = withSettings(new Command('terms'), 'node.yaml')
  .description('show what the network asks of this member, what has changed, and who could read it')
  .option('--accept', 'accept exactly the terms that were last shown; the agent may be running')
  .option('--roster <file>', 'with no set-up service: the shared network.yaml (env: ODIN_ROSTER)')
  .addHelpText('after', '\nExamples:\n  odin terms\n  odin terms --accept')
  .action(async (given: SettingFlags & { accept?: boolean }) => {
    const flags = located(given, MEMBER);
    const config = loadNodeConfig(flags.config, environmentWith(flags)).value;
    if (!config.roster && !readKeyStore(config.data)) {
      throw new Refusal(
        `${config.data} has no keys, so no member has joined from there: run this in the agent's folder, or give its -c and --data.${pointerTo(MEMBER, config.data)}`,
      );
    }
    process.stdout.write(await (flags.accept ? acceptTerms : showTerms)(config));
  });
