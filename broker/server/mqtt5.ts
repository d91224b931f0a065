/**
 * Translates MQTT 5 at the connection's edge, into the calls that aedes makes for 3.1.1. Rights, limits and
 * delivery lie behind those calls, so they are the same on both. It can go once a stable aedes speaks 5.
 */
import { randomUUID } from 'node:crypto';
import type { IConnectPacket, IPublishPacket, ISubscribePacket, Packet } from 'mqtt-packet';
import { generate, parser } from 'mqtt-packet';
import { z } from 'zod';
import { Framing } from '../framing.js';
import type { Limits } from './limits.js';
import { type Message, messageFrom } from './message.js';
import { OutletFor5 } from './outlets.js';
import { type PacketHandler, REASON, type Reason } from './packet-handler.js';
import type { TrafficLimiter } from './traffic-limits.js';

const VERSION = { protocolVersion: 5 };

/** A CONNECT's type, length, protocol name and level, with or without the bit that bridges set. */
const LOGIN = /^10(?:[89a-f].){0,3}[0-7].00044d515454[08]5/;
const TOPIC = /^[^+#]+$/;
const FILTER_LEVEL = /^(\+|[^+#]*)$/;

// mqtt-packet reads a property that is cut short as -1 or null, and a repeated one as a list.
// What passes here goes on to subscribers, and some of them hang up on a control character.
const text = z.string().regex(/^[^\p{Cc}\p{Noncharacter_Code_Point}]*$/u);
const positive = z.int().min(1).optional();
const loginSchema = z.object({ receiveMaximum: positive, maximumPacketSize: positive }).optional();
const subscribeSchema = z.object({ subscriptionIdentifier: positive }).optional();
const forwardedSchema = z
  .object({
    payloadFormatIndicator: z.boolean(),
    messageExpiryInterval: z.int().min(0),
    contentType: text,
    responseTopic: text.regex(TOPIC),
    correlationData: z.instanceof(Buffer).transform((view) => Buffer.alloc(view.length, view)),
    userProperties: z.record(text, z.union([text, z.array(text)])),
  })
  .partial()
  .optional();

export function isMqtt5(firstBytes: Buffer): boolean {
  return LOGIN.test(firstBytes.toString('hex', 0, 12));
}

function isFilter(filter: string): boolean {
  const levels = filter.split('/');
  if (levels.at(-1) === '#') levels.pop();
  return filter !== '' && levels.every((level) => FILTER_LEVEL.test(level));
}

function messageOf(packet: IPublishPacket | NonNullable<IConnectPacket['will']>): Message {
  return { ...messageFrom(packet), properties: forwardedSchema.parse(packet.properties) };
}

export function serveMqtt5(stream: TrafficLimiter, handler: PacketHandler, limits: Limits): void {
  const framing = new Framing();
  const reader = parser(VERSION);
  let pieces: Buffer[] = [];
  /** From the login on. */
  let outlet: OutletFor5 | undefined;
  let keepAlive: NodeJS.Timeout | undefined;

  const reply = (packet: Packet): void => void stream.write(generate(packet, VERSION));

  /** Throws for a packet that is malformed. */
  function read(bytes: Buffer): Packet {
    let result: Packet | undefined;
    reader.once('packet', (packet) => (result = packet)).parse(bytes);
    if (!result) throw new Error('not a whole packet');
    return result;
  }

  function logIn(packet: IConnectPacket): Reason | undefined {
    const { username, password, keepalive } = packet;
    const { receiveMaximum, maximumPacketSize } = loginSchema.parse(packet.properties) ?? {};
    if (packet.properties?.authenticationMethod !== undefined) return REASON.badAuthenticationMethod;
    const clientId = packet.clientId || randomUUID();
    const will = packet.will && messageOf(packet.will);
    const opened = new OutletFor5(stream, receiveMaximum, maximumPacketSize);
    const reasonCode = handler.logIn({ clientId, username, password, will }, opened);
    if (reasonCode !== REASON.success) return reasonCode;
    outlet = opened;
    const properties = {
      sessionExpiryInterval: 0,
      maximumQoS: 1,
      receiveMaximum: limits.unreleasedMessages,
      maximumPacketSize: limits.packetBytes,
      sharedSubscriptionAvailable: false,
      assignedClientIdentifier: packet.clientId ? undefined : clientId,
    };
    reply({ cmd: 'connack', sessionPresent: false, reasonCode, properties });
    if (keepalive) keepAlive = setTimeout(() => stream.hangUp(REASON.keepAliveTimeout), keepalive * 1500);
    handler.ready();
    return undefined;
  }

  function publish(packet: IPublishPacket): Reason | undefined {
    const { topic, payload, qos, messageId, length = 0 } = packet;
    if (packet.properties?.topicAlias !== undefined) return REASON.topicAliasInvalid;
    if (!TOPIC.test(topic)) return REASON.topicNameInvalid;
    if (length - payload.length > limits.publishHeaderBytes) return REASON.packetTooLarge;
    const reasonCode = handler.publish(messageOf(packet), messageId);
    if (qos > 0) reply({ cmd: qos === 1 ? 'puback' : 'pubrec', messageId, reasonCode });
    return undefined;
  }

  function subscribe({ messageId, subscriptions, properties }: ISubscribePacket): undefined {
    const id = subscribeSchema.parse(properties)?.subscriptionIdentifier;
    const granted = subscriptions.map((wanted) => {
      if (!isFilter(wanted.topic)) return REASON.topicFilterInvalid;
      if (wanted.topic.startsWith('$share/')) return REASON.sharedSubscriptionsNotSupported;
      return handler.subscribe({ ...wanted, id }) || Math.min(wanted.qos, 1);
    });
    reply({ cmd: 'suback', messageId, granted });
    handler.subscribed();
  }

  /** Gives a reason if the connection must end. */
  function take(packet: Packet): Reason | undefined {
    if (!outlet) return packet.cmd === 'connect' ? logIn(packet) : REASON.protocolError;
    const { messageId = 1 } = packet;
    if (messageId < 1) return REASON.malformedPacket;
    switch (packet.cmd) {
      case 'publish':
        return publish(packet);
      case 'subscribe':
        return subscribe(packet);
      case 'unsubscribe': {
        const granted = packet.unsubscriptions.map((filter) => handler.unsubscribe(filter));
        return void reply({ cmd: 'unsuback', messageId, granted });
      }
      case 'puback':
        return void outlet.acknowledged(messageId);
      case 'pubrel':
        return void reply({ cmd: 'pubcomp', messageId, reasonCode: handler.release(messageId) });
      case 'pingreq':
        return void reply({ cmd: 'pingresp' });
      case 'disconnect':
        if (packet.reasonCode === REASON.success) handler.cancelWill();
        return void stream.destroy();
      default:
        return REASON.protocolError;
    }
  }

  // One packet at a time: the parser would read on into the next for a property that is cut short.
  stream.on('data', (chunk: Buffer) => {
    for (let start = 0; start < chunk.length && !stream.destroyed; ) {
      const { packets } = framing;
      const end = framing.advance(chunk, start, limits.packetBytes) ?? chunk.length;
      pieces.push(chunk.subarray(start, end));
      start = end;
      if (framing.packets === packets) return;
      keepAlive?.refresh();
      try {
        const fault = take(read(Buffer.concat(pieces)));
        if (fault) stream.hangUp(fault);
      } catch {
        // From the parser, a schema, or an answer that cannot be written, as to a SUBSCRIBE with no filter.
        if (!outlet) handler.failed();
        stream.hangUp(REASON.malformedPacket);
      }
      pieces = [];
    }
  });
  stream.once('hangUp', (reasonCode: Reason) =>
    reply(outlet ? { cmd: 'disconnect', reasonCode } : { cmd: 'connack', sessionPresent: false, reasonCode }),
  );
  stream.once('end', () => stream.destroy());
  stream.once('close', () => clearTimeout(keepAlive));
}
