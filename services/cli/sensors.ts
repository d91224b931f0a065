import { Command } from 'commander';
import { type Logger, pino } from 'pino';
import { Refusal } from '../../input/refusal.js';
import { channelsByName } from '../../sensors/feeds.js';
import { type Inputs, startInputs } from '../../sensors/inputs.js';
import { scan } from '../../sensors/scan.js';
import { scanYaml } from '../../sensors/scan-yaml.js';
import { sleep } from '../../sensors/time.js';
import { realPorts } from '../agent/ports.js';
import { type Identity, storedIdentity } from '../enrolment/identity.js';
import { loadNodeConfig, type NodeConfig } from '../settings/node-config.js';
import { exitWhenPrinted } from './exit.js';
import { environmentWith, integer, type SettingFlags, withSettings } from './flags.js';
import { createLog, interruption } from './lifetime.js';

const ONCE_SECONDS = 10;
const LINE_MS = 1000;
const GLANCE_MS = 50;

const print = (line: string): void => void process.stdout.write(`${line}\n`);

/** For a person with a screwdriver: the words alone. */
function plainLog(): Logger {
  function write(line: string): void {
    const { sensor, msg } = JSON.parse(line) as { sensor?: string; msg: string };
    process.stderr.write(`${sensor ? `${sensor}: ` : ''}${msg}\n`);
  }
  return pino({}, { write });
}

/** Sensors are wired and read before a node joins, so it need have none. */
function identityIfAny(config: NodeConfig, log: Logger): Identity | undefined {
  try {
    return storedIdentity(config, log);
  } catch {
    return undefined;
  }
}

function lineOf({ sample, units }: Inputs, isJson: boolean | undefined): string {
  const values = sample();
  const readings = Object.keys(units).map((channel) => [channel, values[channel] ?? null] as const);
  if (isJson) return JSON.stringify({ readings: Object.fromEntries(readings), units });
  return readings
    .map(([channel, value]) => {
      const shown = value === null ? 'no reading' : `${Number(value.toPrecision(6))} ${units[channel]}`;
      return `${channel}: ${shown.trim()}`;
    })
    .join('   ');
}

async function read(flags: SettingFlags & { json?: boolean; once?: boolean }): Promise<void> {
  const { value: config, where } = loadNodeConfig(flags.config, environmentWith(flags));
  const { sensors, baseDir } = config;
  if (sensors.length === 0) {
    throw new Refusal(
      `${where(['sensors'])}: no sensors are listed: put what "odin sensors scan" prints in node.yaml, or name the file with -c`,
    );
  }
  const log = flags.json ? createLog() : plainLog();
  const identity = identityIfAny(config, log);
  const roster = identity?.store.roster;
  const interrupted = interruption();
  let faults = 0;
  const inputs = await startInputs({
    sensors,
    baseDir,
    log,
    ports: realPorts(log),
    channels: roster && channelsByName(roster.channels),
    sharedBrokers: identity?.target.urls ?? [],
    onFault: () => faults++,
  });
  const lacks = (channel: string): boolean => !Object.hasOwn(inputs.sample(), channel);
  const isAwaited = (): boolean =>
    sensors.filter(({ feeds }) => Object.keys(feeds).some(lacks)).length > faults;

  const deadline = performance.now() + (flags.once ? 1000 * ONCE_SECONDS : 0);
  while (isAwaited() && performance.now() < deadline && !interrupted.aborted) await sleep(GLANCE_MS);
  do {
    print(lineOf(inputs, flags.json));
    if (!flags.once) await sleep(LINE_MS);
  } while (!flags.once && !interrupted.aborted);

  const missing = Object.keys(inputs.units).filter(lacks);
  await inputs.stop();
  if (flags.once && missing.length > 0) {
    throw new Refusal(
      `no reading for ${missing.join(' or ')}: correct any fault above, or leave out --once to wait longer`,
    );
  }
  exitWhenPrinted();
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
        print(json ? JSON.stringify(found) : scanYaml(found));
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
  .addHelpText('after', '\nExamples:\n  odin sensors scan\n  odin sensors read -c node.yaml');
