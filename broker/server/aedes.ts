/**
 * aedes speaks the protocol: it parses, acknowledges, keeps time and lets a client id be taken over.
 * Each packet's meaning is handed to the client's `PacketHandler` the moment it is parsed, and aedes is left
 * nothing to deliver or store. It is not given wills either: it would publish those of live clients when
 * the wall clock steps.
 */
import type { Duplex } from 'node:stream';
import { Aedes, type AuthenticateError, type Client } from 'aedes';
import type { Message } from './message.js';

export interface LoginRequest {
  clientId: string;
  username: string | undefined;
  password: Buffer | undefined;
  will: Message | undefined;
}

export interface PacketHandler {
  /** The id to go by, which a later client may take over; or why not. */
  logIn(request: LoginRequest): { id: string } | 'refused' | 'busy';
  /** The login has been answered. */
  ready(): void;
  publish(message: Message): void;
  subscribe(filter: string, qos: number): boolean;
  /** The subscriptions have been answered. */
  subscribed(): void;
  unsubscribe(filter: string): void;
  failed(error: Error): void;
}

export interface AedesServer {
  serve(stream: Duplex, handler: PacketHandler): void;
  close(): Promise<void>;
}

const RETURN_CODES = { busy: 3, refused: 5 };

const EMPTY = Buffer.alloc(0);

/** The part of mqemitter that aedes calls. */
const NO_DELIVERY = {
  on: (_filter: string, _listener: unknown, done?: () => void) => done?.(),
  removeListener: (_filter: string, _listener: unknown, done?: () => void) => done?.(),
  emit: (_packet: unknown, done: () => void) => done(),
  close: (done: () => void) => done(),
};

interface Packet {
  topic: string;
  payload: string | Buffer;
  qos?: number;
  retain?: boolean;
}

function messageOf({ topic, payload, qos = 0, retain = false }: Packet): Message {
  return { topic, payload: typeof payload === 'string' ? Buffer.from(payload) : payload, qos, retain };
}

export async function startAedes(): Promise<AedesServer> {
  const handlers = new WeakMap<Client, PacketHandler>();
  const wills = new WeakMap<Client, Message>();

  const aedes = await Aedes.createBroker({
    mq: NO_DELIVERY,
    preConnect(client, packet, done) {
      if (packet.will) wills.set(client, messageOf(packet.will));
      packet.will = undefined;
      packet.clean = true;
      done(null, true);
    },
    authenticate(client, username, password, done) {
      const request = { clientId: client.id, username, password, will: wills.get(client) };
      const answer = handlers.get(client)?.logIn(request) ?? 'refused';
      if (typeof answer === 'string') {
        done(
          Object.assign(new Error(answer), { returnCode: RETURN_CODES[answer] }) as AuthenticateError,
          false,
        );
      } else {
        client.id = answer.id;
        done(null, true);
      }
    },
    // Never an error, which closes the connection: the client would come back and resend for ever.
    authorizePublish(client, packet, done) {
      if (client) handlers.get(client)?.publish(messageOf(packet));
      packet.topic = '-';
      packet.payload = EMPTY;
      packet.retain = false;
      done(null);
    },
    authorizeSubscribe(client, subscription, done) {
      const isGranted = handlers.get(client)?.subscribe(subscription.topic, subscription.qos);
      done(null, isGranted ? subscription : null);
    },
  });
  // On a PUBACK the memory store would keep an empty queue under that client id for ever.
  Object.assign(Reflect.get(aedes, 'persistence'), { outgoingClearMessageId: async () => undefined });

  aedes.on('clientReady', (client) => handlers.get(client)?.ready());
  aedes.on('subscribe', (_subscriptions, client) => handlers.get(client)?.subscribed());
  aedes.on('unsubscribe', (filters, client) => {
    for (const filter of filters) handlers.get(client)?.unsubscribe(filter);
  });
  aedes.on('connectionError', (client, error) => handlers.get(client)?.failed(error));

  return {
    serve: (stream, handler) => void handlers.set(aedes.handle(stream), handler),
    close: () => new Promise((resolve) => aedes.close(resolve)),
  };
}
