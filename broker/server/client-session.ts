/** One client's stay on the broker: its login, then each thing that it asks for, held to its rights. */
import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import { type Identity, type Role, rightsOf, type WriteCheck, writeCheckOf } from '../access.js';
import { parseTopic } from '../topics.js';
import { type Accounts, type Guest, keyOf } from './accounts.js';
import type { Hello, Visitor } from './aedes.js';
import type { Door } from './connection-limits.js';
import type { BrokerEvent, Incident, Report } from './incidents.js';
import type { Limits } from './limits.js';
import type { Message } from './message.js';
import type { Retained } from './retained.js';
import { Reader, type Router } from './router.js';
import { Gate } from './traffic-limits.js';

/** What all visits share. */
export interface Hub {
  network: string;
  limits: Limits;
  accounts: Accounts;
  door: Door;
  router: Router;
  retained: Retained;
  loggedIn: Set<Visit>;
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
  reader: Reader;
  /** All who are logged in to the same account. */
  guests: Set<Guest>;
}

/** No valid name, so a nameless client owns no member's topics. */
const ANONYMOUS = 'Anonymous';

const quoted = (topic: string): string => JSON.stringify(topic.slice(0, 120));

export class Visit implements Visitor, Guest {
  readonly gate: Gate;
  clientId = '';
  /** For the log. A username that is no account's stays out of it: it may be a misplaced password. */
  private who: string;
  private login: Login | undefined;
  private will: Message | undefined;

  constructor(
    private readonly hub: Hub,
    private readonly socket: Socket,
    private readonly admission: Admission,
  ) {
    this.who = `a client at ${socket.remoteAddress}`;
    this.gate = new Gate(socket, hub.limits, (incident, text) => this.complain(incident, text));
    this.gate.once('close', () => this.leave());
  }

  logIn(hello: Hello): { id: string } | 'refused' | 'busy' {
    const { accounts, limits } = this.hub;
    const { username = '', password = '', clientId } = hello;
    const { anonymous, roles } = this.admission;
    if (this.gate.destroyed) return 'refused';
    if (!username && anonymous) {
      this.enter({ username: ANONYMOUS, role: anonymous }, new Set(), hello);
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
    const guests = accounts.guestsOf(account);
    if ([...guests].filter((guest) => guest.clientId !== clientId).length >= limits.connectionsPerAccount) {
      const cause = `its account has ${limits.connectionsPerAccount} connections; close some`;
      this.complain('connection-limit', `is turned away: ${cause}`);
      return 'busy';
    }
    this.enter(account, guests, hello);
    return { id: `${keyOf(account)} ${clientId}` };
  }

  ready(): void {
    this.gate.admit();
  }

  publish(message: Message): void {
    const { login, hub } = this;
    if (!login || !this.mayPublish(login, message, 'publish to')) return;
    hub.count('message');
    // Nobody else could clear a retained pair message.
    const isRetained = message.retain && parseTopic(hub.network, message.topic)?.kind !== 'pair';
    if (isRetained && !hub.retained.keep(message, login.identity)) {
      const cure = 'clear retained messages that are no longer needed';
      this.complain('retained-limit', `finds no room to retain ${quoted(message.topic)}: ${cure}`);
    }
    hub.router.route(message);
  }

  subscribe(filter: string, qos: number): boolean {
    if (!this.login) return false;
    const { identity, reader } = this.login;
    const { filterLength, subscriptionsPerNode, subscriptionsPerViewer } = this.hub.limits;
    const isNode = identity.role === 'member' || identity.role === 'invitee';
    const most = isNode ? subscriptionsPerNode : subscriptionsPerViewer;
    let cause = `the ${identity.role} role may read nothing there`;
    if (filter.length > filterLength) cause = `a filter has at most ${filterLength} characters`;
    else if (!reader.hasRoomFor(filter, most)) cause = `it has ${most} subscriptions; use wildcards`;
    else if (reader.subscribe(filter, qos)) return true;
    this.complain('denied-subscribe', `may not subscribe to ${quoted(filter)}: ${cause}`);
    return false;
  }

  subscribed(): void {
    this.login?.reader.replay();
  }

  unsubscribe(filter: string): void {
    this.login?.reader.unsubscribe(filter);
  }

  failed(error: Error): void {
    const isVersion = /protocol version/i.test(error.message);
    const cure = isVersion ? 'set it to MQTT 3.1.1' : 'check that it speaks MQTT, and TLS or not';
    this.complain('refused-login', `sent a login that this broker cannot take: ${cure}`);
  }

  expel(): void {
    this.will = undefined;
    this.leave();
    this.gate.destroy();
  }

  private enter(identity: Identity, guests: Set<Guest>, { clientId, will }: Hello): void {
    const { hub } = this;
    const rights = rightsOf(hub.network, identity);
    const reader = new Reader(hub.router, hub.retained, this.gate, rights.reads);
    this.login = { identity, mayWrite: writeCheckOf(hub.network, rights), reader, guests };
    this.clientId = clientId;
    if (will && this.mayPublish(this.login, will, 'leave a will on')) this.will = will;
    guests.add(this);
    hub.loggedIn.add(this);
    hub.door.loggedIn(this.socket);
    hub.count('connection');
  }

  private leave(): void {
    this.login?.reader.leave();
    this.login?.guests.delete(this);
    this.hub.loggedIn.delete(this);
    if (this.will && !this.gate.saidGoodbye) this.publish(this.will);
    this.login = undefined;
  }

  private mayPublish({ identity, mayWrite }: Login, { topic, payload }: Message, act: string): boolean {
    if (mayWrite(topic, payload.length === 0)) return true;
    const cause = `the ${identity.role} role has no such right; check its name and its network's name`;
    this.complain('denied-publish', `may not ${act} ${quoted(topic)}: ${cause}`);
    return false;
  }

  private complain(incident: Incident, text: string): void {
    this.hub.report(incident, this.who, text);
  }
}
