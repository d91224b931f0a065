import { once } from 'node:events';
import { type AddressInfo, createServer, connect as dial, type Socket } from 'node:net';
import { connectAsync, type IClientOptions } from 'mqtt';
import { pino } from 'pino';
import { onTestFinished, vi } from 'vitest';
import { type Account, hashPassword, type Role, SERVICE_USERNAME } from '../../broker/access.js';
import { type ConnectionOptions, connect } from '../../broker/client/connection.js';
import { type ServerOptions, startServer } from '../../broker/server/server.js';
import { topicsOf } from '../../broker/topics.js';

export const host = '127.0.0.1';
export const topics = topicsOf('elm');
export const EVERY_ROLE: Role[] = ['service', 'member', 'invitee', 'viewer'];

export const passwordOf = (username: string) => `secret-of-${username}`;

export function account(username: string, role: Role, password = passwordOf(username)): Account {
  return { username, role, passwordHash: hashPassword(password) };
}

export const ACCOUNTS = [
  account('ann', 'member'),
  account('bob', 'member'),
  account('new', 'invitee'),
  account('hass', 'viewer'),
  account(SERVICE_USERNAME, 'service'),
];

/** As the agents of release 0.1.0 publish it. */
export const ANN_FROST_CONFIG = {
  name: 'frost',
  unique_id: 'odin.elm.ann.frost',
  default_entity_id: 'binary_sensor.odin_elm_ann_frost',
  state_topic: 'odin/elm/decision/frost/ann',
  json_attributes_topic: 'odin/elm/detail/frost/ann',
  availability_topic: 'odin/elm/status/ann',
  qos: 1,
  device: { identifiers: ['odin.elm.ann'], name: 'elm ann', manufacturer: 'ODIN', model: 'Node' },
  origin: { name: 'ODIN' },
};

export const until = <T>(check: () => T) => vi.waitUntil(check, { timeout: 60_000, interval: 5 });

export function recordedLog() {
  const lines: string[] = [];
  const log = pino({ level: 'trace' }, { write: (line) => void lines.push(JSON.parse(line).msg) });
  return { log, lines };
}

/** A server with a plain listener for every role. Like all that this file starts, it ends with the test. */
export async function broker(options: Partial<ServerOptions> = {}) {
  const { log, lines } = recordedLog();
  const counts: Record<string, number> = {};
  const server = await startServer({
    network: 'elm',
    accounts: ACCOUNTS,
    plain: { host, port: 0, roles: EVERY_ROLE },
    log,
    count: (event) => {
      counts[event] = (counts[event] ?? 0) + 1;
    },
    ...options,
  });
  onTestFinished(() => server.close());
  const port = server.ports.plain as number;
  return {
    server,
    lines,
    counts,
    port,
    url: `mqtt://${host}:${port}`,
    webSocketUrl: `ws://${host}:${server.ports.webSocket}`,
  };
}

/** A stock mqtt.js client. */
export async function client(url: string, username?: string, options: IClientOptions = {}) {
  const password = username && passwordOf(username);
  const mqtt = await connectAsync(url, { username, password, reconnectPeriod: 0, ...options }, false);
  onTestFinished(() => mqtt.endAsync(true));
  (mqtt.stream as Socket).setNoDelay?.(true);
  const got: { topic: string; text: string; retain: boolean; qos: number }[] = [];
  mqtt.on('error', () => {});
  mqtt.on('message', (topic, payload, { retain, qos }) => {
    got.push({ topic, text: payload.toString(), retain, qos });
  });
  return {
    mqtt,
    got,
    texts: () => got.map(({ text }) => text),
    /** Resolves once the broker has taken it. */
    send: (topic: string, text: string, retain = false) => mqtt.publishAsync(topic, text, { qos: 1, retain }),
    /** A round trip: all that the broker sent before it has arrived. */
    sync: () => mqtt.unsubscribeAsync('sync'),
  };
}

/** The product's own connection. */
export function connection(target: ConnectionOptions['target'], options: Partial<ConnectionOptions> = {}) {
  const { log, lines } = recordedLog();
  const seen = { connects: 0, problems: [] as string[], texts: [] as string[] };
  const link = connect({
    target,
    clientId: 'odin-elm-test',
    subscriptions: {},
    log,
    onMessage: (_topic, payload) => seen.texts.push(payload.toString()),
    onConnect: () => seen.connects++,
    onDisconnect: (problem) => seen.problems.push(problem),
    ...options,
  });
  onTestFinished(() => link.close());
  return { link, lines, seen };
}

export const as = (username: string, ...urls: string[]) => ({
  urls,
  username,
  password: passwordOf(username),
});

export async function rawSocket(port: number) {
  const socket = dial(port, host).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  const received: number[] = [];
  socket.on('data', (chunk) => received.push(...chunk));
  await once(socket, 'connect');
  return { socket, received };
}

/** A TCP server that does only what the test says. */
export async function mockServer(serve: (socket: Socket) => void, server = createServer(serve)) {
  const sockets: Socket[] = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(0, host), 'listening');
  function cut() {
    for (const socket of sockets) socket.destroy();
    server.close();
  }
  onTestFinished(cut);
  const { port } = server.address() as AddressInfo;
  return { port, cut, url: `mqtt://${host}:${port}` };
}
