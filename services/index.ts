// What an embedding program can use. Settings come from the same files and variables as the commands'.
import { type Logger, pino } from 'pino';
import { messageOf } from '../input/refusal.js';
import type { DecisionRecord } from '../protocol/record.js';
import type { Sensor } from '../sensors/sensor.js';

export type { DecisionRecord, Sensor };

export interface Options {
  /** The path of network.yaml, or for an agent of node.yaml. */
  config?: string;
  /** `ODIN_*` variables that override the file. By default the process's own. */
  env?: Record<string, string | undefined>;
  /** By default nothing is logged. */
  log?: Logger;
}

export interface AgentOptions extends Options {
  /** Sensors of your own, beside those in the file. `feeds` maps channels to the sensor's quantities. */
  sensors?: { sensor: Sensor; feeds: Record<string, string> }[];
  onDecision?(record: DecisionRecord): void;
  /** Gives up waiting for an enrolment. */
  signal?: AbortSignal;
}

export interface Service {
  stop(): Promise<void>;
}

export interface Agent extends Service {
  /** Resolves after `stop`. Rejects if the agent stops by itself, as when a sensor does not fit the roster. */
  stopped: Promise<void>;
}

const silent = (): Logger => pino({ enabled: false });

/** Resolves once the node has its keys. */
export async function startAgent(options: AgentOptions = {}): Promise<Agent> {
  const { config, env, log = silent(), sensors, onDecision, signal } = options;
  const [{ runAgent }, { loadNodeConfig }] = await Promise.all([
    import('./agent/agent.js'),
    import('./lib/settings/node-config.js'),
  ]);
  const { stop, stopped } = await runAgent({
    config: loadNodeConfig(config, env),
    log,
    signal,
    custom: sensors,
    onOutput: (output) => (output.type === 'decision' ? onDecision?.(output.record) : undefined),
  });
  stopped.catch((error: unknown) => log.error(`the agent has stopped: ${messageOf(error)}`));
  return { stop, stopped };
}

/** Resolves once the broker listens. */
export async function startBroker({ config, env, log = silent() }: Options = {}): Promise<Service> {
  const [{ runBroker }, { runOnFile }] = await Promise.all([
    import('./broker/service.js'),
    import('./lib/settings/network-file.js'),
  ]);
  return runOnFile(config, env, log, runBroker);
}

/** Resolves at once, and connects when the broker is there. */
export async function startSetup({ config, env, log = silent() }: Options = {}): Promise<Service> {
  const [{ runSetup }, { runOnFile }] = await Promise.all([
    import('./setup/service.js'),
    import('./lib/settings/network-file.js'),
  ]);
  return runOnFile(config, env, log, runSetup);
}
