/**
 * Judges a broker by the bytes that arrive, below TLS and WebSocket. mqtt.js goes by acknowledgements alone,
 * and on a slow link those wait behind all that the broker is still sending.
 */
import type { Socket } from 'node:net';

export interface Liveness {
  /** Starts a step of connecting, in which the other end may be silent for so long. */
  allow(ms: number): void;
  /** From now on, pings whenever either direction has been idle for the keep-alive. */
  pingWith(ping: () => void): void;
  /** After the last step, the broker may be silent for as long as it lets us be. */
  settle(): void;
  stop(): void;
}

/** MQTT 3.1.1, section 3.1.2.10. */
const KEEPALIVES_OF_SILENCE = 1.5;

/** Waking each second would add about a tenth to a committee member's CPU time. */
const LONGEST_TICK_MS = 2500;

export function watchLiveness(socket: Socket, keepaliveMs: number, onSilent: () => void): Liveness {
  const tickMs = Math.min(LONGEST_TICK_MS, keepaliveMs / 4);
  let read = 0;
  let written = 0;
  let wroteAt = performance.now();
  /** Rounded up to whole ticks, and counted in them, so that a stall of this process is not blamed on the broker. */
  let silentMs = 0;
  let allowedMs = Number.POSITIVE_INFINITY;
  let ping: (() => void) | undefined;

  const timer = setInterval(() => {
    const now = performance.now();
    silentMs = socket.bytesRead === read ? silentMs + tickMs : tickMs;
    if (socket.bytesWritten !== written) wroteAt = now;
    read = socket.bytesRead;
    written = socket.bytesWritten;
    if (silentMs >= allowedMs) return onSilent();
    // A write is seen up to a tick late, and a tick may come a little early.
    if (silentMs !== keepaliveMs && now - wroteAt < keepaliveMs - 1.5 * tickMs) return;
    wroteAt = now;
    ping?.();
  }, tickMs);

  return {
    allow(ms) {
      silentMs = 0;
      allowedMs = ms + tickMs;
    },
    pingWith(send) {
      ping = send;
    },
    settle() {
      allowedMs = KEEPALIVES_OF_SILENCE * keepaliveMs;
    },
    stop: () => clearInterval(timer),
  };
}
