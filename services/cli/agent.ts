import { Command } from 'commander';
import { Refusal } from '../../input/refusal.js';
import { runAgent } from '../agent/agent.js';
import { cardFor } from '../lib/enrolment/identity.js';
import { loadNodeConfig } from '../lib/settings/node-config.js';
import { forgetfulness } from '../lib/storage/faults.js';
import { environmentWith, type SettingFlags, withHealth, withSettings } from './flags.js';
import { MEMBER, noteIfAstray } from './installed.js';
import { aborted, createLog, interruption, uncaughtError } from './lifetime.js';
import { nameFlag } from './viewer-flags.js';

export const command = withHealth(withSettings(new Command('agent'), 'node.yaml'))
  .description('run one member: read its sensors, take part in each round, and publish its decisions')
  .option('--join <token>', 'enrol with a token from "odin invite" (env: ODIN_JOIN)')
  .option(
    '--broker <url>',
    "reach the broker here, not at the token's address; commas separate several (env: ODIN_BROKER_URL)",
  )
  .option(
    '--card <name>',
    "with no set-up service: make this node's keys, print its line for network.yaml, and exit",
  )
  .option('--renew', 'with --card: make new keys, which take over once network.yaml lists their line')
  .option(
    '--roster <file>',
    'with no set-up service: the network.yaml that the members share (env: ODIN_ROSTER)',
  )
  .addHelpText('after', '\nExample:\n  odin agent --config node.yaml --join odin1.…')
  .action(async (flags: SettingFlags & { card?: string; renew?: boolean }) => {
    const config = loadNodeConfig(flags.config, environmentWith(flags));
    const name = nameFlag('--card', flags.card);
    if (name !== undefined) {
      const { localKeyMaker } = await import('../lib/enrolment/key-maker.js');
      const { data, consent } = config.value;
      const kind = flags.renew ? 'renewed' : consent === 'ask' ? 'signed' : 'plain';
      process.stdout.write(`${name}: ${await cardFor(name, data, localKeyMaker, kind)}\n`);
      return;
    }
    if (flags.renew)
      throw new Refusal(
        '--renew goes with --card; with a set-up service, run "odin setup rotate" on the hub',
      );
    noteIfAstray(MEMBER, config.value.data);
    const log = createLog();
    const risk = forgetfulness(config.value.data);
    if (risk) log.warn(risk);
    const failed = uncaughtError(log);
    const signal = interruption(failed);
    try {
      const agent = await runAgent({ config, log, signal, ownsProcess: true });
      await Promise.race([aborted(signal), agent.stopped]);
      await agent.stop();
    } catch (error) {
      if (error !== signal.reason) throw error;
    }
    failed.throwIfAborted();
    // A user's own sensor may have left a timer or a socket open.
    process.exit();
  });
