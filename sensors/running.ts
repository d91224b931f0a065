// One sensor while it runs: its part in each channel or the reason that it has none, and what the log hears of it.
import type { Logger } from 'pino';
import { messageOf } from '../input/refusal.js';
import type { Feed } from './feeds.js';
import type { Input } from './plan.js';
import { poll } from './poll.js';
import { adapted, type Values } from './sensor.js';

/** One sensor's part in a channel. */
export interface Term {
  sensor: string;
  /** The sensor's place in the settings. */
  index: number;
  value: number | null;
  /** Why there is no value. */
  reason?: string;
  /** Nothing is known to be wrong, and a first value may still come. */
  isAwaited?: boolean;
  /** The value is the sensor's `whenOffline`. */
  isOffline?: true;
}

/** Why one of these values is no reading, though the sensor gave it. */
export function faultIn(values: Values, feeds: Feed[]): string | undefined {
  const faults = feeds.map(({ quantity, faultOf }) => {
    const value = values[quantity];
    return typeof value === 'number' && Number.isFinite(value) ? faultOf(value) : undefined;
  });
  return faults.find(Boolean);
}

export interface Running {
  input: Input;
  tried: Promise<void>;
  termOf(feed: Feed): Term;
  /** When its values go stale, on the monotonic clock. */
  staleAt(): number;
  stop(): Promise<void>;
}

export interface RunOptions {
  log: Logger;
  /** Called once each time a sensor stops giving readings. */
  onFault?: (sensor: string) => void;
}

export function run(input: Input, { log, onFault }: RunOptions, onChange: () => void): Running {
  const { name, index, sensor } = input;
  /** The poller tells only how an outage began, so the latest read's error is kept too. */
  let outage: string | undefined;
  let readError: string | undefined;
  let isImplausible = false;
  /** A device that sleeps is no fault, and one that then fails to wake is. */
  let wasAsleep = false;

  function isAsleep(): boolean {
    const standing = input.standing();
    return standing !== undefined && 'standIn' in standing;
  }

  function report(problem: string | undefined): void {
    if (problem === undefined) log.info({ sensor: name, index }, 'readings are back');
    else if (!isAsleep()) {
      log.warn({ sensor: name, index }, `no reading: ${problem}`);
      onFault?.(name);
    }
  }

  async function read(): Promise<Values | undefined> {
    try {
      const values = await sensor.read();
      if (!values) return undefined;
      readError = undefined;
      const fault = faultIn(values, input.feeds);
      if (isImplausible !== (fault !== undefined)) report(fault);
      isImplausible = fault !== undefined;
      return values;
    } catch (error) {
      readError = messageOf(error);
      if (wasAsleep) report(readError);
      throw error;
    } finally {
      if (isAsleep() && !wasAsleep)
        log.info({ sensor: name, index }, 'it is offline, so whenOffline applies');
      wasAsleep = isAsleep();
    }
  }

  function onOutage(problem: string | undefined): void {
    outage = problem;
    if (problem !== undefined || !isImplausible) report(problem);
  }

  const { tried, fresh, staleAt, stop } = poll(
    { ...input, sensor: adapted(sensor, { read }) },
    onOutage,
    onChange,
  );

  function termOf(feed: Feed): Term {
    const standing = feed.misfit ? { problem: feed.misfit } : input.standing();
    if (standing && 'standIn' in standing)
      return { sensor: name, index, value: feed.convert(standing.standIn), isOffline: true };
    const values = fresh();
    const given = values[feed.quantity];
    const value = typeof given === 'number' ? feed.convert(given) : Number.NaN;
    const fault = standing?.problem ?? faultIn(values, [feed]);
    if (Number.isFinite(value) && !fault) return { sensor: name, index, value };
    const known = fault ?? readError ?? outage;
    const reason = known ?? sensor.awaits?.() ?? 'it has given no value yet';
    return { sensor: name, index, value: null, reason, isAwaited: known === undefined };
  }

  return { input, tried, termOf, staleAt: () => (isAsleep() ? Infinity : staleAt()), stop };
}
