/** A type, and a length in at most four bytes of seven bits each. */
const LONGEST_HEADER = 5;

/** Where the number at `start` ends, and its value. Undefined if the bytes end first, or it is too long. */
export function readLength(bytes: Uint8Array, start: number): { end: number; value: number } | undefined {
  let value = 0;
  for (const [at, byte] of bytes.subarray(start, start + LONGEST_HEADER - 1).entries()) {
    value |= (byte & 0x7f) << (7 * at);
    if (byte <= 0x7f) return { end: start + at + 1, value };
  }
  return undefined;
}

/**
 * Cuts a connection's bytes into whole packets. mqtt-packet's parser has no limit on size, cannot be stopped
 * between packets, and reads on into the next packet for a field that is cut short.
 */
export class PacketCutter {
  private readonly chunks: Buffer[] = [];
  /** A packet that is coming in pieces. They are copied, as each would cost far more than its bytes. */
  private partial: { packet: Buffer; filled: number } | undefined;
  /** The start of a header that was cut. */
  private head: Buffer | undefined;

  get hasBytes(): boolean {
    return this.chunks.length > 0;
  }

  /** What `next` would start on. */
  get ahead(): Buffer {
    return Buffer.concat(this.head ? [this.head, ...this.chunks] : this.chunks);
  }

  add(chunk: Buffer): void {
    this.chunks.push(chunk);
  }

  /** Reads on in the first chunk, to its end or the packet's. `most` bounds what follows the fixed header. */
  next(most: number): Buffer | 'more' | 'oversize' {
    const [first = Buffer.alloc(0)] = this.chunks;
    if (this.partial) return this.fill(this.partial, first);
    const chunk = this.head ? Buffer.concat([this.head, first]) : first;
    const length = readLength(chunk, 1);
    if (length ? length.value > most : chunk.length >= LONGEST_HEADER) return 'oversize';
    this.head = length ? undefined : chunk;
    if (!length) {
      this.chunks.shift();
      return 'more';
    }
    const size = length.end + length.value;
    if (size > chunk.length) return this.fill({ packet: Buffer.allocUnsafe(size), filled: 0 }, chunk);
    this.keepRest(chunk, size);
    return chunk.subarray(0, size);
  }

  private fill({ packet, filled }: { packet: Buffer; filled: number }, chunk: Buffer): Buffer | 'more' {
    const copied = chunk.copy(packet, filled);
    this.keepRest(chunk, copied);
    this.partial = filled + copied < packet.length ? { packet, filled: filled + copied } : undefined;
    return this.partial ? 'more' : packet;
  }

  private keepRest(chunk: Buffer, from: number): void {
    if (from < chunk.length) this.chunks[0] = chunk.subarray(from);
    else this.chunks.shift();
  }
}
