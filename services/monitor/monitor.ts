import { readdirSync, readFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { hostname } from 'node:os';
import { extname } from 'node:path';
import { hostAndPort } from '../../input/host.js';
import { Refusal } from '../../input/refusal.js';
import { reply, serve } from '../lib/reporting/http.js';
import { hasPassword, isAddressedToLoopback, isLoopback } from './access.js';
import { type Source, startFeed } from './feed.js';
import { startStream } from './stream.js';

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors', 'trusted-types'].map((kind) => `${kind} 'none'`),
  "require-trusted-types-for 'script'",
].join('; ');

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

/** By path. Read once, so that no request names a file. */
function pageFiles(): Map<string, { body: Buffer; type: string }> {
  const folder = new URL('page/', import.meta.url);
  return new Map(
    readdirSync(folder).flatMap((name) => {
      const type = TYPES[extname(name)];
      const path = name === 'index.html' ? '/' : `/${name}`;
      return type ? [[path, { body: readFileSync(new URL(name, folder)), type }]] : [];
    }),
  );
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
  const files = pageFiles();
  const feed = startFeed(options, { onChange: () => stream.onChange() });
  const stream = startStream(pace ? () => ({ ...feed.view(), period: pace }) : feed.view);

  function handle(path: string, { headers, method }: IncomingMessage, response: ServerResponse): void {
    response.setHeader('content-security-policy', POLICY).setHeader('referrer-policy', 'no-referrer');
    const file = files.get(path);
    if (password && !hasPassword(headers, password)) {
      response.setHeader('www-authenticate', 'Basic realm="ODIN", charset="UTF-8"');
      reply(response, 401, "give the page's password, under any user name\n");
    } else if (!password && !isAddressedToLoopback(headers)) {
      reply(response, 403, 'open the page as localhost or 127.0.0.1, or give the monitor a password\n');
    } else if (file) reply(response, 200, file.body, file.type);
    else if (path === '/events' && method === 'GET') stream.join(response);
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
