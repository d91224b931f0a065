import type { Logger } from 'pino';
import { messageOf, Refusal } from '../input/refusal.js';
import type { CommonOptions } from './driver.js';
import { createSensor, type SensorConfig } from './drivers.js';
import { type Channels, type Feed, planFeeds } from './feeds.js';
import { type Polled, poll, tryOnce } from './poll.js';
import type { Ports } from './ports.js';
import type { Sensor } from './sensor.js';
import { within } from './time.js';

export interface InputOptions {
  sensors: SensorConfig[];
  custom?: { sensor: Sensor; feeds: Record<string, string> }[];
  channels: Channels;
  ports: Ports;
  log: Logger;
  /** Where relative paths start. */
  baseDir: string;
  /** URLs of the brokers that other members use too. */
  sharedBrokers: string[];
  /** Called once each time a sensor stops giving readings. */
  onFault?: (sensor: string) => void;
}

/** Before a node has a roster, any channel may be fed, in the sensor's own unit. */
type LooseOptions = Omit<InputOptions, 'channels'> & { channels?: Channels | undefined };

export interface Inputs {
  /** The latest fresh value of each channel that has one, in the channel's unit. */
  sample(): Record<string, number>;
  /** The unit of each fed channel; the sensor's own where the channel states none. */
  units: Record<string, string>;
  stop(): Promise<void>;
}

export interface Problem {
  index: number;
  problem: string;
}

interface Input extends Polled {
  index: number;
  name: string;
  feeds: Feed[];
}

/** How long the start waits for first readings. A slow or absent sensor holds up nothing beyond that. */
const FIRST_READ = 1000;

function planInput(sensor: Sensor, options: CommonOptions, channels?: Channels): Polled & { feeds: Feed[] } {
  const interval = options.interval ?? sensor.interval ?? 1000;
  const timeout = options.timeout ?? 5000;
  const maxAge = options.maxAge ?? Math.max(sensor.maxAge ?? 0, 3 * interval + timeout);
  if (maxAge <= interval)
    throw new Refusal('its values would go stale between reads: make maxAge longer than interval');
  const feeds = planFeeds(sensor, options, channels);
  const wanted = [...new Set(feeds.map((feed) => feed.quantity))];
  return { sensor, feeds, wanted, timing: { interval, timeout, maxAge } };
}

/** Finds every mistake that shows without touching a device. Custom sensors are numbered after the rest. */
async function plan(options: LooseOptions): Promise<{ inputs: Input[]; problems: Problem[] }> {
  const { sensors, custom = [], channels, log } = options;
  const inputs: Input[] = [];
  const problems: Problem[] = [];
  for (const [index, entry] of [...sensors, ...custom].entries()) {
    let name = 'driver' in entry ? entry.driver : 'custom';
    try {
      if (
        'pin' in entry &&
        sensors.slice(0, index).some((other) => 'pin' in other && other.pin === entry.pin)
      ) {
        throw new Refusal(`two sensors use pin ${entry.pin}: give each its own pin`);
      }
      const warn = (message: string): void => log.warn({ sensor: name, index }, message);
      const sensor = 'driver' in entry ? await createSensor(entry, { ...options, warn }) : entry.sensor;
      name = sensor.name ?? name;
      const input = { ...planInput(sensor, entry, channels), index, name };
      for (const { channel } of input.feeds) {
        const rival = inputs.find((other) => other.feeds.some((feed) => feed.channel === channel));
        if (rival) throw new Refusal(`${rival.name} already feeds channel "${channel}": keep one of the two`);
      }
      for (const { channel, unit } of input.feeds) {
        if (!channels || channels[channel]?.unit || ['', 'fraction'].includes(unit)) continue;
        warn(`channel "${channel}" states no unit, so members could mix theirs: give it \`unit: ${unit}\``);
      }
      inputs.push(input);
    } catch (error) {
      problems.push({ index, problem: `${name}: ${messageOf(error)}` });
    }
  }
  return { inputs, problems };
}

export async function startInputs(options: LooseOptions): Promise<Inputs> {
  const { inputs, problems } = await plan(options);
  if (problems.length > 0) {
    throw new Refusal(problems.map(({ index, problem }) => `sensor ${index + 1}, ${problem}`).join('\n'));
  }
  const running = inputs.map((input) => ({
    feeds: input.feeds,
    ...poll(input, (problem) => {
      if (problem === undefined) return options.log.info({ sensor: input.name }, 'readings are back');
      options.log.warn({ sensor: input.name }, `no reading: ${problem}`);
      options.onFault?.(input.name);
    }),
  }));
  await within(FIRST_READ, 'slow start', Promise.all(running.map(({ tried }) => tried))).catch(() => {});

  return {
    units: Object.fromEntries(
      inputs.flatMap(({ feeds }) => feeds.map(({ channel, unit }) => [channel, unit])),
    ),
    sample() {
      const readings: Record<string, number> = {};
      for (const { feeds, fresh } of running) {
        const values = fresh();
        for (const { channel, quantity, convert } of feeds) {
          const value = values[quantity];
          const reading = typeof value === 'number' ? convert(value) : Number.NaN;
          if (Number.isFinite(reading)) readings[channel] = reading;
        }
      }
      return readings;
    },
    async stop() {
      await Promise.all(running.map(({ stop }) => stop()));
    },
  };
}

export async function checkInputs(options: LooseOptions): Promise<Problem[]> {
  const { inputs, problems } = await plan(options);
  await Promise.all(
    inputs.map(async (input) => {
      const problem = await tryOnce(input);
      if (problem) problems.push({ index: input.index, problem: `${input.name}: ${problem}` });
    }),
  );
  return problems.sort((a, b) => a.index - b.index);
}
