import { closeSync, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Command } from 'commander';
import { messageOf, Refusal } from '../../input/refusal.js';
import { scan } from '../../sensors/scan.js';
import { realPorts } from '../agent/home/ports.js';
import { hubAddressOf } from '../lib/settings/hub-address.js';
import { loadNetwork, networkFileOf } from '../lib/settings/network-file.js';
import { loadNodeConfig } from '../lib/settings/node-config.js';
import { hubStarter, memberStarter, VIRTUAL_SCAN } from '../lib/settings/starters.js';
import { handOver, isRoot, makeFolder } from '../lib/storage/owner.js';
import { publicUrlsOf } from '../setup/operator.js';
import { createLog } from './lifetime.js';
import { nameFlag } from './viewer-flags.js';

const print = (...lines: string[]): void => void process.stdout.write(`${lines.join('\n')}\n`);

function create(file: string, text: string): void {
  try {
    makeFolder(dirname(file), 0o777);
    const descriptor = openSync(file, 'wx');
    handOver(descriptor, dirname(file));
    writeFileSync(descriptor, text);
    closeSync(descriptor);
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    throw new Refusal(
      code === 'EEXIST' && syscall === 'open'
        ? `${file} exists, and is left as it is: edit it, or name a new file with -c`
        : `cannot write ${file} (${messageOf(error)}): name a file in a folder that this user may write to`,
    );
  }
}

function hub(given: string | undefined, flags: { name: string; config?: string }): void {
  const file = networkFileOf(flags.config, process.env);
  nameFlag('--name', flags.name);
  const address = given === undefined ? undefined : hubAddressOf(given, isRoot());
  create(file, hubStarter(flags.name, address));
  print(
    `Wrote ${file}, with one rule: is the mean temperature below 1 °C? Edit it to ask your own.`,
    `Members will look for this hub at ${publicUrlsOf(loadNetwork(file, {})).join(' or ')}.`,
    ...(address?.advice ? [address.advice] : []),
    'Next, beside it: run "odin hub", then "odin invite NAME NAME …" with a name for each member.',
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
    // With a sensor found, the hints are in the file alone.
    ...(fed.length > 0 ? [] : found.hints),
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
        'where members reach this machine: a host, host:port, or the wss:// URL of a proxy; by default its host name',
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
