import type { Logger } from 'pino';
import { z } from 'zod';
import { durationSchema, parseDuration } from '../../input/duration.js';
import { nameSchema } from '../../input/name.js';
import { messageOf, Refusal } from '../../input/refusal.js';
import { pinSchema } from '../hardware/pins.js';
import type { Problem } from '../inputs.js';
import type { Ports } from '../ports.js';
import type { Values } from '../sensor.js';
import { conditionSchema, judgeOf } from './condition.js';
import { type RelayState, startRelay } from './relay.js';
import type { Delay } from './timing.js';

const DELAY_RULE =
  'a delay is a duration, such as 30s (24d at most), or two to draw between, such as [1m, 5m]';

const delaySchema = z
  .union([z.string(DELAY_RULE), z.array(z.string(DELAY_RULE)).length(2, DELAY_RULE)], DELAY_RULE)
  .transform((given, context): Delay => {
    const [from, to] = (typeof given === 'string' ? [given, given] : given).map(parseDuration);
    if (from !== undefined && to !== undefined) return [from, to];
    context.addIssue({ code: 'custom', message: DELAY_RULE });
    return z.NEVER;
  })
  .default([0, 0]);

export const outputSchema = z.strictObject({
  rule: nameSchema,
  pin: pinSchema,
  activeLow: z.boolean().default(false),
  whenUnknown: z.enum(['off', 'on']).default('off'),
  holdFor: durationSchema.default(0),
  onDelay: delaySchema,
  offDelay: delaySchema,
  minInterval: durationSchema.default(0),
  safeAtOnce: z.boolean().default(false),
  onlyIf: conditionSchema.optional(),
});

type OutputConfig = z.output<typeof outputSchema>;

export interface OutputState extends RelayState {
  rule: string;
  pin: number;
}

interface Outputs {
  /** In the order of the settings. */
  states(): OutputState[];
  decide(rule: string, decision: boolean | null): void;
  setPeriod(ms: number): void;
  stop(): Promise<void>;
}

/** After so many periods with no decision, a rule counts as unknown. */
const SILENT_PERIODS = 3;

/** The longest that a timer can wait. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** How often a condition on the node's own reading is judged, in milliseconds. */
const GLANCE = 250;

interface Output {
  rule: string;
  follow(decision: boolean | null): void;
  state(): OutputState;
  stop(): Promise<void>;
}

/** One relay, behind its rule and its own condition. */
async function startOutput(
  config: OutputConfig,
  sample: () => Values,
  ports: Ports,
  log: Logger,
): Promise<Output> {
  const { rule, pin, onlyIf } = config;
  const relay = await startRelay(config, ports.gpio, log);
  const state = (): OutputState => ({ rule, pin, ...relay.state() });
  if (!onlyIf) return { rule, state, follow: (decision) => relay.follow([decision]), stop: relay.stop };

  const judge = judgeOf(onlyIf);
  let decided: boolean | null = null;
  let own: boolean | null = null;
  let hasWarned = false;
  const glances = setInterval(() => {
    const earlier = own;
    own = judge(sample());
    if (own === earlier) return;
    hasWarned = false;
    relay.follow([decided, own]);
  }, GLANCE);
  return {
    rule,
    state,
    follow(decision) {
      [decided, own] = [decision, judge(sample())];
      if (own === null && !hasWarned) {
        log.warn({ pin }, `onlyIf has no reading for "${onlyIf.channel}": check the sensor that feeds it`);
      }
      hasWarned = own === null;
      relay.follow([decided, own]);
    },
    stop() {
      clearInterval(glances);
      return relay.stop();
    },
  };
}

function sharedPins(outputs: OutputConfig[]): Problem[] {
  return outputs.flatMap(({ pin }, index) =>
    outputs.findIndex((other) => other.pin === pin) < index
      ? [{ index, problem: `two outputs use pin ${pin}: give each its own pin` }]
      : [],
  );
}

export async function startOutputs(options: {
  outputs: OutputConfig[];
  /** In milliseconds. */
  period: number;
  ports: Ports;
  log: Logger;
  /** The node's own fresh readings by channel, for `onlyIf`. */
  sample?: (() => Values) | undefined;
}): Promise<Outputs> {
  const { outputs, ports, log, sample = () => ({}) } = options;
  const [clash] = sharedPins(outputs);
  if (clash) throw new Refusal(clash.problem);

  const relays = await Promise.all(outputs.map((output) => startOutput(output, sample, ports, log)));
  const watchdogs = new Map<string, NodeJS.Timeout>();
  let period = options.period;
  let stopped = false;

  function follow(rule: string, decision: boolean | null): void {
    for (const relay of relays) if (relay.rule === rule) relay.follow(decision);
  }

  function expectDecision(rule: string): void {
    clearTimeout(watchdogs.get(rule));
    const giveUp = (): void => {
      watchdogs.delete(rule);
      log.warn({ rule }, 'decisions have stopped: its outputs take it as unknown');
      follow(rule, null);
    };
    watchdogs.set(rule, setTimeout(giveUp, Math.min(SILENT_PERIODS * period, LONGEST_TIMER)));
  }

  return {
    states: () => relays.map((relay) => relay.state()),
    decide(rule, decision) {
      if (stopped || !relays.some((relay) => relay.rule === rule)) return;
      expectDecision(rule);
      follow(rule, decision);
    },
    setPeriod(ms) {
      if (ms === period) return;
      period = ms;
      for (const rule of watchdogs.keys()) expectDecision(rule);
    },
    async stop() {
      stopped = true;
      for (const timer of watchdogs.values()) clearTimeout(timer);
      watchdogs.clear();
      await Promise.all(relays.map((relay) => relay.stop()));
    },
  };
}

/** Touches no pin. */
export async function checkOutputs(options: { outputs: OutputConfig[]; ports: Ports }): Promise<Problem[]> {
  const problems = sharedPins(options.outputs);
  for (const [index, { pin }] of options.outputs.entries()) {
    await options.ports.gpio
      .check(pin)
      .catch((error: unknown) => problems.push({ index, problem: messageOf(error) }));
  }
  return problems.sort((a, b) => a.index - b.index);
}
