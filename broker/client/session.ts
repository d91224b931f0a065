/** MQTT on one line, from the login to its end. Nothing is kept for the next one, so nothing is resent. */
import { createRequire } from 'node:module';
import type { Duplex } from 'node:stream';
import type { MqttClient } from 'mqtt';
import { openLine } from './line.js';
import { explain, type Problem } from './problem.js';
import { DISCARDED } from './size-limit.js';
import type { Endpoint } from './target.js';

// To `import` this package, Node scans its files for exports, which leaves about 8 MB resident.
const { MqttClient: Client }: typeof import('mqtt') = createRequire(import.meta.url)('mqtt');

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
  /** In whole seconds; 10 by default. */
  keepalive?: number;
}

interface SessionEvents {
  lookedUpSlowly?(ms: number): void;
  message?(topic: string, payload: Buffer, retained: boolean): void;
  /** In place of a message that is past the size limit. */
  oversized?(topic: string, retained: boolean): void;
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

const KEEPALIVE = 10;

function clientOn(stream: Duplex, endpoint: Endpoint, options: SessionOptions): MqttClient {
  const { clientId, will, keepalive = KEEPALIVE } = options;
  return new Client(() => stream, {
    clientId,
    keepalive,
    username: endpoint.username || undefined,
    password: endpoint.password || undefined,
    will: will && { topic: will.topic, payload: Buffer.from(will.payload), qos: 1, retain: true },
    protocolVersion: 4,
    clean: true,
    reconnectPeriod: 0,
    // The line times the pings and judges silence, so the library gets a timer that never fires.
    timerVariant: { set: () => 0, clear: () => {} },
    // The cache is 65,536 buffers.
    writeCache: false,
    // Under DEBUG=* the library's own log would print the password.
    log: () => {},
  });
}

export function openSession(endpoint: Endpoint, options: SessionOptions, events: SessionEvents): Session {
  const line = openLine(endpoint, (options.keepalive ?? KEEPALIVE) * 1000, {
    opened: logIn,
    lookedUpSlowly: (ms) => events.lookedUpSlowly?.(ms),
    refused: end,
    broke: fail,
  });
  const unacknowledged = { messages: 0, bytes: 0 };
  let writtenSinceEmpty = 0;
  let mqtt: { client: MqttClient; stream: Duplex } | undefined;
  let state: 'opening' | 'open' | 'over' = 'opening';

  function end(problem: Problem): void {
    line.cut();
    if (state === 'over') return;
    state = 'over';
    events.ended(problem);
  }

  function fail(error?: Error): void {
    end(explain(endpoint, error, state === 'open'));
  }

  function logIn(stream: Duplex): void {
    if (state === 'over') return;
    const client = clientOn(stream, endpoint, options);
    mqtt = { client, stream };
    client.on('error', fail);
    client.on('connect', () => subscribe(client));
    client.on('message', (topic, payload, { retain }) => deliver(topic, payload, retain));
  }

  function subscribe(client: MqttClient): void {
    if (state === 'over') return;
    state = 'open';
    line.pingWith(() => client.sendPing());
    const wanted = Object.entries(options.subscriptions);
    const finish = (granted: unknown[]): void => {
      line.settle();
      events.subscribed(wanted.filter((_, at) => granted[at] === DENIED).map(([filter]) => filter));
    };
    if (wanted.length === 0) {
      finish([]);
      return;
    }
    const request = Object.fromEntries(wanted.map(([filter, qos]) => [filter, { qos }]));
    client.subscribe(request, (error, _granted, answer) => {
      if (state === 'over') return;
      if (answer) finish(answer.granted);
      else fail(error ?? undefined);
    });
  }

  function deliver(topic: string, payload: Buffer, retained: boolean): void {
    if (state === 'over') return;
    try {
      if (payload.equals(DISCARDED)) events.oversized?.(topic, retained);
      else events.message?.(topic, payload, retained);
    } catch (error) {
      // mqtt.js reads nothing more after this, so a program that survives it needs a new line.
      line.cut();
      throw error;
    }
  }

  function isBackedUp({ writableLength }: Duplex): boolean {
    if (writableLength === 0) writtenSinceEmpty = 0;
    return (
      Math.max(writtenSinceEmpty, unacknowledged.messages) >= BACKLOG.messages ||
      Math.max(writableLength, unacknowledged.bytes) >= BACKLOG.bytes
    );
  }

  return {
    get isLoggedIn() {
      return state === 'open';
    },
    publish(topic, payload, { qos = 0, retain = false } = {}) {
      if (!mqtt || state !== 'open' || isBackedUp(mqtt.stream)) return false;
      writtenSinceEmpty++;
      if (qos === 0) {
        mqtt.client.publish(topic, payload, { retain });
        return true;
      }
      const { length } = payload;
      unacknowledged.messages++;
      unacknowledged.bytes += length;
      mqtt.client.publish(topic, payload, { qos, retain }, () => {
        unacknowledged.messages--;
        unacknowledged.bytes -= length;
      });
      return true;
    },
    async close() {
      if (state === 'open') mqtt?.client.end();
      else if (state === 'opening') line.cut();
      state = 'over';
      const patience = setTimeout(line.cut, FLUSH_TIMEOUT_MS);
      await line.closed;
      clearTimeout(patience);
    },
  };
}
