import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { Refusal } from '../../input/refusal.js';

export interface Address {
  host: string;
  /** 0 picks a free one. */
  port: number;
  /** What the user calls the two, for an error. */
  settings?: { host: string; port: string };
}

export interface Listener {
  server: Server;
  port: number;
}

/** Room for every member to dial at once. */
const ACCEPT_QUEUE = 2048;

export const SOCKET_OPTIONS = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };

function causeOf(code: string, { host, port } = { host: 'the host', port: 'the port' }): string {
  const causes: Record<string, string> = {
    EADDRINUSE: `the port is taken; stop the program that has it, or change ${port}`,
    EACCES: `this user may not open that port; set ${port} above 1023`,
    EADDRNOTAVAIL: `this machine has no such address; set ${host} to one of its own, or to 0.0.0.0 for all`,
    ERR_SOCKET_BAD_PORT: `${port} must be a whole number up to 65535`,
  };
  return causes[code] ?? `${code}; check ${host}`;
}

export function plainServer(serve: (socket: Socket) => void): Server {
  return createServer(SOCKET_OPTIONS).on('connection', serve);
}

export function tlsServer(key: string, cert: string, serve: (socket: Socket) => void): Server {
  const refusal = "the broker's TLS key or certificate is damaged, or they do not belong together";
  if (!key || !cert) throw new Refusal(`${refusal}: restore both, in PEM form`);
  try {
    return createTlsServer({ ...SOCKET_OPTIONS, key, cert, minVersion: 'TLSv1.2' }, serve);
  } catch {
    throw new Refusal(`${refusal}: restore both, in PEM form`);
  }
}

export async function listen(server: Server, { host, port, settings }: Address): Promise<Listener> {
  try {
    await once(server.listen({ host, port, backlog: ACCEPT_QUEUE }), 'listening');
  } catch (cause) {
    const { code = '' } = cause as NodeJS.ErrnoException;
    const why = causeOf(code, settings);
    throw new Refusal(`the broker cannot listen on ${host} port ${port}: ${why}`, { cause });
  }
  return { server, port: (server.address() as AddressInfo).port };
}
