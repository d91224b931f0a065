import type { Socket } from 'node:net';
import type { Report } from './incidents.js';
import type { Limits } from './limits.js';

const LOOPBACK = /^(::1$|(::ffff:)?127\.)/;

/** In place of an address. A header that names the real one could be forged. */
const PROXY = 'a client of the WebSocket port';

interface Waiting {
  socket: Socket;
  key: string;
  origin: string;
  deadline: NodeJS.Timeout;
}

/** The same for a TCP socket and the TLS socket on top of it. */
function keyOf(socket: Socket): string {
  return `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress} ${socket.localPort}`;
}

/** Counts sockets from the moment they are accepted, before any TLS or HTTP, and gives each a time to log in. */
export class ConnectionLimiter {
  private readonly sockets = new Set<Socket>();
  /** Those that have not logged in, the oldest first. */
  private readonly waiting = new Map<string, Waiting>();
  private readonly waitingFrom = new Map<string, Set<Waiting>>();

  constructor(
    private readonly limits: Limits,
    private readonly report: Report,
  ) {}

  accept(socket: Socket, isBehindProxy: boolean = false): void {
    const origin = isBehindProxy ? PROXY : socket.remoteAddress;
    if (origin === undefined || !this.makeRoomFor(origin)) {
      socket.destroy();
      return;
    }
    const deadline = setTimeout(() => socket.destroy(), this.limits.loginMs);
    const waiting = { socket, key: keyOf(socket), origin, deadline };
    this.sockets.add(socket);
    this.waiting.set(waiting.key, waiting);
    this.waitingFrom.set(origin, (this.waitingFrom.get(origin) ?? new Set()).add(waiting));
    socket.on('close', () => this.forget(waiting));
  }

  loggedIn(socket: Socket): void {
    const waiting = this.waiting.get(keyOf(socket));
    if (waiting) this.stopWaiting(waiting);
  }

  closeAll(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  /** Where strangers cannot be told from members, a newcomer displaces an idler, which so locks nobody out. */
  private makeRoomFor(origin: string): boolean {
    const { connections, waitingPerAddress, waitingBehindProxy } = this.limits;
    const fellows = this.waitingFrom.get(origin) ?? new Set();
    if (origin === PROXY) {
      if (fellows.size >= waitingBehindProxy) return this.displaceFirstOf(fellows);
    } else if (fellows.size >= waitingPerAddress && !LOOPBACK.test(origin))
      return this.turnAway(origin, `it has ${waitingPerAddress} connections that have not logged in`);
    if (this.sockets.size < connections || this.displaceFirstOf(this.waiting.values())) return true;
    const cause = `the broker has ${connections} connections; a larger network needs another broker`;
    return this.turnAway(origin, cause);
  }

  private displaceFirstOf([oldest]: Iterable<Waiting>): boolean {
    if (!oldest) return false;
    this.turnAway(oldest.origin, 'it has not logged in, and others need its place');
    this.forget(oldest);
    oldest.socket.destroy();
    return true;
  }

  private turnAway(origin: string, cause: string): false {
    this.report('connection-limit', origin, `is turned away: ${cause}`);
    return false;
  }

  private forget(waiting: Waiting): void {
    this.sockets.delete(waiting.socket);
    this.stopWaiting(waiting);
  }

  private stopWaiting(waiting: Waiting): void {
    const fellows = this.waitingFrom.get(waiting.origin);
    if (!fellows?.delete(waiting)) return;
    if (fellows.size === 0) this.waitingFrom.delete(waiting.origin);
    this.waiting.delete(waiting.key);
    clearTimeout(waiting.deadline);
  }
}
