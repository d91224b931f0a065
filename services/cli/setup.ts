import { Command } from 'commander';
import { startSetup } from '../index.js';
import type { Hub } from '../setup/hub.js';
import { refuseWithoutService, rotate } from '../setup/operator.js';
import { enact, statusText } from '../setup/status.js';
import { environmentWith, type SettingFlags, withHealth, withSettings } from './flags.js';
import { aborted, createLog, interruption } from './lifetime.js';
import { openHub } from './open-hub.js';

function serviceHub(self: Command): Hub {
  const [network, hub] = openHub(self.optsWithGlobals());
  refuseWithoutService(network);
  return hub;
}

const rotateCommand = withSettings(new Command('rotate'), 'network.yaml')
  .description('ask one member, or all, to replace their keys')
  .argument('[name]', 'the member')
  .addHelpText('after', '\nExample:\n  odin setup rotate house-3')
  .action((name: string | undefined, _flags: SettingFlags, self: Command) => {
    const asked = rotate(...openHub(self.optsWithGlobals()), name);
    process.stdout.write(`Asked for new keys: ${asked.join(', ') || 'nobody, since nobody has enrolled'}.\n`);
  });

const statusCommand = withSettings(new Command('status'), 'network.yaml')
  .description('show the change that is staged or held back, and for whom it waits')
  .addHelpText('after', '\nExample:\n  odin setup status')
  .action((_flags: SettingFlags, self: Command) => {
    process.stdout.write(statusText(serviceHub(self)));
  });

const enactCommand = withSettings(new Command('enact'), 'network.yaml')
  .description('put the staged change into force, without the members that have yet to accept it')
  .addHelpText('after', '\nExample:\n  odin setup enact')
  .action((_flags: SettingFlags, self: Command) => {
    const absent = enact(serviceHub(self)).join(', ');
    process.stdout.write(`Ordered the staged change into force. Out until they accept it: ${absent}.\n`);
  });

export const command = withHealth(withSettings(new Command('setup'), 'network.yaml'))
  .description('run the set-up service: enrol members, sign the roster and pass out keys')
  .option('--broker <url>', 'reach the broker here; commas separate several (env: ODIN_BROKER_URL)')
  .addCommand(rotateCommand)
  .addCommand(statusCommand)
  .addCommand(enactCommand)
  .addHelpText('after', '\nExample:\n  odin setup --config network.yaml')
  .action(async (flags: SettingFlags) => {
    const signal = interruption();
    const setup = await startSetup({ config: flags.config, env: environmentWith(flags), log: createLog() });
    await aborted(signal);
    await setup.stop();
  });
