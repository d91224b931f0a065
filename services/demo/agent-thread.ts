// A thread with some of the demo's agents. They know of each other only through the broker.
import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../input/refusal.js';
import { type RunningAgent, runAgent } from '../agent/agent.js';
import { createLog } from '../cli/lifetime.js';
import { type NodeConfig, nodeSchema } from '../lib/settings/node-config.js';
import type { AgentSettings, News, Order } from './agent-threads.js';

/** More would crowd a busy thread's connections into time-outs. */
const ENROLLING_AT_ONCE = 16;

const { folder, broker, channel, isVirtual, members } = workerData as AgentSettings;
const log = createLog('warn');
const tell = (news: News): void => parentPort?.postMessage(news);
const fail = (error: unknown): void => tell({ type: 'failed', message: messageOf(error) });
const rows = new Map<number, (number | undefined)[]>();
const agents: RunningAgent[] = [];
const ending = new AbortController();

async function start({ name, token, column }: AgentSettings['members'][number]): Promise<void> {
  const sensors = isVirtual
    ? [{ driver: 'virtual', chip: 'bme280', feeds: { [channel]: 'temperature' } }]
    : [];
  const value: NodeConfig = {
    ...nodeSchema.parse({ sensors }),
    join: token,
    broker,
    data: join(folder, name),
    baseDir: folder,
  };
  const agent = await runAgent({
    config: { value, where: () => name },
    log: log.child({ node: name }),
    signal: ending.signal,
    isInline: true,
    demo: { read: isVirtual ? undefined : (round) => ({ [channel]: rows.get(round)?.[column] }) },
    onOutput: ({ type }) => (type === 'ready' ? tell({ type }) : undefined),
  });
  agents.push(agent);
  agent.stopped.catch(fail);
}

setMaxListeners(0, ending.signal);
const queue = members.values();
const starting = Array.from({ length: ENROLLING_AT_ONCE }, async () => {
  for (const member of queue) if (!ending.signal.aborted) await start(member).catch(fail);
});

parentPort?.on('message', async (order: Order) => {
  if (order.type === 'row') {
    rows.set(order.round, order.values);
    rows.delete(order.round - 2);
    tell({ type: 'noted' });
  } else if (order.type === 'advance') for (const agent of agents) agent.advance(order.round);
  else {
    ending.abort();
    await Promise.all(starting);
    await Promise.all(agents.map((agent) => agent.stop()));
    tell({ type: 'stopped' });
  }
});
