/**
 * Looks over a whole packet before any parser does: for what would take a parser too long, and for the
 * faults that mqtt-packet passes over, since it mends bad UTF-8 and reads a missing number as none.
 */
import { isUtf8 } from 'node:buffer';
import { type IConnectPacket, type Packet, parser } from 'mqtt-packet';
import type { Limits } from './limits.js';
import { readLength } from './packet-cutter.js';
import { REASON, type Reason } from './packet-handler.js';

/** The packets that the broker has to tell apart by their first four bits. */
export const TYPE = {
  publish: 3,
  puback: 4,
  pubrel: 6,
  pubcomp: 7,
  subscribe: 8,
  unsubscribe: 10,
  disconnect: 14,
};

/** A wildcard is a whole level, and "#" is the last. */
const MISPLACED_WILDCARD = /[^/][+#]|\+[^/]|#./s;

export const typeOf = (packet: Buffer): number => packet.readUInt8() >> 4;

/** The message follows "sent " in the log. */
export class PacketFault extends Error {
  constructor(
    message: string,
    readonly reason: Reason = REASON.malformedPacket,
  ) {
    super(message);
  }
}

/** Steps over a packet's fields. */
class Fields {
  private at: number;
  private readonly start: number;

  constructor(private readonly packet: Buffer) {
    this.start = readLength(packet, 1)?.end ?? packet.length;
    this.at = this.start;
  }

  get left(): number {
    return this.packet.length - this.at;
  }

  skip(length: number): Buffer {
    if (length > this.left) throw new PacketFault('a packet that is cut short');
    this.at += length;
    return this.packet.subarray(this.at - length, this.at);
  }

  id(): void {
    if (this.skip(2).readUInt16BE() === 0) throw new PacketFault('a packet id of 0');
  }

  topic(): void {
    const topic = this.skip(this.skip(2).readUInt16BE());
    if (topic.includes(0) || !isUtf8(topic)) throw new PacketFault('a topic with a NUL or bad UTF-8');
  }

  properties(): void {
    const length = readLength(this.packet, this.at);
    if (!length) throw new PacketFault('a packet with no property length');
    this.skip(length.end - this.at + length.value);
  }

  endHeader(most: number): void {
    if (this.at - this.start > most)
      throw new PacketFault(`a header of more than ${most} bytes`, REASON.packetTooLarge);
  }
}

/** For any packet after the login. Throws a `PacketFault`. */
export function checkPacket(packet: Buffer, version: number, limits: Limits): void {
  const fields = new Fields(packet);
  const type = typeOf(packet);
  const hasFilters = type === TYPE.subscribe || type === TYPE.unsubscribe;
  if (type === TYPE.publish) {
    fields.topic();
    const qos = (packet.readUInt8() >> 1) & 3;
    if (qos > 0) fields.id();
  } else if (hasFilters || (type >= TYPE.puback && type <= TYPE.pubcomp)) fields.id();

  if (type !== TYPE.publish && !hasFilters) {
    if (version < 5 && fields.left > 0) throw new PacketFault('a packet with bytes to spare');
    fields.skip(fields.left);
  } else if (version === 5) fields.properties();
  fields.endHeader(limits.headerBytes);
  if (!hasFilters) return;

  for (let count = 1; count === 1 || fields.left > 0; count++) {
    if (count > limits.filtersPerPacket)
      throw new PacketFault(`more than ${limits.filtersPerPacket} filters at once`, REASON.quotaExceeded);
    fields.topic();
    if (type === TYPE.subscribe) fields.skip(1);
  }
}

/** The first packet. The parser has put U+FFFD for whatever was not UTF-8. */
export function checkLogin(packet: Packet): IConnectPacket {
  if (packet.cmd !== 'connect' || /[\0\uFFFD]/.test(packet.clientId + (packet.will?.topic ?? '')))
    throw new PacketFault('no sound login');
  return packet;
}

export function isFilter(filter: string): boolean {
  return filter !== '' && !MISPLACED_WILDCARD.test(filter);
}

/** For one connection, whose version it learns from the login. It throws for a packet that is malformed. */
export function packetReader(): (bytes: Buffer) => Packet {
  const reader = parser();
  return (bytes) => {
    let result: Packet | undefined;
    reader.once('packet', (packet) => (result = packet)).parse(bytes);
    if (!result) throw new Error('not a whole packet');
    return result;
  };
}
