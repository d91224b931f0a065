/**
 * aedes speaks MQTT 3.1.1: it parses and acknowledges. Its hooks hand each packet's meaning to the client's
 * `PacketHandler`, and it is left nothing to deliver or store. Only its documented options, hooks and events
 * are used. It is pinned all the same, since the order of packets rests on its calling a hook as it reads.
 *
 * It is not given what it has no hook for:
 * - subscriptions: it answers a repeated filter only once, and cannot be made to grant QoS 1 for 2;
 * - the keep-alive, which those packets must renew too;
 * - wills: it would publish those of live clients when the wall clock steps.
 */
import { randomUUID } from 'node:crypto';
import { Duplex, Readable } from 'node:stream';
import { Aedes, type AuthenticateError, type Client } from 'aedes';
import { generate, type IConnectPacket, type Packet } from 'mqtt-packet';
import type { Limits } from './limits.js';
import { messageFrom } from './message.js';
import { outletFor311 } from './outlets.js';
import {
  checkLogin,
  checkPacket,
  isFilter,
  PacketFault,
  packetReader,
  TYPE,
  typeOf,
} from './packet-check.js';
import { type PacketHandler, REASON } from './packet-handler.js';
import type { TrafficLimiter } from './traffic-limits.js';

export interface AedesServer {
  serve(traffic: TrafficLimiter, handler: PacketHandler): void;
  close(): Promise<void>;
}

interface Connection {
  traffic: TrafficLimiter;
  handler: PacketHandler;
  login?: IConnectPacket;
}

const RETURN_CODE = { accepted: 0, identifierRejected: 2, serverUnavailable: 3, notAuthorized: 5 };

const SUBSCRIPTION_FAILURE = 0x80;

/** The packets whose meaning no hook of aedes tells. */
const UNHOOKED = [TYPE.subscribe, TYPE.unsubscribe, TYPE.pubrel, TYPE.disconnect];

const EMPTY = Buffer.alloc(0);

/** For the `mq` option. */
const NO_DELIVERY = {
  on: (_filter: string, _listener: unknown, done?: () => void) => done?.(),
  emit: (_packet: unknown, done: () => void) => done(),
  close: (done: () => void) => done(),
};

const nothing = async (): Promise<void> => {};

/** For the `persistence` option: what aedes asks of it for clean sessions with no will or subscription. */
const NO_STORAGE = {
  setup: nothing,
  cleanSubscriptions: nothing,
  subscriptionsByTopic: async () => [],
  delWill: nothing,
  streamWill: () => Readable.from([]),
  outgoingStream: () => Readable.from([]),
  outgoingEnqueueCombi: nothing,
  outgoingClearMessageId: nothing,
  // Every QoS 2 message passes for a duplicate, which is only acknowledged. The handler knows the real ones.
  incomingGetPacket: async (_client: Client, packet: Packet) => packet,
  incomingDelPacket: nothing,
};

function logIn({ traffic, handler, login }: Connection): number {
  if (!login) return RETURN_CODE.notAuthorized;
  const { clientId, username, password, will } = login;
  if (!clientId && !login.clean) return RETURN_CODE.identifierRejected;
  const request = { clientId: clientId || randomUUID(), username, password, will: will && messageFrom(will) };
  const reason = handler.logIn(request, outletFor311(traffic.outbox));
  if (reason === REASON.success) return RETURN_CODE.accepted;
  return reason === REASON.quotaExceeded ? RETURN_CODE.serverUnavailable : RETURN_CODE.notAuthorized;
}

/** True if aedes is to have the packet as well. */
function takeUnhooked(packet: Packet, { traffic, handler }: Connection): boolean {
  const { messageId = 0 } = packet;
  const checked = (filter: string): string => {
    if (!isFilter(filter)) throw new PacketFault('a filter that is not valid');
    return filter;
  };
  if (packet.cmd === 'subscribe') {
    const granted = packet.subscriptions.map((wanted) =>
      handler.subscribe({ ...wanted, topic: checked(wanted.topic) }) === REASON.success
        ? Math.min(wanted.qos, 1)
        : SUBSCRIPTION_FAILURE,
    );
    traffic.outbox.reply(generate({ cmd: 'suback', messageId, granted }));
    handler.subscribed();
  } else if (packet.cmd === 'unsubscribe') {
    for (const filter of packet.unsubscriptions) handler.unsubscribe(checked(filter));
    traffic.outbox.reply(generate({ cmd: 'unsuback', messageId, granted: [] }));
  } else if (packet.cmd === 'pubrel') handler.release(messageId);
  else handler.cancelWill();
  return packet.cmd === 'pubrel' || packet.cmd === 'disconnect';
}

/** The stream that aedes takes for a socket. The next packet waits until aedes has read the last. */
function streamOf(connection: Connection, limits: Limits): Duplex {
  const { traffic, handler } = connection;
  const read = packetReader();
  const stream = new Duplex({
    read() {},
    write(bytes: Buffer, _encoding, done) {
      traffic.outbox.reply(bytes);
      done();
    },
  });

  function isForAedes(bytes: Buffer): boolean {
    if (!connection.login) {
      connection.login = checkLogin(read(bytes));
      return true;
    }
    checkPacket(bytes, 4, limits);
    return !UNHOOKED.includes(typeOf(bytes)) || takeUnhooked(read(bytes), connection);
  }

  traffic.on('packet', (bytes) => {
    try {
      if (!isForAedes(bytes)) return;
      traffic.hold('parser');
      stream.push(bytes);
    } catch (error) {
      handler.failed(error);
    }
  });
  stream.pause().on('data', () => process.nextTick(() => traffic.release('parser')));
  stream.once('close', () => traffic.close());
  traffic.once('close', () => stream.destroy());
  return stream;
}

export async function startAedes(limits: Limits): Promise<AedesServer> {
  const connections = new WeakMap<Client, Connection>();

  const aedes = await Aedes.createBroker({
    mq: NO_DELIVERY,
    persistence: NO_STORAGE,
    preConnect(_client, packet, done) {
      // With no id, aedes makes one up. The handler sees to one that is taken over, within its account.
      Object.assign(packet, { clientId: '', clean: true, keepalive: 0, will: undefined });
      done(null, true);
    },
    authenticate(client, _username, _password, done) {
      const connection = connections.get(client);
      const returnCode = connection ? logIn(connection) : RETURN_CODE.notAuthorized;
      if (returnCode === RETURN_CODE.accepted) done(null, true);
      else done(Object.assign(new Error('refused'), { returnCode }) as AuthenticateError, false);
    },
    // Never an error, which closes the connection: the client would come back and resend for ever.
    authorizePublish(client, packet, done) {
      if (client) connections.get(client)?.handler.publish(messageFrom(packet), packet.messageId);
      Object.assign(packet, { topic: '-', payload: EMPTY, retain: false });
      done(null);
    },
  });
  aedes.on('clientReady', (client) => {
    const connection = connections.get(client);
    connection?.handler.ready(connection.login?.keepalive ?? 0);
  });
  aedes.on('connectionError', (client, error) => connections.get(client)?.handler.failed(error));

  return {
    serve(traffic, handler) {
      const connection = { traffic, handler };
      connections.set(aedes.handle(streamOf(connection, limits)), connection);
    },
    close: () => new Promise((resolve) => aedes.close(resolve)),
  };
}
