import type { IPublishPacket } from 'mqtt-packet';

export interface Message {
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
