/** One client's connection: its login, then each thing that it asks for, held to its rights. */
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type Identity, type Role, rightsOf } from '../access.js';
import { topicsOf } from '../topics.js';
import type { AccountClient, Usage } from './accounts.js';
import { loginRate, replayRate } from './audiences.js';
import type { ConnectionLimiter } from './connection-limits.js';
import { type Incident, quoted, type Report } from './incidents.js';
import type { Message } from './message.js';
import { isFilter } from './packet-check.js';
import { type LoginRequest, type PacketHandler, REASON, type Reason } from './packet-handler.js';
import { Publisher, type Routing } from './publisher.js';
import { type Outlet, Subscriber, type SubscriptionRequest } from './router.js';
import { TrafficLimiter } from './traffic-limits.js';

/** What all sessions share. */
export interface BrokerState extends Routing {
  connections: ConnectionLimiter;
  loggedIn: Set<ClientSession>;
  /** How many there have been. */
  logins: number;
  report: Report;
}

/** Whom a listener lets in. */
export interface Admission {
  roles: Role[];
  /** The demo only: the role of a client with no username. */
  anonymous?: Role;
}

interface Login extends Usage {
  identity: Identity;
  publisher: Publisher;
  subscriber: Subscriber;
}

/** No valid name, so a nameless client owns no member's topics. */
const ANONYMOUS = 'Anonymous';

/** A filter that is aimed at an ODIN network. */
const OURS = /^odin\//;

export class ClientSession implements PacketHandler, AccountClient {
  readonly traffic: TrafficLimiter;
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
    this.traffic = new TrafficLimiter(line, broker.limits, (incident, text) => this.complain(incident, text));
    this.traffic.once('close', () => this.leave());
  }

  logIn(request: LoginRequest, outlet: Outlet): Reason {
    const { accounts, limits } = this.broker;
    const { username = '', password = '', clientId } = request;
    const { anonymous, roles } = this.admission;
    if (this.traffic.isClosed) return REASON.notAuthorized;
    if (!username && anonymous)
      return this.start({ username: ANONYMOUS, role: anonymous }, accounts.unused(), request, outlet);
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
    const usage = accounts.usageOf(account);
    if (!usage.allowance.take(loginRate(limits))) return this.turnAway('its account logs in too often');
    // Its will goes out now, and so before anything that its successor publishes.
    for (const client of usage.clients)
      if (client.clientId === clientId) client.disconnect(REASON.sessionTakenOver);
    if (usage.clients.size < limits.connectionsPerAccount) return this.start(account, usage, request, outlet);
    return this.turnAway(`its account has ${limits.connectionsPerAccount} connections; close some`);
  }

  ready(keepAliveSeconds: number): void {
    if (this.login) this.traffic.admit(this.login.allowance, keepAliveSeconds);
  }

  publish(message: Message, id: number = 0): Reason {
    const { login, unreleased } = this;
    if (!login) return REASON.notAuthorized;
    if (message.qos === 2 && unreleased.has(id)) return REASON.success;
    const refusal = login.publisher.check(message, 'publish to');
    if (refusal) return refusal;
    if (message.qos === 2 && unreleased.add(id).size > this.broker.limits.unreleasedMessages) {
      this.complain('oversize', 'leaves too many QoS 2 messages unfinished and is disconnected: use QoS 1');
      this.disconnect(REASON.receiveMaximumExceeded);
      return REASON.quotaExceeded;
    }
    return login.publisher.route(message);
  }

  release(id: number): Reason {
    return this.unreleased.delete(id) ? REASON.success : REASON.packetIdentifierNotFound;
  }

  subscribe(request: SubscriptionRequest): Reason {
    if (!this.login) return REASON.notAuthorized;
    const { identity, subscriber, allowance } = this.login;
    const { topic: filter } = request;
    const { filterLength, filterLevels, subscriptionsPerNode, subscriptionsPerViewer } = this.broker.limits;
    const isNode = identity.role === 'member' || identity.role === 'invitee';
    const most = isNode ? subscriptionsPerNode : subscriptionsPerViewer;
    const deny = (reason: Reason, cause: string): Reason => {
      this.complain('denied-subscribe', `may not subscribe to ${quoted(filter)}: ${cause}`);
      return reason;
    };
    allowance.spend(1);
    if (filter.length > filterLength || filter.split('/').length > filterLevels) {
      const cause = `a filter has at most ${filterLength} characters and ${filterLevels} levels`;
      return deny(REASON.topicFilterInvalid, cause);
    }
    if (!isFilter(filter)) return REASON.topicFilterInvalid;
    if (filter.startsWith('$share/')) return REASON.sharedSubscriptionsNotSupported;
    if (!subscriber.hasRoomFor(filter, most))
      return deny(REASON.quotaExceeded, `its account has ${most} subscriptions; use wildcards`);
    if (subscriber.subscribe(request)) return REASON.success;
    // Home Assistant looks for every kind of device that it knows, on any broker.
    if (identity.role === 'viewer' && !OURS.test(filter)) return REASON.notAuthorized;
    return deny(REASON.notAuthorized, `the ${identity.role} role may read nothing there`);
  }

  subscribed(): void {
    this.login?.subscriber.replay();
  }

  unsubscribe(filter: string): Reason {
    this.login?.allowance.spend(1);
    return this.login?.subscriber.unsubscribe(filter) ? REASON.success : REASON.noSubscriptionExisted;
  }

  cancelWill(): void {
    this.will = undefined;
  }

  failed(error: unknown): void {
    if (this.login) {
      this.traffic.reject(error);
      return;
    }
    const isVersion = /protocol version/i.test(String(error));
    const cure = isVersion ? 'set it to MQTT 3.1.1 or 5' : 'check that it speaks MQTT, and TLS or not';
    this.complain('refused-login', `sent a login that this broker cannot take: ${cure}`);
    this.traffic.hangUp(REASON.malformedPacket);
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
    this.traffic.hangUp(reason);
    this.leave();
  }

  private start(identity: Identity, usage: Usage, { clientId, will }: LoginRequest, outlet: Outlet): Reason {
    const { broker } = this;
    const { clients, allowance } = usage;
    const connection = ++broker.logins;
    const publisher = new Publisher(broker, { identity, connection, allowance }, (incident, text) =>
      this.complain(incident, text),
    );
    const subscriber = new Subscriber(broker.router, broker.retained, {
      outlet,
      reads: rightsOf(broker.network, identity).reads,
      connection,
      allowance,
      replayRate: replayRate(identity.role, broker.limits),
    });
    this.login = { ...usage, identity, publisher, subscriber };
    this.clientId = clientId;
    if (will && !publisher.check(will, 'leave a will on')) this.will = will;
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
    if (will) login.publisher.route(will);
  }

  /** For a member whose will says that it is gone. */
  private withdrawDecisions({ identity, publisher }: Login): void {
    if (this.will?.topic === topicsOf(this.broker.network).status(identity.username))
      publisher.withdrawDecisions();
  }

  private turnAway(cause: string): Reason {
    this.complain('connection-limit', `is turned away: ${cause}`);
    return REASON.quotaExceeded;
  }

  private refuse(reason: Reason, cause: string): Reason {
    this.complain('refused-login', `is refused: ${cause}`);
    return reason;
  }

  private complain(incident: Incident, text: string): void {
    this.broker.report(incident, this.who, text);
  }
}
