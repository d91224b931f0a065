/** The PUBLISH packet of MQTT 3.1.1 (section 3.3). Nearly all traffic is these, so they bypass the general codec. */

export interface Published {
  topic: string;
  payload: Buffer;
}

/** At QoS 0, neither retained nor a duplicate. */
const PLAIN = 0x30;

/** At QoS 1 under `id`, or at QoS 0 if that is 0. */
export function encodePublish({ topic, payload }: Published, id: number, retain: boolean): Buffer {
  const topicLength = Buffer.byteLength(topic);
  const length = 2 + topicLength + (id ? 2 : 0) + payload.length;
  const packet = Buffer.allocUnsafe(5 + length);
  let at = packet.writeUInt8(PLAIN | (id ? 2 : 0) | (retain ? 1 : 0));
  for (let rest = length; rest > 0; rest >>= 7) packet[at++] = (rest & 0x7f) | (rest > 0x7f ? 0x80 : 0);
  at = packet.writeUInt16BE(topicLength, at);
  at += packet.write(topic, at);
  if (id) at = packet.writeUInt16BE(id, at);
  packet.set(payload, at);
  return packet.subarray(0, at + payload.length);
}

/** Reads the one whole packet between `start` and `end`. Undefined for any but a sound and plain PUBLISH. */
export function decodePlainPublish(bytes: Buffer, start: number, end: number): Published | undefined {
  if (bytes[start] !== PLAIN) return undefined;
  let at = start + 2;
  while ((bytes[at - 1] ?? 0) > 0x7f) at++;
  if (at + 2 > end) return undefined;
  const payloadAt = at + 2 + bytes.readUInt16BE(at);
  if (payloadAt > end) return undefined;
  return { topic: bytes.toString('utf8', at + 2, payloadAt), payload: bytes.subarray(payloadAt, end) };
}
