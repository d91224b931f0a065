import type { Socket } from 'node:net';
import type { Report } from './incidents.js';
import type { Limits } from './limits.js';

const LOOPBACK = /^(::1$|(::ffff:)?127\.)/;

/** The same for a TCP socket and the TLS socket on top of it. */
function keyOf(socket: Socket): string {
  return `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress} ${socket.localPort}`;
}

/** Counts sockets from the moment they are accepted, before any TLS, and gives each a time to log in. */
export class ConnectionLimiter {
  private readonly sockets = new Set<Socket>();
  private readonly waitingFrom = new Map<string, number>();
  private readonly stopWaiting = new Map<string, () => void>();

  constructor(
    private readonly limits: Limits,
    private readonly report: Report,
  ) {}

  accept(socket: Socket): void {
    const { remoteAddress: address } = socket;
    if (address === undefined || !this.hasRoomFor(address)) {
      socket.destroy();
      return;
    }
    const key = keyOf(socket);
    const deadline = setTimeout(() => socket.destroy(), this.limits.loginMs);
    const stop = (): void => {
      clearTimeout(deadline);
      socket.off('close', stop);
      this.stopWaiting.delete(key);
      this.countWaiting(address, -1);
    };
    this.sockets.add(socket);
    this.stopWaiting.set(key, stop);
    this.countWaiting(address, 1);
    socket.on('close', stop);
    socket.on('close', () => this.sockets.delete(socket));
  }

  loggedIn(socket: Socket): void {
    this.stopWaiting.get(keyOf(socket))?.();
  }

  closeAll(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  private hasRoomFor(address: string): boolean {
    const { connections, waitingPerAddress } = this.limits;
    const isCrowding = !LOOPBACK.test(address) && (this.waitingFrom.get(address) ?? 0) >= waitingPerAddress;
    if (!isCrowding && this.sockets.size < connections) return true;
    const cause = isCrowding
      ? `it has ${waitingPerAddress} connections that have not logged in`
      : `the broker has ${connections} connections; a larger network needs another broker`;
    this.report('connection-limit', address, `is turned away: ${cause}`);
    return false;
  }

  private countWaiting(address: string, change: 1 | -1): void {
    const count = (this.waitingFrom.get(address) ?? 0) + change;
    if (count > 0) this.waitingFrom.set(address, count);
    else this.waitingFrom.delete(address);
  }
}
