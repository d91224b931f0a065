/**
 * Stands between a client's line and its parser. It hands on one whole packet at a time, of a bounded size,
 * and only while the client's account has allowance left. Until then the line is not read.
 */
import { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import { Allowance } from './allowance.js';
import type { Complain } from './incidents.js';
import type { Limits } from './limits.js';
import { Outbox } from './outbox.js';
import { PacketFault } from './packet-check.js';
import { PacketCutter } from './packet-cutter.js';
import { REASON, type Reason } from './packet-handler.js';

/** How long a closing line may take to send what it holds, and its client to close. */
const LINGER_MS = 1000;

/** A WebSocket frame can be empty, or a ping, and still takes time to read. It has at least 6 bytes. */
const FRAME_BYTES_PER_STEP = 64;

interface Events {
  /** The client's first bytes, which tell its version. */
  opening: [bytes: Buffer];
  packet: [bytes: Buffer];
  /** The last moment to tell the client why. */
  hangUp: [reason: Reason];
  close: [];
}

type Hold = 'login' | 'allowance' | 'parser';

export class TrafficLimiter extends EventEmitter<Events> {
  readonly outbox: Outbox;
  isClosed = false;
  private readonly cutter = new PacketCutter();
  /** Its own, until it has logged in. */
  private allowance: Allowance;
  private isAdmitted = false;
  private frameBytes = 0;
  /** Packets are handed on when no reason to hold them is left. */
  private readonly holds = new Set<Hold>();
  private isReading = false;
  private hasEnded = false;
  private keepAlive: NodeJS.Timeout | undefined;

  constructor(
    private readonly line: Duplex,
    private readonly limits: Limits,
    private readonly complain: Complain,
  ) {
    super();
    this.allowance = new Allowance(limits);
    this.outbox = new Outbox(line, limits, complain, () => this.close());
    line.on('data', (chunk: Buffer) => {
      if (!this.isClosed) this.cutter.add(chunk);
      this.read();
    });
    line.on('frames', (bytes: number) => this.onFrames(bytes));
    line.on('error', () => line.destroy());
    // The client's last packets may have yet to be handed on.
    line.on('close', () => {
      this.hasEnded = true;
      this.read();
    });
  }

  /** Lets through what follows the login. A keep-alive of 0 is none. */
  admit(allowance: Allowance, keepAliveSeconds: number): void {
    if (this.isClosed) return;
    this.isAdmitted = true;
    this.allowance = allowance;
    this.outbox.join(allowance.outboxes);
    if (keepAliveSeconds > 0)
      this.keepAlive = setTimeout(() => this.hangUp(REASON.keepAliveTimeout), keepAliveSeconds * 1500);
    this.release('login');
  }

  hold(reason: Hold): void {
    this.holds.add(reason);
  }

  release(reason: Hold): void {
    if (this.holds.delete(reason)) this.read();
  }

  /** For a packet after the login that cannot be taken, with whatever was thrown at it. */
  reject(error: unknown): void {
    const { message, reason } = error instanceof PacketFault ? error : new PacketFault('a malformed packet');
    const incident = reason === REASON.malformedPacket ? 'malformed' : 'oversize';
    this.complain(incident, `sent ${message} and is disconnected`);
    this.hangUp(reason);
  }

  hangUp(reason: Reason): void {
    if (!this.isClosed) this.emit('hangUp', reason);
    this.close();
  }

  close(): void {
    if (this.isClosed) return;
    const { line } = this;
    this.isClosed = true;
    clearTimeout(this.keepAlive);
    this.outbox.close();
    // Not at once: this may be in the middle of a delivery, which the client's will must not overtake.
    process.nextTick(() => this.emit('close'));
    if (line.destroyed) return;
    const linger = setTimeout(() => line.destroy(), LINGER_MS);
    line.once('close', () => clearTimeout(linger));
    // It reads on, and drops what comes: unread bytes would reset the connection and lose the last packet.
    line.end().resume();
  }

  private onFrames(bytes: number): void {
    this.frameBytes = this.isAdmitted && !this.isClosed ? 0 : this.frameBytes + bytes;
    if (this.frameBytes > this.limits.webSocketLoginBytes) this.line.destroy();
    this.allowance.spend(bytes / FRAME_BYTES_PER_STEP);
    this.read();
  }

  private read(): void {
    if (this.isReading || this.isClosed) return;
    const { cutter, holds, line } = this;
    this.isReading = true;
    while (holds.size === 0 && !this.isClosed) {
      if (this.hasEnded && !cutter.hasBytes) this.close();
      else if (this.allowance.mustWait) this.wait();
      else if (cutter.hasBytes) this.readPacket();
      else break;
    }
    this.isReading = false;
    if (this.isClosed) return;
    if (cutter.hasBytes || holds.has('allowance')) line.pause();
    else line.resume();
  }

  private wait(): void {
    // By then the time of this turn has been charged too.
    queueMicrotask(() => {
      const { excess } = this.allowance;
      if (excess) this.complain('rate-limited', `is slowed down: ${excess}`);
    });
    this.hold('allowance');
    this.allowance.wait(() => this.release('allowance'));
  }

  private readPacket(): void {
    const { cutter, limits, isAdmitted } = this;
    const most = isAdmitted ? limits.packetBytes : limits.loginPacketBytes;
    this.allowance.startWork();
    const packet = cutter.next(most);
    this.allowance.spend(1, typeof packet === 'string' ? 0 : packet.length);
    // On a slow line, a ping may be stuck behind a large packet.
    this.keepAlive?.refresh();
    if (packet === 'more') return;
    if (!isAdmitted) {
      this.hold('login');
      this.emit('opening', packet === 'oversize' ? cutter.ahead : packet);
    }
    if (packet === 'oversize') {
      const cure = isAdmitted ? 'send smaller messages' : 'check that it speaks MQTT, and TLS or not';
      this.complain('oversize', `began a packet of more than ${most} bytes and is disconnected: ${cure}`);
      this.hangUp(REASON.packetTooLarge);
      return;
    }
    this.emit('packet', packet);
  }
}
