// The node's running sensors, and each channel's reading or the reason that it has none.
import { messageOf, Refusal } from '../input/refusal.js';
import { combined, type Method } from './combine.js';
import type { Channels, Feed } from './feeds.js';
import { type Input, isLocal, type PlanOptions, type Problem, plan, replan } from './plan.js';
import { poll, tryOnce } from './poll.js';
import { adapted, type Values } from './sensor.js';
import { within } from './time.js';

export type { Problem };

export interface InputOptions extends PlanOptions {
  /** Called once each time a sensor stops giving readings. */
  onFault?: (sensor: string) => void;
}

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
}

export interface ChannelReading {
  channel: string;
  unit: string;
  value: number | null;
  /** What a round takes in place of a value outside the channel's range. */
  clampedTo?: number | undefined;
  method?: Method | undefined;
  /** It serves the node's own outputs, and enters no round. */
  isLocal?: true | undefined;
  terms: Term[];
}

export interface Inputs {
  /** The latest fresh value of each channel that has one, in the channel's unit. */
  sample(): Record<string, number>;
  /** Each fed channel, with how its value came about. */
  survey(): ChannelReading[];
  /** The unit of each fed channel; the sensor's own where the channel states none. */
  readonly units: Record<string, string>;
  /** Takes up changed channels at once. The sensors run on, and their values stand. */
  refit(channels: Channels): void;
  stop(): Promise<void>;
}

/** How long the start waits for first readings. A slow or absent sensor holds up nothing beyond that. */
const FIRST_READ = 1000;

export function valuesOf(survey: ChannelReading[]): Record<string, number> {
  return Object.fromEntries(
    survey.flatMap(({ channel, value }) => (value === null ? [] : [[channel, value]])),
  );
}

/** Why one of these values is no reading, though the sensor gave it. */
function faultIn(values: Values, feeds: Feed[]): string | undefined {
  const faults = feeds.map(({ quantity, faultOf }) => {
    const value = values[quantity];
    return typeof value === 'number' && Number.isFinite(value) ? faultOf(value) : undefined;
  });
  return faults.find(Boolean);
}

interface Running {
  input: Input;
  tried: Promise<void>;
  termOf(feed: Feed): Term;
  stop(): Promise<void>;
}

function run(input: Input, { log, onFault }: InputOptions): Running {
  const { name, index, sensor } = input;
  /** The poller tells only how an outage began, so the latest read's error is kept too. */
  let outage: string | undefined;
  let readError: string | undefined;
  let isImplausible = false;

  function report(problem: string | undefined): void {
    if (problem === undefined) log.info({ sensor: name, index }, 'readings are back');
    else {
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
      throw error;
    }
  }

  const { tried, fresh, stop } = poll({ ...input, sensor: adapted(sensor, { read }) }, (problem) => {
    outage = problem;
    if (problem !== undefined || !isImplausible) report(problem);
  });

  function termOf(feed: Feed): Term {
    const values = fresh();
    const given = values[feed.quantity];
    const value = typeof given === 'number' ? feed.convert(given) : Number.NaN;
    const fault = feed.misfit ?? faultIn(values, [feed]);
    if (Number.isFinite(value) && !fault) return { sensor: name, index, value };
    const known = fault ?? readError ?? outage;
    const reason = known ?? sensor.awaits?.() ?? 'it has given no value yet';
    return { sensor: name, index, value: null, reason, isAwaited: known === undefined };
  }

  return { input, tried, termOf, stop };
}

export async function startInputs(options: InputOptions): Promise<Inputs> {
  const { inputs, problems } = await plan(options);
  if (problems.length > 0) {
    throw new Refusal(problems.map(({ index, problem }) => `sensor ${index + 1}, ${problem}`).join('\n'));
  }
  const running = inputs.map((input) => run(input, options));
  await within(FIRST_READ, 'slow start', Promise.all(running.map(({ tried }) => tried))).catch(() => {});

  const methods = new Map(Object.entries(options.combine ?? {}));
  let current = options;
  const units = (): Record<string, string> =>
    Object.fromEntries(inputs.flatMap(({ feeds }) => feeds.map(({ channel, unit }) => [channel, unit])));

  function survey(): ChannelReading[] {
    return Object.entries(units()).map(([channel, unit]) => {
      const terms = running.flatMap(({ input, termOf }) =>
        input.feeds.filter((feed) => feed.channel === channel).map(termOf),
      );
      const method = methods.get(channel);
      const value = combined(
        terms.map((term) => term.value),
        method,
      );
      const { min = -Infinity, max = Infinity } = current.channels?.[channel] ?? {};
      const clamped = value === null ? undefined : Math.min(Math.max(value, min), max);
      const clampedTo = clamped === value ? undefined : clamped;
      return {
        channel,
        unit,
        value,
        clampedTo,
        method,
        isLocal: isLocal(channel, current) || undefined,
        terms,
      };
    });
  }

  return {
    get units() {
      return units();
    },
    refit(channels) {
      current = { ...options, channels };
      replan(inputs, current);
    },
    survey,
    sample: () => valuesOf(survey()),
    async stop() {
      await Promise.all(running.map(({ stop }) => stop()));
    },
  };
}

export async function checkInputs(options: PlanOptions): Promise<Problem[]> {
  const { inputs, problems } = await plan(options);
  await Promise.all(
    inputs.map(async (input) => {
      const { sensor, feeds, index, name } = input;
      // A chip knows its units, so only a bare `value` can lack one by oversight.
      const bare = feeds.filter(({ quantity, unit }) => quantity === 'value' && !unit);
      for (const { channel } of options.channels ? [] : bare) {
        options.log.warn(
          { sensor: name, index },
          `${name} states no unit: if channel "${channel}" has one, the agent will stop as soon as it gets the roster: give the sensor a \`unit\``,
        );
      }
      let fault: string | undefined;
      async function read(): Promise<Values | undefined> {
        const values = await sensor.read();
        fault = values && faultIn(values, feeds);
        return values;
      }
      const problem = (await tryOnce({ ...input, sensor: adapted(sensor, { read }) })) ?? fault;
      if (problem) problems.push({ index, problem: `${name}: ${problem}` });
    }),
  );
  return problems.sort((a, b) => a.index - b.index);
}
