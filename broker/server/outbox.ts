/** Makes one write of all that a turn of the event loop sends to a client, and never makes anyone wait. */
import type { Duplex } from 'node:stream';
import type { Complain } from './incidents.js';
import type { Limits } from './limits.js';

/** What a waiting write or packet takes in memory besides its bytes, rounded up. */
export const OVERHEAD_BYTES = 512;

export class Outbox {
  /** What waits elsewhere to be sent here. */
  heldBytes = 0;
  private account = new Set<Outbox>([this]);
  private packets: Uint8Array[] = [];
  private bytes = 0;
  private unfinishedWrites = 0;
  private isClosed = false;

  constructor(
    private readonly line: Duplex,
    private readonly limits: Limits,
    private readonly complain: Complain,
    private readonly onFrozen: () => void,
  ) {}

  /** An account's connections share one limit. */
  join(account: Set<Outbox>): void {
    this.account = account.add(this);
  }

  /** For one more packet. If the account is too far behind, its slowest client is disconnected. */
  hasRoom(mayDrop: boolean): boolean {
    const { backlog, limits } = this;
    // Past the limit, the slowest has more than an equal share. Whichever that is will find out.
    if (backlog * this.account.size > limits.backlogBytes) this.dropSlowest();
    if (this.isClosed) return false;
    if (!mayDrop || backlog <= limits.lossyBacklogBytes) return true;
    this.complain('slow-reader', 'reads too slowly and misses messages: check its load and its network');
    return false;
  }

  send(packet: Uint8Array): void {
    this.bytes += packet.length;
    if (this.packets.push(packet) === 1) setImmediate(() => this.flush());
  }

  /** An answer is never dropped, but it counts like any other packet. */
  reply(packet: Uint8Array): void {
    if (this.hasRoom(false)) this.send(packet);
  }

  onceSent(next: () => void): void {
    this.flush(next);
  }

  close(): void {
    this.flush();
    this.isClosed = true;
    this.account.delete(this);
  }

  private get backlog(): number {
    return this.line.writableLength + this.unfinishedWrites * OVERHEAD_BYTES + this.bytes + this.heldBytes;
  }

  private dropSlowest(): void {
    const all = [...this.account];
    if (all.reduce((sum, { backlog }) => sum + backlog, 0) <= this.limits.backlogBytes) return;
    const slowest = all.reduce((one, other) => (other.backlog > one.backlog ? other : one));
    slowest.complain(
      'frozen-reader',
      'has stopped reading and is disconnected: check its load and its network',
    );
    slowest.line.destroy();
    slowest.onFrozen();
  }

  private flush(sent?: () => void): void {
    const { line, packets, bytes } = this;
    this.packets = [];
    this.bytes = 0;
    if (!line.writable || (bytes === 0 && !sent)) return;
    const joined = Buffer.concat(packets, bytes);
    this.unfinishedWrites++;
    // Bytes that have to wait are copied out of Node's shared pool, or each would keep 8 KiB alive.
    line.write(line.writableLength > 0 ? new Uint8Array(joined) : joined, () => {
      this.unfinishedWrites--;
      sent?.();
    });
  }
}
