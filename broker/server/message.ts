import type { IPublishPacket } from 'mqtt-packet';

export interface Message {
  /** ASCII: the access rules let nothing else through. */
  topic: string;
  payload: Buffer;
  qos: number;
  retain: boolean;
  /** What a publisher on MQTT 5 added, for the subscribers on MQTT 5. */
  properties?: IPublishPacket['properties'];
  /** The connection that published it. They are numbered from 1, in the order of their logins. */
  connection?: number;
}

interface Packet extends Partial<Pick<Message, 'qos' | 'retain'>> {
  topic: string;
  payload: string | Buffer;
}

/** For a PUBLISH or a will, as mqtt-packet reads it. */
export function messageFrom({ topic, payload, qos = 0, retain = false }: Packet): Message {
  return { topic, payload: typeof payload === 'string' ? Buffer.from(payload) : payload, qos, retain };
}

/** A PUBLISH packet (MQTT 3.1.1, section 3.3): at QoS 1 under `id`, or at QoS 0 if that is 0. */
export function encodePublish({ topic, payload }: Message, id: number, retain: boolean): Buffer {
  const length = 2 + topic.length + (id ? 2 : 0) + payload.length;
  const packet = Buffer.allocUnsafe(5 + length);
  let at = packet.writeUInt8(0x30 | (id ? 2 : 0) | (retain ? 1 : 0));
  for (let rest = length; rest > 0; rest >>= 7) packet[at++] = (rest & 0x7f) | (rest > 0x7f ? 0x80 : 0);
  at = packet.writeUInt16BE(topic.length, at);
  at += packet.write(topic, at, 'latin1');
  if (id) at = packet.writeUInt16BE(id, at);
  packet.set(payload, at);
  return packet.subarray(0, at + payload.length);
}
