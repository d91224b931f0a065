import { Command } from 'commander';
import { revoke } from '../setup/operator.js';
import { type SettingFlags, withSettings } from './flags.js';
import { openHub } from './open-hub.js';

export const command = withSettings(new Command('revoke'), 'network.yaml')
  .description('remove a member, an invitation or a viewer')
  .argument('<name>', 'its name')
  .addHelpText('after', '\nExample:\n  odin revoke house-3')
  .action((name: string, flags: SettingFlags) => {
    const [network, hub] = openHub(flags);
    const asked = revoke(network, hub, name);
    const elsewhere = network.hasOtherBroker ? ' Remove its login from your broker too.' : '';
    process.stdout.write(`Revoked ${name}.${elsewhere}\n`);
    if (asked.length > 0)
      process.stderr.write(
        `With p256 it could keep its neighbours' secrets, so these get new keys: ${asked.join(', ')}.\n`,
      );
  });
