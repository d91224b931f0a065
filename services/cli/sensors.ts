import { Command } from 'commander';
import { type Logger, pino } from 'pino';
import { Refusal } from '../../input/refusal.js';
import { harmless } from '../../input/text.js';
import { channelsByName } from '../../sensors/feeds.js';
import { type ChannelReading, startInputs } from '../../sensors/inputs.js';
import { scan } from '../../sensors/scan.js';
import { scanYaml } from '../../sensors/scan-yaml.js';
import { sleep } from '../../sensors/time.js';
import { askLastUsed } from '../agent/home/last-used.js';
import { realPorts } from '../agent/home/ports.js';
import { type Identity, storedIdentity } from '../lib/enrolment/identity.js';
import { loadNodeConfig, type NodeConfig } from '../lib/settings/node-config.js';
import { exitWhenPrinted } from './exit.js';
import { environmentWith, integer, type SettingFlags, withSettings } from './flags.js';
import { createLog, interruption } from './lifetime.js';
import { jsonOf, lineOf } from './readings-text.js';

const ONCE_SECONDS = 10;
const LINE_MS = 1000;
const GLANCE_MS = 50;

const print = (line: string): void => void process.stdout.write(`${harmless(line)}\n`);

type Flags = SettingFlags & { json?: boolean; once?: boolean };

/** For a person with a screwdriver: the words alone, on standard error, and none twice in a row. */
function plainRemarks(): { log: Logger; explain(survey: ChannelReading[]): void } {
  const lastSaid = new Map<number | undefined, string>();
  function say({ sensor, index, msg }: { sensor?: string; index?: number; msg: string }): void {
    if (lastSaid.get(index) !== msg)
      process.stderr.write(`${harmless(sensor ? `${sensor}: ${msg}` : msg)}\n`);
    lastSaid.set(index, msg);
  }
  return {
    log: pino({}, { write: (line) => say(JSON.parse(line)) }),
    explain(survey) {
      const missing = survey.flatMap(({ terms }) => terms.filter(({ reason }) => reason));
      for (const { sensor, index, reason } of new Map(missing.map((term) => [term.index, term])).values()) {
        say({ sensor, index, msg: `no reading: ${reason}` });
      }
      for (const { channel, average } of survey) {
        if (average?.reason) say({ msg: `${channel}: no reading: ${average.reason}` });
      }
    },
  };
}

/** Sensors are wired and read before a node joins, so it need have none. */
function identityIfAny(config: NodeConfig, log: Logger): Identity | undefined {
  try {
    return storedIdentity(config, log);
  } catch {
    return undefined;
  }
}

async function read(flags: Flags): Promise<void> {
  const { value: config, where, warnings = [] } = loadNodeConfig(flags.config, environmentWith(flags));
  if (config.sensors.length === 0) {
    throw new Refusal(
      `${where(['sensors'])}: no sensors are listed: put what "odin sensors scan" prints in node.yaml, or name the file with -c`,
    );
  }
  const remarks = flags.json ? undefined : plainRemarks();
  const log = remarks?.log ?? createLog();
  for (const warning of warnings) log.warn(warning);
  const identity = identityIfAny(config, log);
  const roster = identity?.store.roster;
  const interrupted = interruption();
  const inputs = await startInputs({
    ...config,
    log,
    ports: realPorts(log),
    channels: roster && channelsByName(roster.channels),
    sharedBrokers: identity?.target.urls ?? [],
  });
  const isAwaited = (): boolean => inputs.survey().some(({ terms }) => terms.some((term) => term.isAwaited));

  const deadline = performance.now() + (flags.once ? 1000 * ONCE_SECONDS : 0);
  while (isAwaited() && performance.now() < deadline && !interrupted.aborted) await sleep(GLANCE_MS);
  let survey: ChannelReading[];
  do {
    survey = inputs.survey();
    remarks?.explain(survey);
    print(flags.json ? JSON.stringify(jsonOf(survey)) : lineOf(survey));
    if (!flags.once) await sleep(LINE_MS);
  } while (!flags.once && !interrupted.aborted);

  const missing = survey.filter(({ value }) => value === null).map(({ channel }) => channel);
  await inputs.stop();
  if (flags.once && missing.length > 0) {
    throw new Refusal(
      `no reading for ${missing.join(' or ')}: correct any fault above, or leave out --once to wait longer`,
    );
  }
  exitWhenPrinted();
}

async function used(flags: Flags): Promise<void> {
  const answer = await askLastUsed(loadNodeConfig(flags.config, environmentWith(flags)).value.data);
  if (!answer) throw new Refusal('the agent runs, and has not put readings into a round yet: see its log');
  const { round, secondsAgo, survey } = answer;
  if (flags.json) return print(JSON.stringify({ round, secondsAgo, ...jsonOf(survey) }));
  plainRemarks().explain(survey);
  print(`round ${round}, ${secondsAgo}s ago   ${lineOf(survey) || 'no sensors'}`);
}

export const command = new Command('sensors')
  .description("find this machine's sensors, and show their values")
  .addCommand(
    new Command('scan')
      .description('look for sensors, and print entries for node.yaml')
      .option('--bus <number>', 'of the I2C buses, only this one', integer(0, 255))
      .option('--json', 'print one JSON line')
      .addHelpText('after', '\nExample:\n  odin sensors scan --bus 1')
      .action(async ({ bus, json }: { bus?: number; json?: boolean }) => {
        const found = await scan(realPorts(createLog()), bus);
        for (const line of (json ? JSON.stringify(found) : scanYaml(found)).split('\n')) print(line);
      }),
  )
  .addCommand(
    withSettings(new Command('read'), 'node.yaml')
      .description("show this node's own readings every second; they go nowhere else")
      .option('--once', `print one line within ${ONCE_SECONDS}s, and exit 1 if a reading is missing`)
      .option('--json', 'print JSON Lines')
      .addHelpText('after', '\nExample:\n  odin sensors read -c node.yaml')
      .action(read),
  )
  .addCommand(
    withSettings(new Command('used'), 'node.yaml')
      .description("show the readings that this machine's running agent put into its latest round")
      .option('--json', 'print one JSON line')
      .addHelpText('after', '\nExample:\n  odin sensors used -c node.yaml')
      .action(used),
  )
  .addHelpText('after', '\nExamples:\n  odin sensors scan\n  odin sensors read -c node.yaml');
