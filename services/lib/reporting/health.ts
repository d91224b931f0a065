import type { Registry } from 'prom-client';
import { type HttpServer, reply, serve } from './http.js';

interface HealthOptions {
  listen: { host: string; port: number };
  registry: Registry;
  /** What is wrong with the service now, if anything. Whoever reaches the port can read it. */
  problem(): string | undefined;
}

/** Serves `/healthz` and Prometheus's `/metrics`. */
export function startHealth(options: HealthOptions): Promise<HttpServer> {
  const { listen, registry } = options;
  return serve('/healthz and /metrics (health.port)', listen, async (path, _request, response) => {
    if (path === '/metrics') return reply(response, 200, await registry.metrics(), registry.contentType);
    if (path !== '/healthz') return reply(response, 404, 'not found; try /healthz or /metrics\n');
    const problem = options.problem();
    reply(response, problem === undefined ? 200 : 503, `${problem ?? 'ok'}\n`);
  });
}
