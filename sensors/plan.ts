// From the settings to sensors that are ready to poll, each with its ways to the channels.
import type { Logger } from 'pino';
import { messageOf, Refusal } from '../input/refusal.js';
import type { Combine } from './combine.js';
import type { CommonOptions } from './driver.js';
import { createSensor, type SensorConfig } from './drivers.js';
import { type Channels, type Feed, planFeed } from './feeds.js';
import { type Conditioned, watchedBy } from './outputs/condition.js';
import type { Polled } from './poll.js';
import type { Login, Ports } from './ports.js';
import { type Sensor, STANDING, type Standing, type WatchfulSensor } from './sensor.js';

export interface PlanOptions {
  sensors: SensorConfig[];
  custom?: { sensor: Sensor; feeds: Record<string, string> }[];
  combine?: Combine;
  /** A channel that one of these names under `onlyIf` need not be the network's. */
  outputs?: Conditioned[];
  /** Before a node has a roster, any channel may be fed, in the sensor's own unit. */
  channels?: Channels | undefined;
  ports: Ports;
  log: Logger;
  /** Where relative paths start. */
  baseDir: string;
  /** URLs of the brokers that other members use too. */
  sharedBrokers: string[];
  home?: Login | undefined;
}

export interface Problem {
  index: number;
  problem: string;
}

export interface Input extends Polled {
  index: number;
  name: string;
  entry: CommonOptions;
  feeds: Feed[];
  standing(): Standing | undefined;
}

async function planPolling(sensor: Sensor, options: CommonOptions, feeds: () => Feed[]): Promise<Polled> {
  const interval = options.interval ?? sensor.interval ?? 1000;
  const timeout = options.timeout ?? 5000;
  const maxAge = options.maxAge ?? Math.max(sensor.maxAge ?? 0, 3 * interval + timeout);
  if (maxAge <= interval)
    throw new Refusal('its values would go stale between reads: make maxAge longer than interval');
  const wanted = [...new Set(Object.values(options.feeds))];
  const isBeyond = (rate: number): boolean => feeds().some((feed) => feed.isBeyond(rate));
  return {
    sensor: options.counter
      ? (await import('./counter.js')).counted(sensor, wanted, maxAge, isBeyond)
      : sensor,
    wanted,
    timing: { interval, timeout, maxAge },
  };
}

function checkSum({ channel, unit, isShifted }: Feed, combine: Combine): void {
  if (isShifted && combine[channel] === 'sum') {
    throw new Refusal(
      `its unit and ${unit} have different zeros, so a sum would be wrong: use one unit for both`,
    );
  }
}

function checkSharing({ channel }: Feed, earlier: Input[], combine: Combine): void {
  const rival = earlier.find((other) => other.feeds.some((feed) => feed.channel === channel));
  if (rival && !Object.hasOwn(combine, channel)) {
    throw new Refusal(
      `${rival.name} already feeds channel "${channel}": keep one of the two, or add \`combine: { ${channel}: mean }\`, or sum, min or max`,
    );
  }
}

/** Whether only the node's own outputs use this channel. Before a roster, that is not known. */
export function isLocal(
  channel: string,
  { channels, outputs = [] }: Pick<PlanOptions, 'channels' | 'outputs'>,
): boolean {
  return channels !== undefined && !Object.hasOwn(channels, channel) && watchedBy(outputs).includes(channel);
}

function feedOf(
  { sensor, entry }: Pick<Input, 'sensor' | 'entry'>,
  way: [channel: string, quantity: string],
  earlier: Feed[],
  options: PlanOptions,
): Feed {
  const { channels, combine = {} } = options;
  const [channel] = way;
  const stated = channels && Object.hasOwn(channels, channel) ? channels[channel] : undefined;
  if (channels && !stated && !isLocal(channel, options)) {
    const known = Object.keys(channels).join(' or ');
    throw new Refusal(`it feeds "${channel}", which is no channel of this network: use ${known}`);
  }
  const feed = planFeed(sensor, entry, way, stated ?? {}, earlier);
  checkSum(feed, combine);
  return feed;
}

/** Leads the feeds to changed channels. One that no longer fits stays, with no reading, so that no sum lacks it. */
export function replan(inputs: Input[], options: PlanOptions): void {
  const fitting: Feed[] = [];
  for (const input of inputs) {
    input.feeds = input.feeds.map((old) => {
      try {
        const feed = feedOf(input, [old.channel, old.quantity], fitting, options);
        fitting.push(feed);
        return feed;
      } catch (error) {
        const misfit = `the network has changed: ${messageOf(error)}`;
        if (misfit !== old.misfit)
          options.log.warn({ sensor: input.name, index: input.index }, `no reading: ${misfit}`);
        return { ...old, misfit, faultOf: () => undefined };
      }
    });
  }
}

/** Finds every mistake that shows without touching a device. Custom sensors are numbered after the rest. */
export async function plan(options: PlanOptions): Promise<{ inputs: Input[]; problems: Problem[] }> {
  const { sensors, custom = [], combine = {}, channels, log } = options;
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
      const sensor: WatchfulSensor =
        'driver' in entry ? await createSensor(entry, { ...options, warn }) : entry.sensor;
      name = sensor.name ?? name;
      const polled = await planPolling(sensor, entry, () => input.feeds);
      const earlier = inputs.flatMap((input) => input.feeds);
      const feeds = Object.entries(entry.feeds).map((way) =>
        feedOf({ ...polled, entry }, way, earlier, options),
      );
      for (const feed of feeds) checkSharing(feed, inputs, combine);
      for (const { channel, unit } of feeds) {
        if (!channels || isLocal(channel, options)) continue;
        if (channels[channel]?.unit || ['', 'fraction'].includes(unit)) continue;
        warn(`channel "${channel}" states no unit, so members could mix theirs: give it \`unit: ${unit}\``);
      }
      const input: Input = { ...polled, index, name, entry, feeds, standing: () => sensor[STANDING]?.() };
      inputs.push(input);
    } catch (error) {
      problems.push({ index, problem: `${name}: ${messageOf(error)}` });
    }
  }
  return { inputs, problems };
}
