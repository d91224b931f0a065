import { existsSync, statSync } from 'node:fs';
import { Command } from 'commander';
import { readDocument } from '../../config/document.js';
import type { Environment } from '../../config/environment.js';
import type { Loaded } from '../../config/load.js';
import { childOf } from '../../config/schema-walk.js';
import { Refusal } from '../../input/refusal.js';
import { harmless } from '../../input/text.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { asOwner } from '../check/data-folder.js';
import { checkHub } from '../check/hub.js';
import { checkNetwork } from '../check/network.js';
import { checkNode } from '../check/node.js';
import { ok, problem, type Verdict, warning } from '../check/verdict.js';
import { draftRoster } from '../lib/enrolment/draft.js';
import { keyStoreFile } from '../lib/enrolment/key-store.js';
import { type Network, readNetwork } from '../lib/settings/network-file.js';
import { loadNodeConfig, type NodeConfig } from '../lib/settings/node-config.js';
import { exitWhenPrinted } from './exit.js';
import { environmentWith, type SettingFlags, withSettings } from './flags.js';
import { HUB, located, MEMBER } from './installed.js';

interface Flags extends SettingFlags {
  network?: string;
  json?: boolean;
}

const USUAL_NETWORK = 'network.yaml';

/** The hub's commands take network.yaml with -c, so this one does too. A pipe can be read only once. */
function isNetworkFile(file: string): boolean {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return false;
  return childOf(readDocument(file).content, 'channels') !== undefined;
}

/** Undefined where there is neither a node.yaml nor any other sign of a node. */
function nodeIfAny(file: string | undefined, env: Environment): Loaded<NodeConfig> | undefined {
  const config = loadNodeConfig(file, env);
  const { data, join, roster } = config.value;
  const hasFile = /:\d+$/.test(config.where([]));
  return hasFile || join || roster || existsSync(keyStoreFile(data)) ? config : undefined;
}

const doubtsIn = ({ warnings = [] }: Loaded<unknown>): Verdict[] => warnings.map(warning);

async function* checkNodeFile(config: Loaded<NodeConfig>, planned?: Roster): AsyncGenerator<Verdict> {
  yield* doubtsIn(config);
  yield* checkNode(config, planned);
}

function* checkFile(file: string, env: Environment, isOnHub: boolean = true): Generator<Verdict, Network> {
  const read = readNetwork(file, env);
  const network = isOnHub ? yield* asOwner(read, file, () => readNetwork(file, env)) : read;
  const found = [...doubtsIn(network), ...checkNetwork(network), ...(isOnHub ? checkHub(network) : [])];
  if (!found.some(({ status }) => status === 'problem')) yield ok(`${file} is valid`);
  yield* found;
  return network.value;
}

async function* verdicts(flags: Flags): AsyncGenerator<Verdict> {
  const env = environmentWith(flags);
  const { network, config } = flags;
  try {
    if (network !== undefined && config !== undefined) {
      // The variables are the node's.
      const planned = draftRoster(yield* checkFile(network, {}, false), [], 0);
      const load = (): Loaded<NodeConfig> => loadNodeConfig(config, env);
      return yield* checkNodeFile(yield* asOwner(load(), config, load), planned);
    }
    if (network !== undefined) return yield* checkFile(network, env);
    const file = config ?? (env.ODIN_CONFIG || undefined);
    if (file !== undefined && isNetworkFile(file)) return yield* checkFile(file, env);
    const node = nodeIfAny(file, env);
    if (node) return yield* checkNodeFile(yield* asOwner(node, file, () => loadNodeConfig(file, env)));
    if (existsSync(USUAL_NETWORK)) return yield* checkFile(USUAL_NETWORK, env);
    throw new Refusal('there is no node.yaml or network.yaml here: name the file with -c');
  } catch (error) {
    yield problem(error);
  }
}

export const command = withSettings(new Command('check'), 'node.yaml')
  .description("check a node's settings, devices and broker, or a network's rules; exit 1 on a problem")
  .option('--network <file>', 'check this network.yaml instead; with --config, check the node against it')
  .option('--roster <file>', 'with no set-up service: the shared network.yaml (env: ODIN_ROSTER)')
  .option('--broker <url>', "try the broker here, not at the token's address (env: ODIN_BROKER_URL)")
  .option('--json', 'print JSON Lines')
  .addHelpText('after', '\nExamples:\n  odin check -c node.yaml\n  odin check --network network.yaml')
  .allowExcessArguments()
  .action(async (flags: Flags, { args }: Command) => {
    if (args.length > 0) throw new Refusal('name the file with -c, as in "odin check -c node.yaml"');
    for await (const verdict of verdicts(flags.network === undefined ? located(flags, MEMBER, HUB) : flags)) {
      if (verdict.status === 'problem') process.exitCode = 1;
      const line = flags.json ? JSON.stringify(verdict) : `${verdict.status.padEnd(8)} ${verdict.message}`;
      process.stdout.write(`${harmless(line)}\n`);
    }
    exitWhenPrinted();
  });
