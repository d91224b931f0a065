/**
 * Stands between a client's socket and its parser. Inwards it holds the client to a packet size and a rate.
 * Outwards it makes one write of all that a turn of the event loop sends, and never makes anyone wait.
 *
 * It emits `opening` with the client's first bytes, which tell its version, and `hangUp` with a reason.
 */
import { Duplex } from 'node:stream';
import { Framing } from '../framing.js';
import type { Incident } from './incidents.js';
import type { Limits } from './limits.js';
import { REASON, type Reason } from './packet-handler.js';

/** The allowance that a quiet client saves up, as time at the full rate. */
const BURST_MS = 1000;

/** A login names its version within so many bytes. */
const OPENING_BYTES = 12;

/** How long a closing socket may take to send what it holds, and its client to close. */
const LINGER_MS = 1000;

export class TrafficLimiter extends Duplex {
  /** Is offered each whole packet that nothing is ahead of. One that it takes does not go to the parser. */
  shortcut: ((chunk: Buffer, start: number, end: number) => boolean) | undefined;
  private readonly framing = new Framing();
  /** Until they have been emitted. */
  private firstBytes: Buffer | undefined = Buffer.alloc(0);
  private isAdmitted = false;
  /** Reading goes on when no reason to hold it is left. */
  private readonly holds = new Set<'login' | 'rate' | 'reader'>();
  /** When what has been read would have ended, had it come at the limit. */
  private paidUntil = Number.NEGATIVE_INFINITY;
  private throttle: NodeJS.Timeout | undefined;
  private outbox: Uint8Array[] = [];
  private outboxBytes = 0;

  constructor(
    private readonly socket: Duplex,
    private readonly limits: Limits,
    private readonly complain: (incident: Incident, text: string) => void,
  ) {
    super();
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
    socket.on('error', () => socket.destroy());
    // An end, not a destroy: the parser may have yet to read the client's last packets.
    socket.on('close', () => this.push(null));
  }

  /** Lets through what follows the first packet. */
  admit(): void {
    this.isAdmitted = true;
    this.release('login');
  }

  hangUp(reason: Reason): void {
    if (!this.destroyed) this.emit('hangUp', reason);
    this.destroy();
  }

  /** For one more packet, with `heldBytes` waiting elsewhere. A client that is too far behind is disconnected. */
  hasRoom(mayDrop: boolean, heldBytes: number = 0): boolean {
    if (this.destroyed) return false;
    const backlog = this.socket.writableLength + this.outboxBytes + heldBytes;
    if (backlog > this.limits.backlogBytes) {
      this.complain(
        'frozen-reader',
        'has stopped reading and is disconnected: check its load and its network',
      );
      this.socket.destroy();
      this.destroy();
      return false;
    }
    if (!mayDrop || backlog <= this.limits.lossyBacklogBytes) return true;
    this.complain('slow-reader', 'reads too slowly and misses messages: check its load and its network');
    return false;
  }

  send(packet: Uint8Array): void {
    this.outboxBytes += packet.length;
    if (this.outbox.push(packet) === 1) setImmediate(() => this.flush());
  }

  onceSent(next: () => void): void {
    this.flush(() => setImmediate(next));
  }

  // What is written must keep its place among what is sent directly.
  override cork(): void {}

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    if (this.hasRoom(false)) this.send(chunk);
    done();
  }

  override _read(): void {
    this.release('reader');
  }

  override _destroy(_error: Error | null, done: (error: null) => void): void {
    const { socket } = this;
    clearTimeout(this.throttle);
    this.flush();
    if (!socket.destroyed) {
      const linger = setTimeout(() => socket.destroy(), LINGER_MS);
      socket.once('close', () => clearTimeout(linger));
      // It reads on, and drops what comes: unread bytes would reset the connection and lose the last packet.
      socket.end().resume();
    }
    done(null);
  }

  private flush(sent?: () => void): void {
    const { socket, outbox, outboxBytes } = this;
    this.outbox = [];
    this.outboxBytes = 0;
    if (!socket.writable || (outboxBytes === 0 && !sent)) return;
    const bytes = Buffer.concat(outbox, outboxBytes);
    // Bytes that have to wait are copied out of Node's shared pool, or each would keep 8 KiB alive.
    socket.write(socket.writableLength > 0 ? new Uint8Array(bytes) : bytes, sent);
  }

  private receive(chunk: Buffer): void {
    if (this.destroyed) return;
    const { framing, limits } = this;
    const most = this.isAdmitted ? limits.packetBytes : limits.loginPacketBytes;
    const packetsBefore = framing.packets;
    let end = 0;
    let taken = 0;
    while (end < chunk.length && !this.holds.has('login')) {
      const isFirstInLine = end === taken && framing.isBetweenPackets && this.readableLength === 0;
      const next = framing.advance(chunk, end, most);
      if (next === undefined) {
        const cure = this.isAdmitted ? 'send smaller messages' : 'check that it speaks MQTT, and TLS or not';
        this.complain('oversize', `began a packet of more than ${most} bytes and is disconnected: ${cure}`);
        this.open(chunk, true);
        this.hangUp(REASON.packetTooLarge);
        return;
      }
      if (isFirstInLine && framing.isBetweenPackets && this.shortcut?.(chunk, end, next)) taken = next;
      end = next;
      if (!this.isAdmitted && framing.packets > 0) this.hold('login');
    }
    if (end < chunk.length) this.socket.unshift(chunk.subarray(end));
    if (taken < end) {
      const rest = chunk.subarray(taken, end);
      this.open(rest, framing.packets > 0);
      if (!this.push(rest)) this.hold('reader');
    }
    this.pay(
      Math.max((framing.packets - packetsBefore) / limits.packetsPerSecond, end / limits.bytesPerSecond),
    );
  }

  private open(bytes: Buffer, isLast: boolean): void {
    if (!this.firstBytes) return;
    this.firstBytes = Buffer.concat([this.firstBytes, bytes]);
    if (this.firstBytes.length < OPENING_BYTES && !isLast) return;
    this.emit('opening', this.firstBytes);
    this.firstBytes = undefined;
  }

  private pay(seconds: number): void {
    const now = performance.now();
    this.paidUntil = Math.max(this.paidUntil, now - BURST_MS) + seconds * 1000;
    if (this.paidUntil <= now) return;
    this.complain('rate-limited', 'sends faster than the limit and is slowed down');
    this.hold('rate');
    this.throttle = setTimeout(() => this.release('rate'), this.paidUntil - now);
  }

  private hold(reason: 'login' | 'rate' | 'reader'): void {
    this.holds.add(reason);
    this.socket.pause();
  }

  private release(reason: 'login' | 'rate' | 'reader'): void {
    if (this.holds.delete(reason) && this.holds.size === 0) this.socket.resume();
  }
}
