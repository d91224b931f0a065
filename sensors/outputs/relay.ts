// One pin, driven as its timing says, and taken again when it is lost.
import type { Logger } from 'pino';
import { messageOf } from '../../input/refusal.js';
import type { GpioPort, Level, OutputPin } from '../hardware/gpio.js';
import { type Terms, Timing, type TimingOptions, type Wait } from './timing.js';

interface RelayOptions extends TimingOptions {
  pin: number;
  activeLow: boolean;
}

export interface RelayState {
  /** Null while the pin cannot be driven. */
  isOn: boolean | null;
  /** In words, for the node's owner. It holds no reading, but may say how `onlyIf` stands. */
  why: string;
  /** The setting whose time is running, and the seconds left of it. */
  waitsFor?: { setting: Wait['setting']; seconds: number } | undefined;
}

interface Relay {
  /** The rule's decision, and then the result of the node's own condition if it has one. */
  follow(terms: Terms): void;
  state(): RelayState;
  /** Goes to the state for unknown at once, and leaves the pin driving it. */
  stop(): Promise<void>;
}

const RETRY = 5000;

function causeOf([decision, own]: Terms): string {
  if (decision === false) return 'the rule is OFF';
  if (own === false) return 'onlyIf does not hold';
  if (decision === null) return 'the rule is unknown';
  return own === null ? 'onlyIf has no reading' : 'the rule is ON';
}

export async function startRelay(options: RelayOptions, gpio: GpioPort, log: Logger): Promise<Relay> {
  const timing = new Timing(options);
  const level = (): Level => (timing.isOn !== options.activeLow ? 1 : 0);
  let terms: Terms = [null];
  let pin: OutputPin | undefined;
  /** Why the pin cannot be driven. */
  let fault: string | undefined;
  let isStopped = false;
  let retry: NodeJS.Timeout | undefined;
  let wake: NodeJS.Timeout | undefined;

  function fail(error: unknown): void {
    if (fault === undefined) log.warn({ pin: options.pin }, `output is not driven: ${messageOf(error)}`);
    fault = messageOf(error);
    pin?.close();
    pin = undefined;
    if (isStopped) return;
    retry = setTimeout(() => {
      taking = take();
    }, RETRY);
  }

  async function take(): Promise<void> {
    try {
      pin = await gpio.output(options.pin, level());
    } catch (error) {
      return fail(error);
    }
    if (fault !== undefined) log.info({ pin: options.pin }, 'output is driven again');
    fault = undefined;
    timing.onTaken(performance.now());
    drive();
  }

  function drive(): void {
    const now = performance.now();
    if (isStopped) timing.stop();
    else timing.step(terms, now);
    clearTimeout(wake);
    if (timing.wait) wake = setTimeout(drive, Math.ceil(timing.wait.until - now));
    try {
      // An unchanged level is written too: that is how a lost pin shows.
      pin?.write(level());
    } catch (error) {
      fail(error);
    }
  }

  let taking = take();
  await taking;
  return {
    follow(latest) {
      terms = latest;
      drive();
    },
    state() {
      const { isOn, answer, wait } = timing;
      if (fault !== undefined) return { isOn: null, why: `the pin is not driven: ${fault}` };
      if (isStopped) return { isOn, why: 'the agent has stopped' };
      const cause = causeOf(terms);
      if (!wait) return { isOn, why: answer === null ? `${cause}, so whenUnknown applies` : cause };
      const { setting, until } = wait;
      const seconds = Math.max(Math.ceil((until - performance.now()) / 1000), 0);
      const next = setting === 'holdFor' ? 'the last answer stands for' : `it goes ${isOn ? 'off' : 'on'} in`;
      return { isOn, why: `${cause}: ${next} ${seconds} s, by ${setting}`, waitsFor: { setting, seconds } };
    },
    async stop() {
      isStopped = true;
      clearTimeout(retry);
      drive();
      await taking;
      pin?.close();
      pin = undefined;
    },
  };
}
