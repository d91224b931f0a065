import { Command, Option } from 'commander';
import type { Logger } from 'pino';
import { SERVICE_USERNAME } from '../../broker/access.js';
import type { BrokerTarget } from '../../broker/client/target.js';
import { hostAndPort } from '../../input/host.js';
import { messageOf } from '../../input/refusal.js';
import { runBroker } from '../broker/service.js';
import { startMetrics } from '../lib/reporting/metrics.js';
import { targetOf } from '../lib/settings/broker-section.js';
import { type Network, runOnFile } from '../lib/settings/network-file.js';
import { startMonitor } from '../monitor/monitor.js';
import { Hub } from '../setup/hub.js';
import { inviteViewer, pinOf, publicUrlsOf } from '../setup/operator.js';
import { runSetup } from '../setup/service.js';
import { environmentWith, integer, type SettingFlags, withHealth, withSettings } from './flags.js';
import { HUB, noteIfAstray } from './installed.js';
import { aborted, createLog, interruption } from './lifetime.js';
import { pagePasswordOf, pagePasswordOption } from './page-password.js';

interface Flags extends SettingFlags {
  pageHost: string;
  pagePort: number;
}

interface Page {
  host: string;
  port: number;
  password: string | undefined;
}

interface Part {
  edit?(network: Network): void;
  stop(): Promise<void>;
}

/** The page's account in a network with no set-up service, whose login it would otherwise use. */
const PAGE_VIEWER = 'odin-status-page';

async function pageTarget(network: Network, hub: Hub): Promise<BrokerTarget> {
  const { host, port } = network.listen;
  const login = network.cards
    ? { username: PAGE_VIEWER, password: inviteViewer(network, hub, PAGE_VIEWER) }
    : { username: SERVICE_USERNAME, password: hub.service.password };
  const urls = [`mqtts://${hostAndPort(/^[0.:]+$/.test(host) ? '127.0.0.1' : host, port)}`];
  return targetOf(network.broker, { urls, ...login, fingerprint: await pinOf(network, hub) });
}

function nextStep(network: Network, hub: Hub): string {
  if (network.cards) return 'on each member, run "odin agent --roster network.yaml"';
  return hub.invitations.names().length === 0
    ? 'in another terminal, run "odin invite NAME NAME …", with a name for each member'
    : '"odin setup status" shows what waits, and "odin invite NAME" adds a member';
}

/** Members come first: the hub goes on without a page or a health port that it cannot open. */
async function runHub(given: Network, log: Logger, page: Page): Promise<Required<Part>> {
  noteIfAstray(HUB, given.data);
  const hub = new Hub(given.data, given.name);
  const parts: Part[] = [];
  async function stop(): Promise<void> {
    for (const part of parts.splice(0).reverse()) await part.stop();
  }

  // The broker and the set-up service then join this one server.
  const health = await startMetrics(given.health, {}, () => undefined, log).catch((error: unknown) =>
    log.error(`${messageOf(error)}. The hub runs without it`),
  );
  if (health) parts.push({ stop: health.close });
  const network = health ? given : { ...given, health: { host: given.health.host } };

  try {
    if (!network.hasOtherBroker) parts.push(await runBroker(network, log));
    if (!network.cards) parts.push(await runSetup(network, log));
  } catch (error) {
    await stop();
    throw error;
  }

  let address: string;
  try {
    const target = await pageTarget(network, hub);
    const monitor = await startMonitor({ ...page, target, network: network.name, log });
    parts.push({ stop: monitor.close });
    address = monitor.url;
  } catch (error) {
    address = `none, since ${messageOf(error)} (its settings are --page-host and --page-port)`;
    log.error(`the hub runs without its page: ${messageOf(error)}`);
  }
  process.stdout.write(
    `The hub of ${network.name} is running. Members reach it at ${publicUrlsOf(network).join(' or ')}.\n` +
      `Status page: ${address}\nNext: ${nextStep(network, hub)}.\n`,
  );

  return {
    edit(edited) {
      // The set-up service goes first, since it may refuse the edit.
      for (const part of [...parts].reverse()) part.edit?.(edited);
    },
    stop,
  };
}

export const command = withHealth(withSettings(new Command('hub'), 'network.yaml'))
  .description('run the broker, the set-up service and the status page together')
  .addOption(
    new Option('--page-host <address>', 'where the page listens; beyond loopback it needs a password')
      .env('ODIN_MONITOR_HOST')
      .default('127.0.0.1'),
  )
  .addOption(
    new Option('--page-port <port>', "the page's port; 0 picks a free one")
      .env('ODIN_MONITOR_PORT')
      .argParser(integer(0, 65_535))
      .default(8080),
  )
  .addOption(pagePasswordOption())
  .addHelpText(
    'after',
    '\nExamples:\n  odin hub\n  odin hub --page-host 0.0.0.0 --page-password-file page-password.txt',
  )
  .action(async (flags: Flags, self: Command) => {
    const page = {
      host: flags.pageHost || '127.0.0.1',
      port: flags.pagePort,
      password: pagePasswordOf(self),
    };
    const signal = interruption();
    const hub = await runOnFile(flags.config, environmentWith(flags), createLog(), (network, log) =>
      runHub(network, log, page),
    );
    await aborted(signal);
    await hub.stop();
  });
