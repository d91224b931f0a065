import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf, Refusal } from '../../../input/refusal.js';

const MAX_CONNECTIONS = 256;

const CURES: Record<string, string> = {
  EADDRINUSE: 'the port is taken; stop what uses it, or choose another',
  EACCES: 'permission denied; choose a port above 1023',
  EADDRNOTAVAIL: 'this machine has no such address; check the host',
  ENOTFOUND: 'there is no such host; check it',
  EAI_AGAIN: 'there is no such host; check it',
};

export interface HttpServer {
  port: number;
  close(): Promise<void>;
}

type Handler = (path: string, request: IncomingMessage, response: ServerResponse) => void | Promise<void>;

export function reply(
  response: ServerResponse,
  status: number,
  body: string | Buffer,
  type: string = 'text/plain; charset=utf-8',
): void {
  response.writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(body) }).end(body);
}

/** Answers GET and HEAD, and POST at the paths in `posts`. `what` names the server in a refusal, whose `cause` is the socket's error. */
export async function serve(
  what: string,
  { host, port }: { host: string; port: number },
  handle: Handler,
  posts: string[] = [],
): Promise<HttpServer> {
  const server = createServer({ requestTimeout: 10_000 }, async (request, response) => {
    response.setHeader('cache-control', 'no-store').setHeader('x-content-type-options', 'nosniff');
    const path = request.url?.split('?')[0] ?? '';
    const methods = posts.includes(path) ? ['POST'] : ['GET', 'HEAD'];
    if (!methods.includes(request.method ?? '')) {
      const served = `only ${methods.join(' and ')} ${methods.length > 1 ? 'are' : 'is'} served\n`;
      return reply(response.setHeader('allow', methods.join(', ')), 405, served);
    }
    try {
      await handle(path, request, response);
    } catch {
      if (response.headersSent) response.destroy();
      else reply(response, 500, 'internal error\n');
    }
  });
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const cure = CURES[(cause as NodeJS.ErrnoException).code ?? ''] ?? messageOf(cause);
    throw new Refusal(`cannot serve ${what} on ${host}, port ${port}: ${cure}`, { cause });
  }
  return {
    port: (server.address() as AddressInfo).port,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
