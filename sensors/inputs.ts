// The node's running sensors, and each channel's reading or the reason that it has none.
import { Refusal } from '../input/refusal.js';
import { Average } from './average.js';
import { combined, type Method } from './combine.js';
import type { Channels } from './feeds.js';
import { isLocal, type PlanOptions, type Problem, plan, replan } from './plan.js';
import { tryOnce } from './poll.js';
import { faultIn, type Running, type RunOptions, run, type Term } from './running.js';
import { adapted, type Values } from './sensor.js';
import { within } from './time.js';

export type { Problem };

export type InputOptions = PlanOptions & RunOptions;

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
  /** A round takes the mean over `window` milliseconds. Where `value` is that mean, `latest` is the present one. */
  average?: { window: number; latest?: number | null; reason?: string | undefined } | undefined;
}

export interface Inputs {
  /** The latest fresh value of each channel that has one, in the channel's unit. */
  sample(): Record<string, number>;
  /** Each fed channel, with how its present value came about. */
  survey(): ChannelReading[];
  /** The same as a round takes it, with its mean for each channel that has an `average`. */
  surveyForRound(): ChannelReading[];
  /** The unit of each fed channel; the sensor's own where the channel states none. */
  readonly units: Record<string, string>;
  /** Takes up changed channels at once. The sensors run on, and their values stand. */
  refit(channels: Channels): void;
  stop(): Promise<void>;
}

/** How long the start waits for first readings. A slow or absent sensor holds up nothing beyond that. */
const FIRST_READ = 1000;

const UNCOVERED = 'a mean needs readings for half of its window';

export function valuesOf(survey: ChannelReading[]): Record<string, number> {
  return Object.fromEntries(
    survey.flatMap(({ channel, value }) => (value === null ? [] : [[channel, value]])),
  );
}

export async function startInputs(options: InputOptions): Promise<Inputs> {
  const { inputs, problems } = await plan(options);
  if (problems.length > 0) {
    throw new Refusal(problems.map(({ index, problem }) => `sensor ${index + 1}, ${problem}`).join('\n'));
  }
  const methods = new Map(Object.entries(options.combine ?? {}));
  const units = (): Record<string, string> =>
    Object.fromEntries(inputs.flatMap(({ feeds }) => feeds.map(({ channel, unit }) => [channel, unit])));
  let current = options;
  let averages = new Map<string, Average>();
  const running: Running[] = inputs.map((input) =>
    run(input, options, () => {
      for (const { channel } of input.feeds) note(channel);
    }),
  );
  fitAverages();
  await within(FIRST_READ, 'slow start', Promise.all(running.map(({ tried }) => tried))).catch(() => {});

  function present(channel: string): Pick<ChannelReading, 'value' | 'method' | 'terms'> {
    const terms = running.flatMap(({ input, termOf }) =>
      input.feeds.filter((feed) => feed.channel === channel).map(termOf),
    );
    const method = methods.get(channel);
    const values = terms.map((term) => term.value);
    return { value: combined(values, method), method, terms };
  }

  /** A mean hears of every change, so that what happens between rounds counts too. */
  function note(channel: string): void {
    const average = averages.get(channel);
    if (!average) return;
    const { value, terms } = present(channel);
    const used = running.filter(({ input }) =>
      terms.some((term) => term.index === input.index && term.value !== null),
    );
    average.note(value, Math.min(...used.map(({ staleAt }) => staleAt())), performance.now());
  }

  function fitAverages(): void {
    const earlier = averages;
    averages = new Map();
    for (const [channel, unit] of Object.entries(units())) {
      const window = current.channels?.[channel]?.average;
      if (!window) continue;
      const average = earlier.get(channel) ?? new Average(window, unit);
      average.refit(window, unit, performance.now());
      averages.set(channel, average);
      note(channel);
    }
  }

  function clampedTo(channel: string, value: number | null): number | undefined {
    const { min = -Infinity, max = Infinity } = current.channels?.[channel] ?? {};
    return value === null || (value >= min && value <= max) ? undefined : Math.min(Math.max(value, min), max);
  }

  function survey(): ChannelReading[] {
    return Object.entries(units()).map(([channel, unit]) => {
      const reading = { channel, unit, ...present(channel), isLocal: isLocal(channel, current) || undefined };
      const window = current.channels?.[channel]?.average;
      return window
        ? { ...reading, average: { window } }
        : { ...reading, clampedTo: clampedTo(channel, reading.value) };
    });
  }

  function averaged(reading: ChannelReading): ChannelReading {
    const { channel, average, value: latest } = reading;
    if (!average) return reading;
    note(channel);
    const value = averages.get(channel)?.mean() ?? null;
    const reason = value === null && latest !== null ? UNCOVERED : undefined;
    return {
      ...reading,
      value,
      clampedTo: clampedTo(channel, value),
      average: { ...average, latest, reason },
    };
  }

  return {
    get units() {
      return units();
    },
    refit(channels) {
      current = { ...options, channels };
      replan(inputs, current);
      fitAverages();
    },
    survey,
    surveyForRound: () => survey().map(averaged),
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
