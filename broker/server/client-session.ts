/** One client's connection: its login, then each thing that it asks for, held to its rights. */
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type Identity, type Role, rightsOf, type WriteCheck, writeCheckOf } from '../access.js';
import { parseTopic, topicsOf } from '../topics.js';
import type { AccountClient, Accounts } from './accounts.js';
import type { ConnectionLimiter } from './connection-limits.js';
import { discoveryFault } from './discovery-check.js';
import type { BrokerEvent, Incident, Report } from './incidents.js';
import type { Limits } from './limits.js';
import type { Message } from './message.js';
import { type LoginRequest, type PacketHandler, REASON, type Reason } from './packet-handler.js';
import type { Retained } from './retained.js';
import { type Outlet, type Router, Subscriber, type SubscriptionRequest } from './router.js';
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
  /** How many there have been. */
  logins: number;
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
  /** Its number among all logins. */
  connection: number;
  identity: Identity;
  mayWrite: WriteCheck;
  subscriber: Subscriber;
  /** All who are logged in to the same account. */
  clients: Set<AccountClient>;
}

/** No valid name, so a nameless client owns no member's topics. */
const ANONYMOUS = 'Anonymous';

const UNKNOWN = Buffer.from('None');

const quoted = (topic: string): string => JSON.stringify(topic.slice(0, 120));

export class ClientSession implements PacketHandler, AccountClient {
  readonly stream: TrafficLimiter;
  clientId = '';
  /** For the log. A username that is no account's stays out of it: it may be a misplaced password. */
  private who: string;
  private login: Login | undefined;
  private will: Message | undefined;
  private revocation: NodeJS.Timeout | undefined;
  /** The ids of the QoS 2 messages that were taken, until the client releases them. */
  private readonly unreleased = new Set<number>();

  constructor(
    private readonly broker: BrokerState,
    private readonly socket: Socket,
    private readonly admission: Admission,
    line: Duplex,
  ) {
    this.who = `a client at ${socket.remoteAddress}`;
    this.stream = new TrafficLimiter(line, broker.limits, (incident, text) => this.complain(incident, text));
    this.stream.once('close', () => this.leave());
  }

  logIn(request: LoginRequest, outlet: Outlet): Reason {
    const { accounts, limits } = this.broker;
    const { username = '', password = '', clientId } = request;
    const { anonymous, roles } = this.admission;
    if (this.stream.destroyed) return REASON.notAuthorized;
    if (!username && anonymous)
      return this.start({ username: ANONYMOUS, role: anonymous }, new Set(), request, outlet);
    if (accounts.knows(username)) this.who = `${username} at ${this.socket.remoteAddress}`;
    const account = accounts.find(username, password.toString());
    if (!account) {
      const cause = 'no account has that username and password; check them, or invite it again';
      return this.refuse(REASON.badUsernameOrPassword, cause);
    }
    if (account.isUsed)
      return this.refuse(REASON.notAuthorized, 'its token has been used already; invite it again');
    if (!roles.includes(account.role)) {
      const cause = `the ${account.role} role may not use this port; use the one with TLS`;
      return this.refuse(REASON.notAuthorized, cause);
    }
    const clients = accounts.clientsOf(account);
    // Its will goes out now, and so before anything that its successor publishes.
    for (const client of clients)
      if (client.clientId === clientId) client.disconnect(REASON.sessionTakenOver);
    if (clients.size < limits.connectionsPerAccount) return this.start(account, clients, request, outlet);
    const cause = `its account has ${limits.connectionsPerAccount} connections; close some`;
    this.complain('connection-limit', `is turned away: ${cause}`);
    return REASON.quotaExceeded;
  }

  ready(): void {
    this.stream.admit();
  }

  publish(message: Message, id: number = 0): Reason {
    const { login, unreleased } = this;
    if (!login) return REASON.notAuthorized;
    if (message.qos === 2 && unreleased.has(id)) return REASON.success;
    const refusal = this.checkWrite(login, message, 'publish to');
    if (refusal) return refusal;
    if (message.qos === 2 && unreleased.add(id).size > this.broker.limits.unreleasedMessages) {
      this.complain('oversize', 'leaves too many QoS 2 messages unfinished and is disconnected: use QoS 1');
      this.disconnect(REASON.receiveMaximumExceeded);
      return REASON.quotaExceeded;
    }
    this.route(login, message);
    return REASON.success;
  }

  release(id: number): Reason {
    return this.unreleased.delete(id) ? REASON.success : REASON.packetIdentifierNotFound;
  }

  subscribe(request: SubscriptionRequest): Reason {
    if (!this.login) return REASON.notAuthorized;
    const { identity, subscriber } = this.login;
    const { filterLength, subscriptionsPerNode, subscriptionsPerViewer } = this.broker.limits;
    const isNode = identity.role === 'member' || identity.role === 'invitee';
    const most = isNode ? subscriptionsPerNode : subscriptionsPerViewer;
    const deny = (reason: Reason, cause: string): Reason => {
      this.complain('denied-subscribe', `may not subscribe to ${quoted(request.topic)}: ${cause}`);
      return reason;
    };
    if (request.topic.length > filterLength)
      return deny(REASON.topicFilterInvalid, `a filter has at most ${filterLength} characters`);
    if (!subscriber.hasRoomFor(request.topic, most))
      return deny(REASON.quotaExceeded, `it has ${most} subscriptions; use wildcards`);
    if (subscriber.subscribe(request)) return REASON.success;
    return deny(REASON.notAuthorized, `the ${identity.role} role may read nothing there`);
  }

  subscribed(): void {
    this.login?.subscriber.replay();
  }

  unsubscribe(filter: string): Reason {
    return this.login?.subscriber.unsubscribe(filter) ? REASON.success : REASON.noSubscriptionExisted;
  }

  cancelWill(): void {
    this.will = undefined;
  }

  failed(error?: Error): void {
    const isVersion = /protocol version/i.test(error?.message ?? '');
    const cure = isVersion ? 'set it to MQTT 3.1.1 or 5' : 'check that it speaks MQTT, and TLS or not';
    this.complain('refused-login', `sent a login that this broker cannot take: ${cure}`);
  }

  revoke(): void {
    if (this.login) this.withdrawDecisions(this.login);
    this.cancelWill();
    this.disconnect(REASON.notAuthorized);
  }

  revokeSoon(): void {
    this.revocation ??= setTimeout(() => this.revoke(), this.broker.limits.usedTokenMs);
  }

  disconnect(reason: Reason): void {
    this.stream.hangUp(reason);
    this.leave();
  }

  private start(
    identity: Identity,
    clients: Set<AccountClient>,
    request: LoginRequest,
    outlet: Outlet,
  ): Reason {
    const { broker } = this;
    const { clientId, will } = request;
    const connection = ++broker.logins;
    const rights = rightsOf(broker.network, identity);
    const subscriber = new Subscriber(broker.router, broker.retained, outlet, rights.reads, connection);
    this.login = {
      connection,
      identity,
      mayWrite: writeCheckOf(broker.network, rights),
      subscriber,
      clients,
    };
    this.clientId = clientId;
    if (will && !this.checkWrite(this.login, will, 'leave a will on')) this.will = will;
    clients.add(this);
    broker.loggedIn.add(this);
    broker.connections.loggedIn(this.socket);
    broker.count('connection');
    return REASON.success;
  }

  private leave(): void {
    const { login, will } = this;
    if (!login) return;
    this.login = undefined;
    clearTimeout(this.revocation);
    login.subscriber.leave();
    login.clients.delete(this);
    this.broker.loggedIn.delete(this);
    this.withdrawDecisions(login);
    if (will) this.route(login, will);
  }

  /**
   * For a member whose will says that it is gone: does what it would have done on stopping in good order.
   * What it has published on a later connection stands.
   */
  private withdrawDecisions(login: Login): void {
    const { network, retained } = this.broker;
    const { username } = login.identity;
    const topics = topicsOf(network);
    if (this.will?.topic !== topics.status(username)) return;
    const decisions = [...retained.matchedBy(topics.decision('+', username).split('/'))];
    for (const { topic, payload, connection = 0 } of decisions) {
      if (connection <= login.connection && !payload.equals(UNKNOWN))
        this.route(login, { topic, payload: UNKNOWN, qos: 1, retain: true });
    }
  }

  private route({ identity, connection }: Login, published: Message): void {
    const { broker } = this;
    const message = { connection, ...published };
    broker.count('message');
    // Nobody else could clear a retained pair message.
    const isRetained = message.retain && parseTopic(broker.network, message.topic)?.kind !== 'pair';
    if (isRetained && !broker.retained.keep(message, identity)) {
      const cure = 'clear retained messages that are no longer needed';
      this.complain('retained-limit', `finds no room to retain ${quoted(message.topic)}: ${cure}`);
    }
    broker.router.route(message);
  }

  /** Gives a reason if the message is refused. */
  private checkWrite({ identity, mayWrite }: Login, message: Message, act: string): Reason | undefined {
    const { topic, payload } = message;
    const deny = (reason: Reason, cause: string): Reason => {
      this.complain('denied-publish', `may not ${act} ${quoted(topic)}: ${cause}`);
      return reason;
    };
    if (!mayWrite(topic, payload.length === 0)) {
      const cause = `the ${identity.role} role has no such right; check its name and its network's name`;
      return deny(REASON.notAuthorized, cause);
    }
    const { network } = this.broker;
    const about = parseTopic(network, topic);
    if (about?.kind !== 'discovery' || payload.length === 0) return undefined;
    const fault = discoveryFault({ network, node: about.node, objectId: about.rule, mayWrite }, payload);
    return fault
      ? deny(REASON.payloadFormatInvalid, `${fault}; if an agent sent it, upgrade the hub`)
      : undefined;
  }

  private refuse(reason: Reason, cause: string): Reason {
    this.complain('refused-login', `is refused: ${cause}`);
    return reason;
  }

  private complain(incident: Incident, text: string): void {
    this.broker.report(incident, this.who, text);
  }
}
