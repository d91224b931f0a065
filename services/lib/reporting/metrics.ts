import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { HealthKeys } from '../../../config/shared.js';
import type { HttpServer } from './http.js';

/** A counter has at most one label. A histogram is of seconds. */
export type Metric = { help: string } & (
  | { kind: 'counter'; label?: string }
  | { kind: 'histogram' }
  | { kind: 'gauge'; value(): number }
);

export interface Metrics<Name extends string> {
  count(name: Name, label?: string): void;
  observe(name: Name, seconds: number): void;
  close(): Promise<void>;
}

const SECONDS = [0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];

/** What one port serves: the metrics and the problems of each service that has joined it. */
interface Board {
  registry: Registry;
  problems: Set<() => string | undefined>;
  server: HttpServer;
}

/** `odin hub` runs several services on one `health` section, and they share its port. */
const boards = new WeakMap<HealthKeys, Board>();

async function openBoard(listen: { host: string; port: number }, log: Logger): Promise<Board> {
  const [{ Registry }, { startHealth }] = await Promise.all([import('prom-client'), import('./health.js')]);
  const registry = new Registry();
  const problems: Board['problems'] = new Set();
  const problem = (): string | undefined =>
    [...problems].map((of) => of()).find((text) => text !== undefined);
  const server = await startHealth({ listen, registry, problem });
  log.info({ port: server.port }, 'serving /healthz and /metrics');
  return { registry, problems, server };
}

/** Without a port, nothing is served, counted or even loaded. */
export async function startMetrics<Name extends string>(
  health: HealthKeys,
  metrics: Record<Name, Metric>,
  problem: () => string | undefined,
  log: Logger,
): Promise<Metrics<Name>> {
  const { host, port } = health;
  if (port === undefined) return { count() {}, observe() {}, async close() {} };
  const { Counter, Gauge, Histogram } = await import('prom-client');
  const board = boards.get(health) ?? (await openBoard({ host, port }, log));
  boards.set(health, board);
  const { registry, problems, server } = board;
  problems.add(problem);
  const sinks = new Map<string, (seconds: number, label?: string) => void>();
  for (const [name, metric] of Object.entries<Metric>(metrics)) {
    const common = { name: `odin_${name}`, help: metric.help, registers: [registry] };
    if (metric.kind === 'counter') {
      const counter = new Counter({ ...common, labelNames: metric.label ? [metric.label] : [] });
      sinks.set(name, (by, label) => (label === undefined ? counter : counter.labels(label)).inc(by));
    } else if (metric.kind === 'histogram') {
      const histogram = new Histogram({ ...common, buckets: SECONDS });
      sinks.set(name, (seconds) => histogram.observe(seconds));
    } else {
      const gauge = new Gauge({ ...common, collect: (): void => gauge.set(metric.value()) });
    }
  }
  return {
    count: (name, label) => sinks.get(name)?.(1, label),
    observe: (name, seconds) => sinks.get(name)?.(seconds),
    async close() {
      problems.delete(problem);
      if (problems.size > 0) return;
      boards.delete(health);
      await server.close();
    },
  };
}
