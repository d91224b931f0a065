/** A length takes at most four bytes, of seven bits each. */
const LAST_SHIFT = 21;

/** Follows the packet boundaries in a connection's bytes from the fixed headers alone, and keeps no byte. */
export class Framing {
  /** How many have ended. */
  packets = 0;
  private part: 'type' | 'length' | 'body' = 'type';
  /** The length as read so far; in the body, what is left of it. */
  private length = 0;
  private shift = 0;

  get isBetweenPackets(): boolean {
    return this.part === 'type';
  }

  /** Where the current packet, or else the chunk, ends. Undefined for a packet of more than `most` bytes. */
  advance(chunk: Buffer, from: number, most: number): number | undefined {
    let at = from;
    while (this.part !== 'body') {
      const byte = chunk[at++];
      if (byte === undefined) return chunk.length;
      if (this.part === 'type') {
        this.part = 'length';
        this.shift = 0;
        continue;
      }
      this.length |= (byte & 0x7f) << this.shift;
      if (this.length > most || (byte > 0x7f && this.shift === LAST_SHIFT)) return undefined;
      this.shift += 7;
      if (byte <= 0x7f) this.part = 'body';
    }
    const taken = Math.min(this.length, chunk.length - at);
    this.length -= taken;
    if (this.length === 0) {
      this.part = 'type';
      this.packets++;
    }
    return at + taken;
  }
}
