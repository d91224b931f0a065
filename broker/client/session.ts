/** One socket's life, from dialling to closing. Nothing is kept for the next one, so nothing is resent. */
import { createRequire } from 'node:module';
import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls, TLSSocket } from 'node:tls';
import type { MqttClient } from 'mqtt';
import { fingerprintOfDer } from '../fingerprint.js';
import { encodePublish } from '../publish-packet.js';
import { Inlet } from './inlet.js';
import { explain, type Problem, silent, wrongPin } from './problem.js';
import type { Endpoint } from './target.js';

// The client alone: the package's index also loads WebSocket and proxy support, about 8 MB resident.
const Client: typeof MqttClient = createRequire(import.meta.url)('mqtt/lib/client').default;

/** For each of dialling, logging in and subscribing. */
const CONNECT_TIMEOUT_MS = 5000;
const FLUSH_TIMEOUT_MS = 2000;

/** In a SUBACK. */
const DENIED = 128;

/** What may wait to be sent or acknowledged. It has room for a large network's keys in one burst. */
export const BACKLOG = { messages: 16_384, bytes: 16 * 1024 * 1024 };

export interface PublishOptions {
  qos?: 0 | 1;
  retain?: boolean;
}

export interface SessionOptions {
  clientId: string;
  subscriptions: Record<string, 0 | 1>;
  /** Retained, at QoS 1. */
  will?: { topic: string; payload: string };
  /** In seconds; 10 by default. */
  keepalive?: number;
}

interface SessionEvents {
  message(topic: string, payload: Buffer, retained: boolean): void;
  subscribed(denied: string[]): void;
  /** The last event. After `close` there is none. */
  ended(problem: Problem): void;
}

export interface Session {
  readonly isLoggedIn: boolean;
  /** False if the message was dropped. */
  publish(topic: string, payload: string | Buffer, options?: PublishOptions): boolean;
  close(): Promise<void>;
}

/** Each read is copied out at once, so all sockets share this. */
const readBuffer = Buffer.alloc(64 * 1024);

/** The socket's readable side gives only what `inlet` leaves. */
function dial({ isTls, host, port, ca, fingerprint }: Endpoint, inlet: Inlet): Socket {
  function callback(length: number): boolean {
    const chunk = Buffer.allocUnsafe(length);
    readBuffer.copy(chunk);
    try {
      const rest = inlet.receive(chunk);
      return !rest || socket.push(rest);
    } catch (error) {
      // The rest of the chunk is lost, so a later payload could pass for a packet.
      socket.destroy();
      throw error;
    }
  }
  const options = { host, port, onread: { buffer: readBuffer, callback } };
  const socket: Socket = isTls
    ? connectTls({ ...options, ca, servername: isIP(host) ? '' : host, rejectUnauthorized: !fingerprint })
    : connectTcp(options);
  return socket.setNoDelay(true);
}

function breaksPin(socket: Socket, { fingerprint }: Endpoint): boolean {
  if (!fingerprint || !(socket instanceof TLSSocket)) return false;
  const certificate = socket.getPeerX509Certificate();
  return !certificate || fingerprintOfDer(certificate.raw) !== fingerprint;
}

export function openSession(endpoint: Endpoint, options: SessionOptions, events: SessionEvents): Session {
  const inlet = new Inlet(({ topic, payload }) => {
    if (state !== 'open') return false;
    events.message(topic, payload, false);
    return true;
  });
  const socket = dial(endpoint, inlet);
  const gone = new Promise((resolve) => socket.once('close', resolve));
  const deadline = setTimeout(() => end(silent(endpoint)), CONNECT_TIMEOUT_MS);
  const unacknowledged = { messages: 0, bytes: 0 };
  let writtenSinceEmpty = 0;
  let outbox: Buffer[] = [];
  let outboxBytes = 0;
  let client: MqttClient | undefined;
  let state: 'opening' | 'open' | 'over' = 'opening';

  function end(problem: Problem): void {
    socket.destroy();
    if (state === 'over') return;
    state = 'over';
    clearTimeout(deadline);
    events.ended(problem);
  }

  function fail(error?: Error): void {
    end(explain(endpoint, error, state === 'open'));
  }

  function subscribe(mqtt: MqttClient): void {
    if (state === 'over') return;
    state = 'open';
    deadline.refresh();
    const wanted = Object.entries(options.subscriptions);
    const finish = (granted: unknown[]): void => {
      clearTimeout(deadline);
      events.subscribed(wanted.filter((_, at) => granted[at] === DENIED).map(([filter]) => filter));
    };
    if (wanted.length === 0) {
      finish([]);
      return;
    }
    const request = Object.fromEntries(wanted.map(([filter, qos]) => [filter, { qos }]));
    mqtt.subscribe(request, (error, _granted, answer) => {
      if (state === 'over' || socket.destroyed) return;
      if (answer) finish(answer.granted);
      else fail(error ?? undefined);
    });
  }

  function logIn(): void {
    const { clientId, will, keepalive = 10 } = options;
    deadline.refresh();
    const mqtt = new Client(() => socket, {
      clientId,
      keepalive,
      username: endpoint.username || undefined,
      password: endpoint.password || undefined,
      will: will && { topic: will.topic, payload: Buffer.from(will.payload), qos: 1, retain: true },
      protocolVersion: 4,
      clean: true,
      reconnectPeriod: 0,
      // The cache is 65,536 buffers.
      writeCache: false,
      // Under DEBUG=* the library's own log would print the password.
      log: () => {},
    });
    client = mqtt;
    mqtt.on('error', fail);
    mqtt.on('packetreceive', () => inlet.onHandled());
    mqtt.on('connect', () => subscribe(mqtt));
    mqtt.on('message', (topic, payload, packet) => {
      if (state !== 'over') events.message(topic, payload, packet.retain);
    });
  }

  /** What is published in one go leaves in one write. */
  function flush(): void {
    const packets = outbox;
    outbox = [];
    outboxBytes = 0;
    if (packets.length > 0)
      socket.write(packets.length === 1 ? (packets[0] as Buffer) : Buffer.concat(packets));
  }

  function enqueue(topic: string, payload: string | Buffer, retain: boolean): void {
    const bytes = typeof payload === 'string' ? Buffer.from(payload) : payload;
    const packet = encodePublish({ topic, payload: bytes }, 0, retain);
    outboxBytes += packet.length;
    if (outbox.push(packet) === 1) process.nextTick(flush);
  }

  function isBackedUp(): boolean {
    const unsent = socket.writableLength + outboxBytes;
    if (unsent === 0) writtenSinceEmpty = 0;
    return (
      Math.max(writtenSinceEmpty, unacknowledged.messages) >= BACKLOG.messages ||
      Math.max(unsent, unacknowledged.bytes) >= BACKLOG.bytes
    );
  }

  socket.on('error', fail);
  socket.on('close', () => fail());
  socket.once(endpoint.isTls ? 'secureConnect' : 'connect', () => {
    if (breaksPin(socket, endpoint)) end(wrongPin(endpoint));
    else logIn();
  });

  return {
    get isLoggedIn() {
      return state === 'open';
    },
    publish(topic, payload, { qos = 0, retain = false } = {}) {
      if (!client || state !== 'open' || isBackedUp()) return false;
      writtenSinceEmpty++;
      if (qos === 0) {
        enqueue(topic, payload, retain);
        return true;
      }
      flush();
      const { length } = payload;
      unacknowledged.messages++;
      unacknowledged.bytes += length;
      client.publish(topic, payload, { qos, retain }, () => {
        unacknowledged.messages--;
        unacknowledged.bytes -= length;
      });
      return true;
    },
    async close() {
      flush();
      if (state === 'open') client?.end();
      else if (state === 'opening') socket.destroy();
      state = 'over';
      clearTimeout(deadline);
      const patience = setTimeout(() => socket.destroy(), FLUSH_TIMEOUT_MS);
      await gone;
      clearTimeout(patience);
    },
  };
}
