// From the settings to sensors that are ready to poll, each with its ways to the channels.
import type { Logger } from 'pino';
import { messageOf, Refusal } from '../input/refusal.js';
import type { Combine } from './combine.js';
import type { CommonOptions } from './driver.js';
import { createSensor, type SensorConfig } from './drivers.js';
import { type Channels, type Feed, planFeeds } from './feeds.js';
import type { Polled } from './poll.js';
import type { Login, Ports } from './ports.js';
import type { Sensor } from './sensor.js';

export interface PlanOptions {
  sensors: SensorConfig[];
  custom?: { sensor: Sensor; feeds: Record<string, string> }[];
  combine?: Combine;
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
  feeds: Feed[];
}

async function planPolling(sensor: Sensor, options: CommonOptions): Promise<Polled> {
  const interval = options.interval ?? sensor.interval ?? 1000;
  const timeout = options.timeout ?? 5000;
  const maxAge = options.maxAge ?? Math.max(sensor.maxAge ?? 0, 3 * interval + timeout);
  if (maxAge <= interval)
    throw new Refusal('its values would go stale between reads: make maxAge longer than interval');
  const wanted = [...new Set(Object.values(options.feeds))];
  return {
    sensor: options.counter ? (await import('./counter.js')).counted(sensor, wanted, maxAge) : sensor,
    wanted,
    timing: { interval, timeout, maxAge },
  };
}

function checkSharing({ channel, unit, isShifted }: Feed, earlier: Input[], combine: Combine): void {
  const rival = earlier.find((other) => other.feeds.some((feed) => feed.channel === channel));
  if (rival && !Object.hasOwn(combine, channel)) {
    throw new Refusal(
      `${rival.name} already feeds channel "${channel}": keep one of the two, or add \`combine: { ${channel}: mean }\`, or sum, min or max`,
    );
  }
  if (isShifted && combine[channel] === 'sum') {
    throw new Refusal(
      `its unit and ${unit} have different zeros, so a sum would be wrong: use one unit for both`,
    );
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
      const sensor = 'driver' in entry ? await createSensor(entry, { ...options, warn }) : entry.sensor;
      name = sensor.name ?? name;
      const polled = await planPolling(sensor, entry);
      const feeds = planFeeds(
        polled.sensor,
        entry,
        channels,
        inputs.flatMap((input) => input.feeds),
      );
      for (const feed of feeds) checkSharing(feed, inputs, combine);
      for (const { channel, unit } of feeds) {
        if (!channels || channels[channel]?.unit || ['', 'fraction'].includes(unit)) continue;
        warn(`channel "${channel}" states no unit, so members could mix theirs: give it \`unit: ${unit}\``);
      }
      inputs.push({ ...polled, index, name, feeds });
    } catch (error) {
      problems.push({ index, problem: `${name}: ${messageOf(error)}` });
    }
  }
  return { inputs, problems };
}
