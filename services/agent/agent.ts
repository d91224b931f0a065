import type { Logger } from 'pino';
import type { Loaded } from '../../config/load.js';
import { Refusal } from '../../input/refusal.js';
import type { Output } from '../../protocol/events.js';
import type { Readings } from '../../protocol/roster/channel.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { type InputOptions, valuesOf } from '../../sensors/inputs.js';
import { unfed } from '../../sensors/outputs/condition.js';
import { startOutputs } from '../../sensors/outputs/outputs.js';
import type { Ports } from '../../sensors/ports.js';
import { watchSetbacks } from '../lib/consent/setbacks.js';
import { identityOf } from '../lib/enrolment/identity.js';
import { targetAt } from '../lib/settings/broker-section.js';
import type { NodeConfig } from '../lib/settings/node-config.js';
import { withResolvers } from '../lib/timing/resolvers.js';
import { misfits } from './home/fit.js';
import { serveLastUsed } from './home/last-used.js';
import { realPorts } from './home/ports.js';
import { Senses } from './home/senses.js';
import { connectToHub, type HubConnection } from './hub/connection.js';
import { hysteresisFile } from './loop/hysteresis-file.js';
import { loopStarter, type Placement } from './loop/placement.js';
import type { Page, PageOptions } from './page/page.js';
import { startReport } from './report.js';

interface AgentSettings extends Placement {
  config: Loaded<NodeConfig>;
  log: Logger;
  /** Gives up waiting for an enrolment. */
  signal?: AbortSignal | undefined;
  custom?: InputOptions['custom'];
  ports?: Ports;
  onOutput?(output: Output): void;
  /** The demo starts each round with `advance`, and may supply a table's readings in place of sensors. */
  demo?: { read?: ((round: number) => Readings) | undefined };
}

export interface RunningAgent {
  advance(round: number): void;
  stop(): Promise<void>;
  /** Resolves after `stop`. Rejects if the agent had to stop by itself. */
  stopped: Promise<void>;
}

/** Until a roster says otherwise. It only sets how long outputs wait for a decision. */
const USUAL_PERIOD = 10_000;

/** Rounds and relays matter more than the page, so they go on without it. */
async function pageFor(options: Omit<PageOptions, 'port'>): Promise<Page | undefined> {
  const { port } = options.config.page;
  if (port === undefined) return undefined;
  try {
    return await (await import('./page/page.js')).startPage({ ...options, port });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    options.log.error(
      `${error.message} (page.host and page.port in node.yaml); the agent goes on without it`,
    );
    return undefined;
  }
}

/** Resolves once the node has its keys. It then connects, and keeps reconnecting, by itself. */
export async function runAgent(settings: AgentSettings): Promise<RunningAgent> {
  const {
    log,
    demo,
    signal = new AbortController().signal,
    ports = realPorts(log, { isHomeWatched: true }),
  } = settings;
  const { value: config, where, warnings = [] } = settings.config;
  for (const warning of warnings) log.warn(warning);
  const { custom = [] } = settings;
  for (const [index, output] of config.outputs.entries()) {
    const problem = unfed(output, [...config.sensors, ...custom]);
    if (problem) throw new Refusal(`${where(['outputs', index, 'onlyIf'])}: ${problem}`);
  }
  const started: { stop(): Promise<void> }[] = [];
  const ending = withResolvers();
  // A failure may come before anyone awaits `stopped`.
  ending.promise.catch(() => {});
  let stopping: Promise<void> | undefined;

  function keep<T extends { stop(): Promise<void> }>(part: T): T {
    if (stopping) part.stop().catch(() => {});
    else started.push(part);
    return part;
  }

  /** All parts at once, so that a relay and a `None` wait for no slow sensor or broker, nor for one that fails. */
  function stop(failure?: unknown): Promise<void> {
    stopping ??= Promise.allSettled(started.map(async (part) => part.stop())).then((results) => {
      const cause = failure ?? results.find((result) => result.status === 'rejected')?.reason;
      if (cause) ending.reject(cause);
      else ending.resolve();
    });
    return stopping;
  }

  try {
    let hub: HubConnection | undefined;
    let senses: Senses | undefined;
    const start = await loopStarter(settings, config.sensors);
    const sides = demo ? undefined : hysteresisFile(config.data, log);
    const loop = keep(
      start(
        { thresholds: config.thresholds, isDriven: demo !== undefined, remembered: sides?.stored },
        {
          read: demo?.read ?? read,
          onOutputs: (outputs) => outputs.forEach(onOutput),
          onFailure: stop,
        },
      ),
    );
    const report = keep(
      await startReport(
        config.health,
        {
          problem: () => (hub ? hub.problem() : 'enrolling'),
          hasTermsWaiting: () => hub?.hasTermsWaiting() ?? false,
        },
        log,
      ),
    );
    const sample = (): Readings => senses?.sample() ?? {};
    const outputs = keep(
      await startOutputs({ outputs: config.outputs, period: USUAL_PERIOD, ports, log, sample }),
    );
    const page = await pageFor({
      config,
      log,
      suiteKeys: (seed) => loop.keyMaker.suiteKeys(seed),
      hub: () => hub,
      survey: () => senses?.survey() ?? [],
      outputs: () => outputs.states(),
    });
    if (page) keep(page);
    const identity = await identityOf(config, loop.keyMaker, log, signal);
    const sharedBrokers = identity.target.urls;
    senses = keep(
      new Senses({ ...config, custom, ports, log, sharedBrokers, onFault: report.onSensorFault }),
    );
    const noteSetbacks = demo ? undefined : watchSetbacks(config.data, identity.store.name, log);
    const lastUsed = demo ? undefined : keep(await serveLastUsed(config.data, log));
    const home =
      config.home &&
      keep(
        (await import('./home/connection.js')).connectToHome({
          target: targetAt(config.home),
          network: identity.network,
          node: identity.store.name,
          homeAssistant: config.homeAssistant,
          pageUrl: page?.url,
          log,
        }),
      );

    function read(round: number): Readings {
      const used = senses?.survey() ?? [];
      lastUsed?.set(round, used);
      return valuesOf(used.filter(({ isLocal }) => !isLocal));
    }

    let prepared: Roster | undefined;
    async function prepare(roster: Roster): Promise<void> {
      for (const { path, problem } of roster === prepared ? [] : misfits(config, roster)) {
        const message = `${where(path)}: ${path.join('.')}: ${problem}`;
        if (!prepared) throw new Refusal(message);
        log.warn(message);
      }
      await senses?.adopt(roster);
      prepared = roster;
    }

    function onOutput(own: Output): void {
      if (stopping) return;
      const output = hub?.onOutput(own) ?? own;
      if (output.type === 'decision') outputs.decide(output.record.rule, output.record.decision);
      if (output.type === 'flip') sides?.save(output.remembered);
      if (output.type === 'roster') {
        outputs.setPeriod(output.roster.period);
        senses?.onInForce(output.roster);
      }
      report.onOutput(output);
      noteSetbacks?.(output);
      settings.onOutput?.(output);
    }

    hub = keep(
      connectToHub({
        identity,
        config,
        loop,
        home,
        log,
        isInDemo: demo !== undefined,
        prepare,
        onAnswers: (answers) => page?.onAnswers(answers),
        onOverload: report.onOverload,
        onFailure: stop,
      }),
    );
    return {
      advance: (round) => void loop.feed({ type: 'advance', round }),
      stop: () => stop(),
      stopped: ending.promise,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
