import { messageOf, Refusal } from '../input/refusal.js';
import { NoReading } from './driver.js';
import type { Sensor, Values } from './sensor.js';
import { sleep, within } from './time.js';

/** In milliseconds. */
interface Timing {
  interval: number;
  timeout: number;
  maxAge: number;
}

export interface Polled {
  sensor: Sensor;
  /** The quantities that feed a channel. */
  wanted: string[];
  timing: Timing;
}

interface Poller {
  /** Resolves when the first attempt has ended, however it went. */
  tried: Promise<void>;
  /** The latest values, or none if they are stale. */
  fresh(): Values;
  /** When they go stale, on the monotonic clock. */
  staleAt(): number;
  stop(): Promise<void>;
}

/** A failed read such as a sensor in good order gives now and then. The last values stand. */
export class PassingFault extends Refusal {}

/** So many passing faults in a row are a real one. */
const TRIES = 4;
/** The rest that a DHT22 needs between reads, in milliseconds. */
const REST = 2000;

function inTime<T>({ timeout }: Timing, work: Promise<T> | T): Promise<T> {
  return within(timeout, `no answer in ${timeout / 1000}s: check the wiring, or raise \`timeout\``, work);
}

/** A sensor that cannot even stop has already been reported for what went before. */
async function release({ sensor, timing }: Polled): Promise<void> {
  try {
    await inTime(timing, sensor.stop?.());
  } catch {}
}

function lacking({ wanted }: Polled, values: Values): string | undefined {
  const absent = wanted.filter((quantity) => !Number.isFinite(values[quantity]));
  return absent.length > 0
    ? `it gave no number for ${absent.join(' or ')}: check its source and range`
    : undefined;
}

async function readPatiently({ sensor, timing }: Polled): Promise<Values | undefined> {
  for (let tries = 1; ; tries++) {
    try {
      return await inTime(timing, sensor.read());
    } catch (error) {
      if (!(error instanceof PassingFault) || tries === TRIES) throw error;
    }
    await sleep(REST);
  }
}

/** Starts, reads and stops a sensor. Returns what was wrong, if anything. */
export async function tryOnce(polled: Polled): Promise<string | undefined> {
  try {
    await inTime(polled.timing, polled.sensor.start?.());
    const values = await readPatiently(polled);
    return values && lacking(polled, values);
  } catch (error) {
    return messageOf(error);
  } finally {
    await release(polled);
  }
}

/**
 * `report` hears once of a fault, with its cause, and once of its end, with none.
 * `onChange` is called each time that the values are replaced or lost.
 */
export function poll(polled: Polled, report: (problem?: string) => void, onChange: () => void): Poller {
  const { sensor, timing } = polled;
  let latest: Values = {};
  let latestAt = performance.now();
  let misses = 0;
  let started = false;
  let faulty = false;
  let stopped = false;
  let timer: NodeJS.Timeout | undefined;

  const isStale = (): boolean => performance.now() - latestAt > timing.maxAge;

  function note(problem: string | undefined): void {
    if (stopped || faulty === (problem !== undefined)) return;
    faulty = !faulty;
    report(problem);
  }

  async function attempt(): Promise<void> {
    try {
      if (!started) await inTime(timing, sensor.start?.());
      started = true;
      const values = await inTime(timing, sensor.read());
      misses = 0;
      if (values) {
        latest = { ...values };
        latestAt = performance.now();
        onChange();
        note(lacking(polled, values));
      } else if (isStale()) {
        note(`no new value for ${timing.maxAge / 1000}s: check that it still reports, or raise \`maxAge\``);
      }
    } catch (error) {
      if (error instanceof PassingFault) {
        const isStanding = Object.keys(latest).length > 0 && !isStale();
        if (++misses < TRIES || isStanding) return;
      }
      latest = {};
      onChange();
      note(messageOf(error));
      if (error instanceof NoReading) return;
      started = false;
      await release(polled);
    }
  }

  async function cycle(): Promise<void> {
    await attempt();
    if (stopped) return;
    timer = setTimeout(() => {
      running = cycle();
    }, timing.interval);
  }

  let running = cycle();
  return {
    tried: running,
    fresh: () => (stopped || isStale() ? {} : latest),
    staleAt: () => latestAt + timing.maxAge,
    async stop() {
      stopped = true;
      clearTimeout(timer);
      await running;
      if (!started) return;
      started = false;
      await release(polled);
    },
  };
}
