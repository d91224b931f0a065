/**
 * aedes speaks MQTT 3.1.1: it parses, acknowledges and keeps time. Each packet's meaning is handed to the
 * client's `PacketHandler` the moment it is parsed, and aedes is left nothing to deliver or store. It is not
 * given wills either: it would publish those of live clients when the wall clock steps.
 */
import { randomUUID } from 'node:crypto';
import { Aedes, type AuthenticateError, type Client } from 'aedes';
import type { IConnectPacket, Packet, Parser } from 'mqtt-packet';
import { decodePlainPublish } from '../publish-packet.js';
import { messageFrom } from './message.js';
import { outletFor311 } from './outlets.js';
import { type PacketHandler, REASON } from './packet-handler.js';
import type { TrafficLimiter } from './traffic-limits.js';

export interface AedesServer {
  serve(stream: TrafficLimiter, handler: PacketHandler): void;
  close(): Promise<void>;
}

const RETURN_CODE = { accepted: 0, identifierRejected: 2, serverUnavailable: 3, notAuthorized: 5 };

/** aedes would find no fault with it. */
const ORDINARY_TOPIC = /^[\w-]+(?:\/[\w-]+){0,15}$/;

const EMPTY = Buffer.alloc(0);

/** The part of mqemitter that aedes calls. */
const NO_DELIVERY = {
  on: (_filter: string, _listener: unknown, done?: () => void) => done?.(),
  removeListener: (_filter: string, _listener: unknown, done?: () => void) => done?.(),
  emit: (_packet: unknown, done: () => void) => done(),
  close: (done: () => void) => done(),
};

const NO_STORAGE = {
  // On a PUBACK the memory store would keep an empty queue under that client id for ever.
  outgoingClearMessageId: async () => undefined,
  // Every QoS 2 message passes for a duplicate, which is only acknowledged. The handler knows the real ones.
  incomingGetPacket: async (_client: Client, packet: Packet) => packet,
  incomingDelPacket: async () => undefined,
};

function logIn(handler: PacketHandler, stream: TrafficLimiter, packet: IConnectPacket): number {
  const { clientId, username, password, will } = packet;
  if (!clientId && !packet.clean) return RETURN_CODE.identifierRejected;
  const request = { clientId: clientId || randomUUID(), username, password, will: will && messageFrom(will) };
  const reason = handler.logIn(request, outletFor311(stream));
  if (reason === REASON.success) return RETURN_CODE.accepted;
  return reason === REASON.quotaExceeded ? RETURN_CODE.serverUnavailable : RETURN_CODE.notAuthorized;
}

/** What aedes has no hook for. This sees each packet just before aedes does. */
function intercept(packet: Packet, handler: PacketHandler): void {
  if (packet.cmd === 'pubrel') handler.release(packet.messageId ?? 0);
  else if (packet.cmd === 'disconnect') handler.cancelWill();
  else if (packet.cmd === 'subscribe') {
    for (const wanted of packet.subscriptions) if (wanted.qos === 2) wanted.qos = 1;
  }
}

/** A plain PUBLISH needs no answer, so aedes has only to know that the client is alive. */
function shortcutFor(client: Client, handler: PacketHandler): TrafficLimiter['shortcut'] {
  const keepAlive: NodeJS.Timeout | undefined = Reflect.get(client, '_keepaliveTimer');
  return (chunk, start, end) => {
    const published = decodePlainPublish(chunk, start, end);
    if (!published || !ORDINARY_TOPIC.test(published.topic) || client.closed) return false;
    keepAlive?.refresh();
    handler.publish(messageFrom(published));
    return true;
  };
}

export async function startAedes(): Promise<AedesServer> {
  const handlers = new WeakMap<Client, PacketHandler>();
  const logins = new WeakMap<Client, IConnectPacket>();

  const aedes = await Aedes.createBroker({
    mq: NO_DELIVERY,
    preConnect(client, packet, done) {
      logins.set(client, { ...packet });
      packet.will = undefined;
      packet.clean = true;
      done(null, true);
    },
    authenticate(client, _username, _password, done) {
      const [handler, packet] = [handlers.get(client), logins.get(client)];
      logins.delete(client);
      // The handler sees to a client id that is taken over, within one account and across versions.
      client.id = randomUUID();
      const returnCode =
        handler && packet ? logIn(handler, client.conn as TrafficLimiter, packet) : RETURN_CODE.notAuthorized;
      if (returnCode === RETURN_CODE.accepted) done(null, true);
      else done(Object.assign(new Error('refused'), { returnCode }) as AuthenticateError, false);
    },
    // Never an error, which closes the connection: the client would come back and resend for ever.
    authorizePublish(client, packet, done) {
      if (client) handlers.get(client)?.publish(messageFrom(packet), packet.messageId);
      packet.topic = '-';
      packet.payload = EMPTY;
      packet.retain = false;
      done(null);
    },
    authorizeSubscribe(client, subscription, done) {
      done(null, handlers.get(client)?.subscribe(subscription) === REASON.success ? subscription : null);
    },
  });
  Object.assign(Reflect.get(aedes, 'persistence'), NO_STORAGE);

  aedes.on('clientReady', (client) => {
    const handler = handlers.get(client);
    if (!handler) return;
    (client.conn as TrafficLimiter).shortcut = shortcutFor(client, handler);
    handler.ready();
  });
  aedes.on('subscribe', (_subscriptions, client) => handlers.get(client)?.subscribed());
  aedes.on('unsubscribe', (filters, client) => {
    for (const filter of filters) handlers.get(client)?.unsubscribe(filter);
  });
  aedes.on('connectionError', (client, error) => handlers.get(client)?.failed(error));

  return {
    serve(stream, handler) {
      const client = aedes.handle(stream);
      handlers.set(client, handler);
      const parser: Parser = Reflect.get(client, '_parser');
      parser.prependListener('packet', (packet) => intercept(packet, handler));
    },
    close: () => new Promise((resolve) => aedes.close(resolve)),
  };
}
