/**
 * The secured broker. A socket passes the connection limits, then its traffic limits (size, rate, backlog),
 * then aedes or mqtt5.ts, which hand each packet to the client's session (rights), and that to the router.
 */
import type { Socket } from 'node:net';
import type { Logger } from 'pino';
import { Refusal } from '../../input/refusal.js';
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

export interface ServerOptions {
  network: string;
  accounts: Account[];
  /** Open to every role. The key and the certificate are PEM text. */
  tls?: Address & { key: string; cert: string };
  plain?: Address & Admission;
  /** The last moment to call `setAccounts` for an account that has only just been made. */
  beforeLogin?(username: string): void;
  limits?: Partial<Limits>;
  /** Retained from the start, as if the service had published them. */
  retained?: { topic: string; payload: string }[];
  log: Logger;
  count?(event: BrokerEvent): void;
}

export interface Server {
  ports: { tls?: number; plain?: number };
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
  const accounts = new Accounts(options.network, options.beforeLogin);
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

/** A port that cannot be opened gives a `Refusal` whose `cause` is the system's error. */
export async function startServer(options: ServerOptions): Promise<Server> {
  const { tls, plain } = options;
  if (!tls && !plain) throw new Refusal('the broker has no listener: switch on the TLS one or the plain one');
  const broker = stateOf(options);
  const aedes = await startAedes();
  const listeners: { tls?: Listener; plain?: Listener } = {};

  const serving = (admission: Admission) => (socket: Socket) => {
    const session = new ClientSession(broker, socket, admission);
    const { stream } = session;
    stream.once('opening', (firstBytes: Buffer) =>
      isMqtt5(firstBytes) ? serveMqtt5(stream, session, broker.limits) : aedes.serve(stream, session),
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

  try {
    if (tls)
      listeners.tls = await listen(
        tlsServer(tls.key, tls.cert, serving(EVERY_ROLE)),
        tls,
        broker.connections,
      );
    if (plain) listeners.plain = await listen(plainServer(serving(plain)), plain, broker.connections);
  } catch (error) {
    await close();
    throw error;
  }
  for (const { server } of Object.values(listeners)) {
    server.on('error', ({ code }: NodeJS.ErrnoException) =>
      broker.report('connection-limit', 'the broker', `cannot accept a client (${code}): raise ulimit -n`),
    );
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
