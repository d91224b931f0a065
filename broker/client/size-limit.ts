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

/** What to do with one packet: give `head` in place of its first bytes, then pass some, then skip some. */
interface Plan {
  head: number[];
  pass: number;
  skip: number;
}

const encodeLength = (length: number): number[] =>
  length < 0x80 ? [length] : [(length & 0x7f) | 0x80, ...encodeLength(length >> 7)];

function planFor(head: number[]): Plan | 'incomplete' | 'malformed' {
  const headerLength = head.findIndex((byte, at) => at > 0 && byte < 0x80) + 1;
  if (headerLength === 0) return head.length < LONGEST_HEADER ? 'incomplete' : 'malformed';
  const length = head.slice(1, headerLength).reduceRight((sum, byte) => sum * 0x80 + (byte & 0x7f), 0);
  if (length <= MOST_PACKET_BYTES) return { head, pass: length, skip: 0 };

  const [type = 0] = head;
  if (type >> 4 !== PUBLISH) return 'malformed';
  const [high, low] = head.slice(headerLength);
  if (high === undefined || low === undefined) return 'incomplete';
  const topicAndId = high * 256 + low + (type & QOS_BITS ? 2 : 0);
  return {
    head: [type, ...encodeLength(2 + topicAndId + DISCARDED.length), high, low],
    pass: topicAndId,
    skip: length - 2 - topicAndId,
  };
}

/** Follows the packets in one connection's incoming bytes, and holds at most seven of those. */
export class SizeLimit {
  private head: number[] = [];
  private pass = 0;
  private skip = 0;

  /** Gives the bytes for mqtt.js, or undefined if the chunk is not MQTT. */
  filter(chunk: Buffer): Buffer | undefined {
    const kept: Buffer[] = [];
    for (let at = 0; at < chunk.length; ) {
      const left = chunk.length - at;
      if (this.pass > 0) {
        const length = Math.min(this.pass, left);
        kept.push(chunk.subarray(at, at + length));
        this.pass -= length;
        at += length;
      } else if (this.skip > 0) {
        const length = Math.min(this.skip, left);
        this.skip -= length;
        at += length;
        if (this.skip === 0) kept.push(DISCARDED);
      } else {
        this.head.push(chunk.readUInt8(at++));
        const plan = planFor(this.head);
        if (plan === 'malformed') return undefined;
        if (plan === 'incomplete') continue;
        kept.push(Buffer.from(plan.head));
        this.head = [];
        this.pass = plan.pass;
        this.skip = plan.skip;
      }
    }
    return Buffer.concat(kept);
  }
}
