import type { Logger } from 'pino';
import { messageOf } from '../../input/refusal.js';
import type { GpioPort, Level, OutputPin } from '../hardware/gpio.js';

interface RelayOptions {
  pin: number;
  activeLow: boolean;
  whenUnknown: 'on' | 'off';
  minInterval: number;
  safeAtOnce: boolean;
}

interface Relay {
  /** On if all terms are true, off if any is false, and otherwise in the state for unknown. */
  follow(terms: (boolean | null)[]): void;
  /** Goes to the state for unknown at once, and leaves the pin driving it. */
  stop(): Promise<void>;
}

const RETRY = 5000;

export async function startRelay(options: RelayOptions, gpio: GpioPort, log: Logger): Promise<Relay> {
  const levelFor = (decision: boolean | null): Level =>
    (decision ?? options.whenUnknown === 'on') !== options.activeLow ? 1 : 0;

  const safe = levelFor(null);
  let wanted = safe;
  let mayWait = true;
  /** Absent while the pin cannot be driven. Taking the pin counts as a switch, so restarts cannot hurry a load. */
  let held: { pin: OutputPin; level: Level; since: number } | undefined;
  let faulty = false;
  let stopped = false;
  /** The next try at an absent pin, or the switch that waits out `minInterval`. */
  let timer: NodeJS.Timeout | undefined;

  function fail(error: unknown): void {
    if (!faulty) log.warn({ pin: options.pin }, `output is not driven: ${messageOf(error)}`);
    faulty = true;
    held?.pin.close();
    held = undefined;
    if (stopped) return;
    timer = setTimeout(() => {
      taking = take();
    }, RETRY);
  }

  async function take(): Promise<void> {
    const level = wanted;
    try {
      held = { pin: await gpio.output(options.pin, level), level, since: performance.now() };
    } catch (error) {
      return fail(error);
    }
    if (faulty) log.info({ pin: options.pin }, 'output is driven again');
    faulty = false;
    drive();
  }

  function drive(): void {
    if (!held) return;
    clearTimeout(timer);
    const wait = held.since + options.minInterval - performance.now();
    if (held.level !== wanted && wait > 0 && mayWait) {
      timer = setTimeout(drive, Math.ceil(wait));
      return;
    }
    try {
      // An unchanged level is written too: that is how a lost pin shows.
      held.pin.write(wanted);
      if (held.level !== wanted) held = { pin: held.pin, level: wanted, since: performance.now() };
    } catch (error) {
      fail(error);
    }
  }

  let taking = take();
  await taking;
  return {
    follow(terms) {
      const isBlind = terms.includes(null);
      wanted = levelFor(terms.includes(false) ? false : isBlind ? null : true);
      mayWait = !(options.safeAtOnce && isBlind && wanted === safe);
      drive();
    },
    async stop() {
      stopped = true;
      wanted = safe;
      mayWait = false;
      clearTimeout(timer);
      drive();
      await taking;
      held?.pin.close();
      held = undefined;
    },
  };
}
