import { EventEmitter, once } from 'node:events';
import { availableParallelism, totalmem } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { BrokerKeys } from '../../config/shared.js';
import { Refusal } from '../../input/refusal.js';

export interface AgentSettings {
  folder: string;
  broker: BrokerKeys;
  channel: string;
  isVirtual: boolean;
  members: { name: string; token: string; column: number }[];
}

export type Order =
  | { type: 'row'; round: number; values: (number | undefined)[] }
  | { type: 'advance'; round: number }
  | { type: 'stop' };

export type News = { type: 'ready' | 'noted' | 'stopped' } | { type: 'failed'; message: string };

export interface AgentThreads {
  /** Resolves once every thread has the row, since a neighbour's message may start the round in any of them. */
  handOut(round: number, values: (number | undefined)[]): Promise<void>;
  advance(round: number): void;
  /** The time that the threads have spent at work so far, or waiting for a core, added up. */
  busyMs(): number;
  stop(): Promise<void>;
}

const STOP_PATIENCE_MS = 5000;

/** A Zero 2 W has four cores, and memory for two threads. */
const MEMORY_FOR_A_THREAD = 256 * 2 ** 20;

/** Spreads the agents over a thread for each core. `onReady` is called once for each agent. */
export function startAgentThreads(
  settings: AgentSettings,
  onReady: () => void,
  onFailure: (error: unknown) => void,
): AgentThreads {
  const count = Math.min(
    availableParallelism(),
    Math.ceil(totalmem() / MEMORY_FOR_A_THREAD),
    settings.members.length,
  );
  const threads = Array.from({ length: count }, (_, index) => {
    const members = settings.members.filter(({ column }) => column % count === index);
    const worker = new Worker(new URL('./agent-thread.js', import.meta.url), {
      workerData: { ...settings, members },
    });
    const news = new EventEmitter().on('ready', onReady);
    worker.on('error', onFailure).on('message', (item: News) => {
      if (item.type === 'failed') onFailure(new Refusal(item.message));
      else news.emit(item.type);
    });
    return { worker, news };
  });

  async function order(what: Order, answer: News['type'], signal?: AbortSignal): Promise<void> {
    for (const { worker } of threads) worker.postMessage(what);
    await Promise.all(threads.map(({ news }) => once(news, answer, { signal })));
  }

  return {
    handOut: (round, values) => order({ type: 'row', round, values }, 'noted'),
    advance(round) {
      for (const { worker } of threads) worker.postMessage({ type: 'advance', round } satisfies Order);
    },
    busyMs: () =>
      threads.reduce((sum, { worker }) => sum + worker.performance.eventLoopUtilization().active, 0),
    async stop() {
      await order({ type: 'stop' }, 'stopped', AbortSignal.timeout(STOP_PATIENCE_MS)).catch(() => {});
      await Promise.all(threads.map(({ worker }) => worker.terminate()));
    },
  };
}
