/** What one connection publishes: held to its rights, charged to its account, retained and routed. */
import { type Identity, rightsOf, type WriteCheck, writeCheckOf } from '../access.js';
import { HOME_ASSISTANT_STATUS, parseTopic, topicsOf } from '../topics.js';
import type { Accounts } from './accounts.js';
import type { Allowance } from './allowance.js';
import { birthRate, publishRate } from './audiences.js';
import { discoveryFault } from './discovery-check.js';
import { type BrokerEvent, type Complain, quoted } from './incidents.js';
import type { Limits } from './limits.js';
import type { Message } from './message.js';
import { REASON, type Reason } from './packet-handler.js';
import type { Retained } from './retained.js';
import type { Router } from './router.js';

/** What all publishers share. */
export interface Routing {
  network: string;
  limits: Limits;
  accounts: Accounts;
  router: Router;
  retained: Retained;
  count(event: BrokerEvent): void;
}

interface Writer {
  identity: Identity;
  /** Its number among all logins. */
  connection: number;
  allowance: Allowance;
}

const UNKNOWN = Buffer.from('None');

/** About what it takes to check a discovery message, beside any other. */
const DISCOVERY_STEPS = 8;

export class Publisher {
  private readonly mayWrite: WriteCheck;

  constructor(
    private readonly broker: Routing,
    private readonly writer: Writer,
    private readonly complain: Complain,
  ) {
    this.mayWrite = writeCheckOf(broker.network, rightsOf(broker.network, writer.identity));
  }

  /** Gives a reason if the message is refused. */
  check({ topic, payload }: Message, act: string): Reason | undefined {
    const { mayWrite } = this;
    const { network, limits } = this.broker;
    const { identity, allowance } = this.writer;
    const deny = (reason: Reason, cause: string): Reason => {
      this.complain('denied-publish', `may not ${act} ${quoted(topic)}: ${cause}`);
      return reason;
    };
    if (!mayWrite(topic, payload.length === 0)) {
      const cause = `the ${identity.role} role has no such right; check its name and its network's name`;
      return deny(REASON.notAuthorized, cause);
    }
    const about = parseTopic(network, topic);
    const isBroadcast =
      about?.kind === 'status' || about?.kind === 'terms' || topic === HOME_ASSISTANT_STATUS;
    if (isBroadcast && payload.length > limits.broadcastBytes)
      return deny(REASON.quotaExceeded, `it may have at most ${limits.broadcastBytes} bytes`);
    if (about?.kind !== 'discovery' || payload.length === 0) return undefined;
    allowance.spend(DISCOVERY_STEPS);
    const fault = discoveryFault({ network, node: about.node, objectId: about.rule, mayWrite }, payload);
    return fault
      ? deny(REASON.payloadFormatInvalid, `${fault}; if an agent sent it, upgrade the hub`)
      : undefined;
  }

  /** For a message that has passed `check`. */
  route(published: Message): Reason {
    const { network, limits, accounts, retained, router, count } = this.broker;
    const { identity, connection, allowance } = this.writer;
    const { topic, payload, properties } = published;
    // Dropped, not slowed: a backlog of these would keep the members announcing long after the loop had ended.
    if (topic === HOME_ASSISTANT_STATUS && !allowance.take(birthRate(limits))) {
      const cure = 'look for an automation that loops';
      this.complain('rate-limited', `publishes to ${topic} too often, and the rest is dropped: ${cure}`);
      return REASON.quotaExceeded;
    }
    const about = parseTopic(network, topic);
    // Nobody else could clear a retained pair message.
    const message = { connection, ...published, retain: published.retain && about?.kind !== 'pair' };
    count('message');
    if (message.retain && !retained.keep(message, identity)) {
      const cure = 'clear retained messages that are no longer needed';
      this.complain('retained-limit', `finds no room to retain ${quoted(topic)}: ${cure}`);
    }
    allowance.spend(router.route(message));
    if (about) {
      const rate = publishRate(about, identity.role, limits, (name) => accounts.knows(name));
      allowance.charge(rate, 1, payload.length + (properties ? JSON.stringify(properties).length : 0));
    }
    return REASON.success;
  }

  /** As the member would have done on stopping in good order. What it published on a later connection stands. */
  withdrawDecisions(): void {
    const { network, retained } = this.broker;
    const { identity, connection } = this.writer;
    for (const decision of [
      ...retained.matchedBy(topicsOf(network).decision('+', identity.username).split('/')),
    ]) {
      if (decision && (decision.connection ?? 0) <= connection && !decision.payload.equals(UNKNOWN))
        this.route({ topic: decision.topic, payload: UNKNOWN, qos: 1, retain: true });
    }
  }
}
