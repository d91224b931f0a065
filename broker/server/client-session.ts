/** One client's connection: its login, then each thing that it asks for, held to its rights. */
import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import { type Identity, type Role, rightsOf, type WriteCheck, writeCheckOf } from '../access.js';
import { parseTopic } from '../topics.js';
import { type AccountClient, type Accounts, keyOf } from './accounts.js';
import type { LoginRequest, PacketHandler } from './aedes.js';
import type { ConnectionLimiter } from './connection-limits.js';
import type { BrokerEvent, Incident, Report } from './incidents.js';
import type { Limits } from './limits.js';
import type { Message } from './message.js';
import type { Retained } from './retained.js';
import { type Router, Subscriber } from './router.js';
import { TrafficLimiter } from './traffic-limits.js';

/** What all sessions share. */
export interface BrokerState {
  network: string;
  limits: Limits;
  accounts: Accounts;
  connections: ConnectionLimiter;
  router: Router;
  retained: Retained;
  loggedIn: Set<ClientSession>;
  report: Report;
  count(event: BrokerEvent): void;
}

/** Whom a listener lets in. */
export interface Admission {
  roles: Role[];
  /** The demo only: the role of a client with no username. */
  anonymous?: Role;
}

interface Login {
  identity: Identity;
  mayWrite: WriteCheck;
  subscriber: Subscriber;
  /** All who are logged in to the same account. */
  clients: Set<AccountClient>;
}

/** No valid name, so a nameless client owns no member's topics. */
const ANONYMOUS = 'Anonymous';

const quoted = (topic: string): string => JSON.stringify(topic.slice(0, 120));

export class ClientSession implements PacketHandler, AccountClient {
  readonly stream: TrafficLimiter;
  clientId = '';
  /** For the log. A username that is no account's stays out of it: it may be a misplaced password. */
  private who: string;
  private login: Login | undefined;
  private will: Message | undefined;

  constructor(
    private readonly broker: BrokerState,
    private readonly socket: Socket,
    private readonly admission: Admission,
  ) {
    this.who = `a client at ${socket.remoteAddress}`;
    this.stream = new TrafficLimiter(socket, broker.limits, (incident, text) =>
      this.complain(incident, text),
    );
    this.stream.once('close', () => this.leave());
  }

  logIn(request: LoginRequest): { id: string } | 'refused' | 'busy' {
    const { accounts, limits } = this.broker;
    const { username = '', password = '', clientId } = request;
    const { anonymous, roles } = this.admission;
    if (this.stream.destroyed) return 'refused';
    if (!username && anonymous) {
      this.start({ username: ANONYMOUS, role: anonymous }, new Set(), request);
      return { id: randomUUID() };
    }
    if (accounts.knows(username)) this.who = `${username} at ${this.socket.remoteAddress}`;
    const account = accounts.find(username, password.toString());
    if (!account || !roles.includes(account.role)) {
      const cause = account
        ? `the ${account.role} role may not use this port; use the one with TLS`
        : 'no account has that username and password; check them, or invite it again';
      this.complain('refused-login', `is refused: ${cause}`);
      return 'refused';
    }
    const clients = accounts.clientsOf(account);
    if (
      [...clients].filter((client) => client.clientId !== clientId).length >= limits.connectionsPerAccount
    ) {
      const cause = `its account has ${limits.connectionsPerAccount} connections; close some`;
      this.complain('connection-limit', `is turned away: ${cause}`);
      return 'busy';
    }
    this.start(account, clients, request);
    return { id: `${keyOf(account)} ${clientId}` };
  }

  ready(): void {
    this.stream.admit();
  }

  publish(message: Message): void {
    const { login, broker } = this;
    if (!login || !this.mayPublish(login, message, 'publish to')) return;
    broker.count('message');
    // Nobody else could clear a retained pair message.
    const isRetained = message.retain && parseTopic(broker.network, message.topic)?.kind !== 'pair';
    if (isRetained && !broker.retained.keep(message, login.identity)) {
      const cure = 'clear retained messages that are no longer needed';
      this.complain('retained-limit', `finds no room to retain ${quoted(message.topic)}: ${cure}`);
    }
    broker.router.route(message);
  }

  subscribe(filter: string, qos: number): boolean {
    if (!this.login) return false;
    const { identity, subscriber } = this.login;
    const { filterLength, subscriptionsPerNode, subscriptionsPerViewer } = this.broker.limits;
    const isNode = identity.role === 'member' || identity.role === 'invitee';
    const most = isNode ? subscriptionsPerNode : subscriptionsPerViewer;
    let cause = `the ${identity.role} role may read nothing there`;
    if (filter.length > filterLength) cause = `a filter has at most ${filterLength} characters`;
    else if (!subscriber.hasRoomFor(filter, most)) cause = `it has ${most} subscriptions; use wildcards`;
    else if (subscriber.subscribe(filter, qos)) return true;
    this.complain('denied-subscribe', `may not subscribe to ${quoted(filter)}: ${cause}`);
    return false;
  }

  subscribed(): void {
    this.login?.subscriber.replay();
  }

  unsubscribe(filter: string): void {
    this.login?.subscriber.unsubscribe(filter);
  }

  failed(error: Error): void {
    const isVersion = /protocol version/i.test(error.message);
    const cure = isVersion ? 'set it to MQTT 3.1.1' : 'check that it speaks MQTT, and TLS or not';
    this.complain('refused-login', `sent a login that this broker cannot take: ${cure}`);
  }

  disconnect(): void {
    this.will = undefined;
    this.leave();
    this.stream.destroy();
  }

  private start(identity: Identity, clients: Set<AccountClient>, { clientId, will }: LoginRequest): void {
    const { broker } = this;
    const rights = rightsOf(broker.network, identity);
    const subscriber = new Subscriber(broker.router, broker.retained, this.stream, rights.reads);
    this.login = { identity, mayWrite: writeCheckOf(broker.network, rights), subscriber, clients };
    this.clientId = clientId;
    if (will && this.mayPublish(this.login, will, 'leave a will on')) this.will = will;
    clients.add(this);
    broker.loggedIn.add(this);
    broker.connections.loggedIn(this.socket);
    broker.count('connection');
  }

  private leave(): void {
    this.login?.subscriber.leave();
    this.login?.clients.delete(this);
    this.broker.loggedIn.delete(this);
    if (this.will && !this.stream.sentDisconnect) this.publish(this.will);
    this.login = undefined;
  }

  private mayPublish({ identity, mayWrite }: Login, { topic, payload }: Message, act: string): boolean {
    if (mayWrite(topic, payload.length === 0)) return true;
    const cause = `the ${identity.role} role has no such right; check its name and its network's name`;
    this.complain('denied-publish', `may not ${act} ${quoted(topic)}: ${cause}`);
    return false;
  }

  private complain(incident: Incident, text: string): void {
    this.broker.report(incident, this.who, text);
  }
}
