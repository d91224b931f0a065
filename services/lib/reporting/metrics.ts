import type { Logger } from 'pino';
import type { HealthKeys } from '../../../config/shared.js';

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

/** Without a port, nothing is served, counted or even loaded. */
export async function startMetrics<Name extends string>(
  { host, port }: HealthKeys,
  metrics: Record<Name, Metric>,
  problem: () => string | undefined,
  log: Logger,
): Promise<Metrics<Name>> {
  if (port === undefined) return { count() {}, observe() {}, async close() {} };
  const [{ Counter, Gauge, Histogram, Registry }, { startHealth }] = await Promise.all([
    import('prom-client'),
    import('./health.js'),
  ]);
  const registry = new Registry();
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
  const server = await startHealth({ listen: { host, port }, registry, problem });
  log.info({ port: server.port }, 'serving /healthz and /metrics');
  return {
    count: (name, label) => sinks.get(name)?.(1, label),
    observe: (name, seconds) => sinks.get(name)?.(seconds),
    close: server.close,
  };
}
