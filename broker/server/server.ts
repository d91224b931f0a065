/**
 * The secured broker. A socket passes the connection limits, then its traffic limits (size, allowance),
 * then aedes or mqtt5.ts, which hand each packet to the client's session (rights), and that to the router.
 */
import type { Server as NetServer, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Logger } from 'pino';
import { messageOf, Refusal } from '../../input/refusal.js';
import { type Account, SERVICE_USERNAME } from '../access.js';
import { Accounts } from './accounts.js';
import { startAedes } from './aedes.js';
import { type Admission, type BrokerState, ClientSession } from './client-session.js';
import { ConnectionLimiter } from './connection-limits.js';
import { type BrokerEvent, reporter } from './incidents.js';
import { LIMITS, type Limits } from './limits.js';
import { type Address, type Listener, listen, plainServer, tlsServer } from './listener.js';
import { isMqtt5, serveMqtt5 } from './mqtt5.js';
import { REASON } from './packet-handler.js';
import { Retained } from './retained.js';
import { Router } from './router.js';
import { webSocketServer } from './web-socket.js';

export interface ServerOptions {
  network: string;
  accounts: Account[];
  /** Open to every role. The key and the certificate are PEM text. */
  tls?: Address & { key: string; cert: string };
  plain?: Address & Admission;
  /** Open to every role, without TLS: a proxy in front has to add that. */
  webSocket?: Address;
  /** The last moment to call `setAccounts` for an account that has only just been made. */
  beforeLogin?(username: string): void;
  limits?: Partial<Limits>;
  /** Retained from the start, as if the service had published them. */
  retained?: { topic: string; payload: string }[];
  log: Logger;
  count?(event: BrokerEvent): void;
}

type PortKind = 'tls' | 'plain' | 'webSocket';

export interface Server {
  /** Those that are open. */
  ports: Partial<Record<PortKind, number>>;
  /** How many are logged in. */
  readonly clients: number;
  /** Disconnects at once whoever lost their account, and drops their wills. */
  setAccounts(accounts: Account[]): void;
  close(): Promise<void>;
}

const EVERY_ROLE: Admission = { roles: ['service', 'member', 'invitee', 'viewer'] };

function stateOf(options: ServerOptions): BrokerState {
  const limits = { ...LIMITS, ...options.limits };
  const count = (event: BrokerEvent): void => options.count?.(event);
  const report = reporter(options.log, count);
  const accounts = new Accounts(options.network, limits, options.beforeLogin);
  accounts.replace(options.accounts);
  const retained = new Retained(limits);
  for (const { topic, payload } of options.retained ?? []) {
    const message = { topic, payload: Buffer.from(payload), qos: 1, retain: true };
    retained.keep(message, { username: SERVICE_USERNAME, role: 'service' });
  }
  return {
    network: options.network,
    limits,
    accounts,
    connections: new ConnectionLimiter(limits, report),
    router: new Router(),
    retained,
    loggedIn: new Set(),
    logins: 0,
    report,
    count,
  };
}

/**
 * If the first port cannot be opened, that gives a `Refusal` whose `cause` is the system's error.
 * Any other is logged and left shut, so that the members keep theirs.
 */
export async function startServer(options: ServerOptions): Promise<Server> {
  const { tls, plain, webSocket, log } = options;
  if (!tls && !plain) throw new Refusal('the broker has no listener: switch on the TLS one or the plain one');
  const broker = stateOf(options);
  const aedes = await startAedes(broker.limits);
  const listeners: Partial<Record<PortKind, Listener>> = {};

  const serving =
    (admission: Admission) =>
    (socket: Socket, line: Duplex = socket) => {
      const session = new ClientSession(broker, socket, admission, line);
      const { traffic } = session;
      traffic.once('opening', (firstBytes) =>
        isMqtt5(firstBytes) ? serveMqtt5(traffic, session, broker.limits) : aedes.serve(traffic, session),
      );
    };

  async function close(): Promise<void> {
    const closed = Object.values(listeners).map(({ server }) => new Promise((done) => server.close(done)));
    for (const session of broker.loggedIn) {
      session.cancelWill();
      session.disconnect(REASON.serverShuttingDown);
    }
    broker.connections.closeAll();
    await Promise.all([...closed, aedes.close()]);
  }

  async function open(kind: PortKind, server: NetServer, address: Address): Promise<void> {
    server.on('connection', (socket) => broker.connections.accept(socket, kind === 'webSocket'));
    try {
      listeners[kind] = await listen(server, address);
    } catch (error) {
      if (Object.keys(listeners).length === 0) throw error;
      log.error(`${messageOf(error)}, and start it again. It runs on without that port`);
      return;
    }
    server.on('error', ({ code }: NodeJS.ErrnoException) =>
      broker.report('connection-limit', 'the broker', `cannot accept a client (${code}): raise ulimit -n`),
    );
  }

  try {
    if (tls) await open('tls', tlsServer(tls.key, tls.cert, serving(EVERY_ROLE)), tls);
    if (plain) await open('plain', plainServer(serving(plain)), plain);
    if (webSocket) await open('webSocket', webSocketServer(broker.limits, serving(EVERY_ROLE)), webSocket);
  } catch (error) {
    await close();
    throw error;
  }

  return {
    ports: Object.fromEntries(Object.entries(listeners).map(([kind, { port }]) => [kind, port])),
    get clients() {
      return broker.loggedIn.size;
    },
    setAccounts: (accounts) => broker.accounts.replace(accounts),
    close,
  };
}
