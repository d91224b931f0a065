// What passes between a member and the hub, both ways: MQTT 3.1.1 packets in TLS 1.3 records, less TCP/IP's headers.
import { topicsOf } from '../../broker/topics.js';
import type { Output } from '../../protocol/events.js';
import { payloadOf } from '../../protocol/record.js';

/** A header, a content type and a tag. Packets that are written together share one, so this is the most. */
const TLS_RECORD = 5 + 1 + 16;

/** A packet id, and the acknowledgement that comes back. */
const QOS_1 = 2 + 4 + TLS_RECORD;

/** A client pings about so often while its line is idle, and the broker answers. */
const PING = { everyMs: 7500, bytes: 2 * (2 + TLS_RECORD) };

const DAY = 86_400_000;

function publishBytes(topic: string, payload: string | Buffer): number {
  const rest = 2 + topic.length + Buffer.byteLength(payload);
  const lengthBytes = Math.ceil(Math.log2(rest + 1) / 7);
  return TLS_RECORD + 1 + lengthBytes + rest;
}

/** Adds an output of `node` to the bytes on each member's line. A pair message takes two lines. */
export function carry(lines: Map<string, number>, network: string, node: string, output: Output): void {
  const topics = topicsOf(network);
  const add = (member: string, bytes: number): unknown => lines.set(member, (lines.get(member) ?? 0) + bytes);
  if (output.type === 'send') {
    for (const end of [node, output.to]) add(end, publishBytes(topics.pair(output.to, node), output.bytes));
  } else if (output.type === 'decision') {
    const { record } = output;
    add(node, publishBytes(topics.decision(record.rule, node), payloadOf(record.decision)) + QOS_1);
    add(node, publishBytes(topics.detail(record.rule, node), JSON.stringify(record)) + QOS_1);
  }
}

/** On one member's line, with so many bytes in each round. */
export function megabytesADay(bytes: number, period: number): number {
  const pings = Math.floor(period / PING.everyMs);
  return ((bytes + pings * PING.bytes) * (DAY / period)) / 1e6;
}
