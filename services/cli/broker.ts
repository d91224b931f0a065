import { Command, Option } from 'commander';
import { fingerprintOf } from '../../broker/fingerprint.js';
import { mosquittoAcl } from '../../broker/server/mosquitto-acl.js';
import { identitiesOf } from '../broker/accounts.js';
import { startBroker } from '../index.js';
import { environmentWith, type SettingFlags, withHealth, withSettings } from './flags.js';
import { aborted, createLog, interruption } from './lifetime.js';
import { openHub } from './open-hub.js';

const PRINTS = ['acl', 'certificate', 'fingerprint'] as const;

async function printed(what: (typeof PRINTS)[number], flags: SettingFlags): Promise<string> {
  const [network, hub] = openHub(flags);
  if (what === 'acl') return mosquittoAcl(network.name, identitiesOf(network, hub.people()));
  const { cert } = await hub.certificate();
  return what === 'certificate' ? cert : `${fingerprintOf(cert)}\n`;
}

export const command = withHealth(withSettings(new Command('broker'), 'network.yaml'))
  .description("run the network's MQTT broker, with TLS for members and an account for everyone")
  .addOption(
    new Option(
      '--print <what>',
      "print an ACL file for Mosquitto, or this broker's certificate, and exit",
    ).choices(PRINTS),
  )
  .addHelpText(
    'after',
    '\nExamples:\n  odin broker --config network.yaml\n  odin broker --print acl > odin.acl',
  )
  .action(async (flags: SettingFlags & { print?: (typeof PRINTS)[number] }) => {
    if (flags.print) {
      process.stdout.write(await printed(flags.print, flags));
      return;
    }
    const signal = interruption();
    const broker = await startBroker({ config: flags.config, env: environmentWith(flags), log: createLog() });
    await aborted(signal);
    await broker.stop();
  });
