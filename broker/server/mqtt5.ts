/**
 * Translates MQTT 5 at the connection's edge, into the calls that aedes makes for 3.1.1. Rights, limits and
 * delivery lie behind those calls, so they are the same on both. It can go once a stable aedes speaks 5.
 */
import { randomUUID } from 'node:crypto';
import type { IConnectPacket, IPublishPacket, ISubscribePacket, Packet } from 'mqtt-packet';
import { generate } from 'mqtt-packet';
import { z } from 'zod';
import type { Limits } from './limits.js';
import { type Message, messageFrom } from './message.js';
import { OutletFor5 } from './outlets.js';
import { checkLogin, checkPacket, packetReader } from './packet-check.js';
import { type PacketHandler, REASON, type Reason } from './packet-handler.js';
import type { TrafficLimiter } from './traffic-limits.js';

const VERSION = { protocolVersion: 5 };

/** A CONNECT's type, length, protocol name and level, with or without the bit that bridges set. */
const LOGIN = /^10(?:[89a-f].){0,3}[0-7].00044d515454[08]5/;
const TOPIC = /^[^+#]+$/;

// mqtt-packet reads a property that is cut short as -1 or null, and a repeated one as a list.
// What passes here goes on to subscribers, and some of them hang up on a control character.
const text = z.string().regex(/^[^\p{Cc}\p{Noncharacter_Code_Point}]*$/u);
const positive = z.int().min(1).optional();
const loginSchema = z.object({ receiveMaximum: positive, maximumPacketSize: positive }).optional();
const subscribeSchema = z.object({ subscriptionIdentifier: positive }).optional();
// Checked in place: zod's copy would leave out the name `__proto__`, and mqtt-packet cannot write an empty set.
const pairsSchema = z.array(z.tuple([text, z.union([text, z.array(text)])])).min(1);
const userPropertiesSchema = z.custom<Record<string, string | string[]>>(
  (properties) => pairsSchema.safeParse(Object.entries(Object(properties))).success,
);
const forwardedSchema = z
  .object({
    payloadFormatIndicator: z.boolean(),
    messageExpiryInterval: z.int().min(0),
    contentType: text,
    responseTopic: text.regex(TOPIC),
    correlationData: z.instanceof(Buffer).transform((view) => Buffer.alloc(view.length, view)),
    userProperties: userPropertiesSchema,
  })
  .partial()
  .optional();

export function isMqtt5(firstBytes: Buffer): boolean {
  return LOGIN.test(firstBytes.toString('hex', 0, 12));
}

function messageOf(packet: IPublishPacket | NonNullable<IConnectPacket['will']>): Message {
  return { ...messageFrom(packet), properties: forwardedSchema.parse(packet.properties) };
}

export function serveMqtt5(traffic: TrafficLimiter, handler: PacketHandler, limits: Limits): void {
  const read = packetReader();
  /** From the login on. */
  let outlet: OutletFor5 | undefined;

  const reply = (packet: Packet): void => traffic.outbox.reply(generate(packet, VERSION));

  function logIn(packet: IConnectPacket): Reason | undefined {
    const { username, password, keepalive = 0 } = packet;
    const { receiveMaximum, maximumPacketSize } = loginSchema.parse(packet.properties) ?? {};
    if (packet.properties?.authenticationMethod !== undefined) return REASON.badAuthenticationMethod;
    const clientId = packet.clientId || randomUUID();
    const will = packet.will && messageOf(packet.will);
    const opened = new OutletFor5(traffic.outbox, receiveMaximum, maximumPacketSize);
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
    handler.ready(keepalive);
    return undefined;
  }

  function publish(packet: IPublishPacket): Reason | undefined {
    const { topic, qos, messageId } = packet;
    if (packet.properties?.topicAlias !== undefined) return REASON.topicAliasInvalid;
    if (!TOPIC.test(topic)) return REASON.topicNameInvalid;
    const reasonCode = handler.publish(messageOf(packet), messageId);
    if (qos > 0) reply({ cmd: qos === 1 ? 'puback' : 'pubrec', messageId, reasonCode });
    return undefined;
  }

  function subscribe({ messageId, subscriptions, properties }: ISubscribePacket): undefined {
    const id = subscribeSchema.parse(properties)?.subscriptionIdentifier;
    const granted = subscriptions.map(
      (wanted) => handler.subscribe({ ...wanted, id }) || Math.min(wanted.qos, 1),
    );
    reply({ cmd: 'suback', messageId, granted });
    handler.subscribed();
  }

  /** Gives a reason if the connection must end. */
  function take(bytes: Buffer): Reason | undefined {
    if (!outlet) return logIn(checkLogin(read(bytes)));
    checkPacket(bytes, 5, limits);
    const packet = read(bytes);
    const { messageId = 0 } = packet;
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
        return void traffic.close();
      default:
        return REASON.protocolError;
    }
  }

  traffic.on('packet', (bytes) => {
    try {
      const reason = take(bytes);
      if (reason) traffic.hangUp(reason);
    } catch (error) {
      // From a check, the parser or a schema.
      handler.failed(error);
    }
  });
  traffic.once('hangUp', (reasonCode) =>
    reply(outlet ? { cmd: 'disconnect', reasonCode } : { cmd: 'connack', sessionPresent: false, reasonCode }),
  );
}
