import type { IncomingMessage, ServerResponse } from 'node:http';
import { hostname } from 'node:os';
import { hostAndPort } from '../../input/host.js';
import { isLoopback } from '../../input/loopback.js';
import { Refusal } from '../../input/refusal.js';
import { reply, serve } from '../lib/reporting/http.js';
import { pageFiles } from '../lib/reporting/page-files.js';
import { pageGate } from '../lib/reporting/page-gate.js';
import { type Source, startFeed } from './feed.js';
import { startStream } from './stream.js';

interface MonitorOptions extends Source {
  host: string;
  /** 0 picks a free one. */
  port: number;
  password?: string | undefined;
  /** Shown in place of the roster's period, which the demo's rounds do not wait for. */
  pace?: number;
}

interface Monitor {
  url: string;
  close(): Promise<void>;
}

function urlOf(host: string, port: number): string {
  if (host === '0.0.0.0' || host === '::') return `http://${hostname()}:${port}/`;
  return `http://${hostAndPort(host, port)}/`;
}

/** Resolves once the page is served, whether or not the broker is up. */
export async function startMonitor(options: MonitorOptions): Promise<Monitor> {
  const { host, password, pace } = options;
  if (!password && !isLoopback(host)) {
    throw new Refusal(
      `on ${host} the page would be open to other machines: give it a password with ` +
        '--page-password-file or ODIN_MONITOR_PASSWORD, or keep it on 127.0.0.1',
    );
  }
  const files = pageFiles(new URL('page/', import.meta.url));
  const admits = pageGate(password, options.log);
  const feed = startFeed(options, { onChange: () => stream.onChange() });
  const stream = startStream(pace ? () => ({ ...feed.view(), period: pace }) : feed.view);

  function handle(path: string, request: IncomingMessage, response: ServerResponse): void {
    if (!admits(request, response)) return;
    const file = files.get(path);
    if (file) reply(response, 200, file.body, file.type);
    else if (path === '/events' && request.method === 'GET') stream.join(response);
    else reply(response, 404, 'not found\n');
  }

  async function stopFeeding(): Promise<void> {
    stream.close();
    await feed.close();
  }

  try {
    const server = await serve('the page', options, handle);
    return {
      url: urlOf(host, server.port),
      async close() {
        await Promise.all([stopFeeding(), server.close()]);
      },
    };
  } catch (error) {
    await stopFeeding();
    throw error;
  }
}
