import { Command, Option } from 'commander';
import { NAME, NAME_RULE } from '../../input/name.js';
import { Refusal } from '../../input/refusal.js';
import { invite, inviteViewer, publicUrlsOf } from '../setup/operator.js';
import { duration, type SettingFlags, withSettings } from './flags.js';
import { note } from './installed.js';
import { openHub } from './open-hub.js';

const DAY = 86_400_000;

interface Flags extends SettingFlags {
  viewer?: boolean;
  expires: number;
}

/** Before any is invited, since a new token ends the name's earlier one. */
function checkNames(names: string[]): void {
  for (const [index, name] of names.entries()) {
    if (!NAME.test(name)) throw new Refusal(`${JSON.stringify(name)} is not valid: ${NAME_RULE}`);
    if (names.indexOf(name) < index)
      throw new Refusal(`${name} is named twice: give each member its own name`);
  }
}

async function run(names: string[], flags: Flags): Promise<void> {
  checkNames(names);
  const [network, hub] = openHub(flags);
  const isOne = names.length === 1;
  for (const name of names) {
    const secret = flags.viewer
      ? inviteViewer(network, hub, name)
      : await invite(network, hub, name, flags.expires);
    // Each at once, so that none is lost if a later name is refused.
    process.stdout.write(isOne ? `${secret}\n` : `${name}: ${secret}\n`);
  }
  if (flags.viewer) {
    const what = isOne
      ? `That is the password of the read-only account ${names[0]}`
      : 'Those are passwords of read-only accounts';
    return note(`${what}. The hub keeps no copy.`);
  }
  const until = new Date(Date.now() + flags.expires).toISOString().replace(/\.\d+/, '');
  const lets = isOne ? `That token lets ${names[0]}` : 'Each token lets its member';
  note(`${lets} join once, at ${publicUrlsOf(network).join(' or ')}, until ${until}.`);
  note('Send it privately. On that Pi, run "odin init member", and then: odin agent --join TOKEN');
}

export const command = withSettings(new Command('invite'), 'network.yaml')
  .description('print a single-use token for each new member, or the password of a read-only account')
  .argument('<names...>', "the members' or the viewers' names; with several, each line starts with its name")
  .option('--viewer', 'make a read-only account, for Home Assistant, odin monitor or mosquitto_sub')
  .addOption(
    new Option('--expires <duration>', 'how long a token lasts')
      .argParser(duration)
      .default(DAY, '24h')
      .conflicts('viewer'),
  )
  .addHelpText('after', '\nExamples:\n  odin invite house-1 house-2\n  odin invite --viewer home-assistant')
  .action(run);
