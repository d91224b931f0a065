/**
 * MQTT 3.1.1 cannot ask a broker to keep large messages back, and mqtt.js buffers up to 256 MB of one.
 * Hanging up is no cure, since a retained message comes again with each subscription. So the payload is
 * discarded as it arrives, and the rest goes on to mqtt.js, which acknowledges it and keeps its place in line.
 */
import { randomBytes } from 'node:crypto';

/** Of a packet, after its fixed header. */
export const MOST_PACKET_BYTES = 1024 * 1024;

/** `ws` hands over only whole WebSocket messages, and a broker may put many packets in one. */
export const MOST_FRAME_BYTES = 16 * MOST_PACKET_BYTES;

/** Takes the place of a discarded payload. It never leaves this process, so no sender can imitate it. */
export const DISCARDED: Buffer = randomBytes(16);

const PUBLISH = 3;
const QOS_BITS = 0b110;

/** A type, and a length in up to four bytes of seven bits each. */
const LONGEST_HEADER = 5;

const encodeLength = (length: number): number[] =>
  length < 0x80 ? [length] : [(length & 0x7f) | 0x80, ...encodeLength(length >> 7)];

/** What to do with one packet: pass so many bytes, and then skip so many. `head` replaces its first ones. */
interface Plan {
  pass: number;
  skip: number;
  head?: { bytes: Buffer; replaces: number };
}

function planFor(bytes: Buffer, start: number): Plan | 'incomplete' | 'malformed' {
  let length = 0;
  let end = start + 1;
  for (let digit = 0x80; digit >= 0x80; end++) {
    if (end - start === LONGEST_HEADER) return 'malformed';
    if (end === bytes.length) return 'incomplete';
    digit = bytes.readUInt8(end);
    length |= (digit & 0x7f) << (7 * (end - start - 1));
  }
  if (length <= MOST_PACKET_BYTES) return { pass: end - start + length, skip: 0 };

  const type = bytes.readUInt8(start);
  if (type >> 4 !== PUBLISH) return 'malformed';
  if (end + 2 > bytes.length) return 'incomplete';
  const pass = 2 + bytes.readUInt16BE(end) + (type & QOS_BITS ? 2 : 0);
  const head = { bytes: Buffer.of(type, ...encodeLength(pass + DISCARDED.length)), replaces: end - start };
  return { head, pass, skip: length - pass };
}

/** Follows the packets in one connection's incoming bytes, and holds at most six of those. */
export class SizeLimit {
  /** The start of a header that was cut. */
  private held: Buffer | undefined;
  private pass = 0;
  private skip = 0;

  /** Gives the bytes for mqtt.js, or undefined if the chunk is not MQTT. */
  filter(next: Buffer): Buffer | undefined {
    const chunk = this.held ? Buffer.concat([this.held, next]) : next;
    const kept: Buffer[] = [];
    /** All from here to `at` goes on as it came. */
    let from = 0;
    let at = 0;
    this.held = undefined;
    while (at < chunk.length && !this.held) {
      const length = Math.min(this.pass || this.skip, chunk.length - at);
      if (this.pass > 0) {
        this.pass -= length;
        at += length;
      } else if (this.skip > 0) {
        this.skip -= length;
        kept.push(chunk.subarray(from, at), ...(this.skip === 0 ? [DISCARDED] : []));
        at += length;
        from = at;
      } else {
        const plan = planFor(chunk, at);
        if (plan === 'malformed') return undefined;
        if (plan === 'incomplete') this.held = Buffer.from(chunk.subarray(at));
        else {
          this.pass = plan.pass;
          this.skip = plan.skip;
          if (!plan.head) continue;
          kept.push(chunk.subarray(from, at), plan.head.bytes);
          at += plan.head.replaces;
          from = at;
        }
      }
    }
    return from === 0 && !this.held ? chunk : Buffer.concat([...kept, chunk.subarray(from, at)]);
  }
}
