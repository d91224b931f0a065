import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Command } from 'commander';
import { brokerUrlSchema } from '../../broker/client/target.js';
import { hostAndPort } from '../../input/host.js';
import { messageOf, Refusal } from '../../input/refusal.js';
import { scan } from '../../sensors/scan.js';
import { realPorts } from '../agent/home/ports.js';
import { loadNetwork, networkFileOf } from '../lib/settings/network-file.js';
import { loadNodeConfig } from '../lib/settings/node-config.js';
import { hubStarter, memberStarter, VIRTUAL_SCAN } from '../lib/settings/starters.js';
import { publicUrlsOf } from '../setup/operator.js';
import { createLog } from './lifetime.js';
import { nameFlag } from './viewer-flags.js';

const print = (...lines: string[]): void => void process.stdout.write(`${lines.join('\n')}\n`);

function create(file: string, text: string): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text, { flag: 'wx' });
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    throw new Refusal(
      code === 'EEXIST' && syscall === 'open'
        ? `${file} exists, and is left as it is: edit it, or name a new file with -c`
        : `cannot write ${file} (${messageOf(error)}): name a file in a folder that this user may write to`,
    );
  }
}

function urlOf(address: string): string {
  const url = `mqtts://${hostAndPort(address, 8883)}`;
  if (/^mqtts:\/\/(\w[\w.-]*|\[[\da-f:]+\]):8883$/i.test(url) && brokerUrlSchema.safeParse(url).success)
    return url;
  throw new Refusal('give the address alone, such as 192.168.1.10 or hub.local: no mqtts:// and no port');
}

function hub(address: string | undefined, flags: { name: string; config?: string }): void {
  const file = networkFileOf(flags.config, process.env);
  nameFlag('--name', flags.name);
  create(file, hubStarter(flags.name, address === undefined ? undefined : urlOf(address)));
  print(
    `Wrote ${file}, with one rule: is the mean temperature below 1 °C? Edit it to ask your own.`,
    `Members will look for this hub at ${publicUrlsOf(loadNetwork(file, {})).join(' or ')}.`,
    'Next, beside it: run "odin broker" and "odin setup", then "odin invite NAME" for each member.',
  );
}

async function member(flags: { virtual?: boolean; config?: string }): Promise<void> {
  const file = flags.config ?? (process.env.ODIN_CONFIG || 'node.yaml');
  const found = flags.virtual ? VIRTUAL_SCAN : await scan(realPorts(createLog()));
  create(file, memberStarter(found));
  const fed = loadNodeConfig(file, {}).value.sensors.flatMap(({ driver, feeds }) =>
    Object.keys(feeds).map((channel) => `${channel} (${driver})`),
  );
  print(
    ...found.hints,
    fed.length > 0
      ? `Wrote ${file}. It feeds these channels, which the network must have: ${fed.join(', ')}.`
      : `Wrote ${file}, with no sensor, since none was found. Until you add one, this member gives no reading.`,
    'Next, beside it: run "odin agent --join TOKEN", with a token from "odin invite" on the hub.',
  );
}

function role(name: string, file: string): Command {
  return new Command(name).option(
    '-c, --config <file>',
    `the file to write, by default ./${file} (env: ODIN_CONFIG)`,
  );
}

export const command = new Command('init')
  .description('write a commented starter file for a hub or a member; it overwrites nothing')
  .addCommand(
    role('hub', 'network.yaml')
      .description('write network.yaml')
      .argument(
        '[address]',
        'the IP address or name at which members reach this machine; by default its host name',
      )
      .option('--name <name>', "the network's name, which cannot change later", 'home')
      .action(hub),
  )
  .addCommand(
    role('member', 'node.yaml')
      .description("write node.yaml, from a scan of this machine's sensors")
      .option('--virtual', 'list a made-up sensor instead, to try ODIN without one')
      .action(member),
  )
  .addHelpText('after', '\nExamples:\n  odin init hub 192.168.1.10 --name elm-street\n  odin init member');
