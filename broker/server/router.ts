/**
 * Takes messages to subscribers, at once and in the order they came. aedes's own delivery drops a message
 * that a later one overtakes, reorders QoS 1, and makes every publisher wait for the slowest subscriber.
 *
 * A subscription is cut down to what its client may read when it is made, so delivery checks nothing.
 */
import type { Allowance, Rate } from './allowance.js';
import type { Message } from './message.js';
import type { Retained } from './retained.js';
import { intersect, TopicTree } from './topic-tree.js';

/** One filter of a SUBSCRIBE, with the options of MQTT 5 (section 3.8.3.1) under mqtt-packet's names. */
export interface SubscriptionRequest {
  topic: string;
  qos: number;
  /** No Local: leave out what this connection publishes. */
  nl?: boolean;
  /** Retain As Published: live messages keep their retain flag. */
  rap?: boolean;
  /** Retain Handling: replay always (0), only if the filter is new (1), or never (2). */
  rh?: number;
  /** The subscription identifier. */
  id?: number;
}

export interface Delivery {
  message: Message;
  /** The packet's id at QoS 1, and 0 at QoS 0. */
  id: number;
  retain: boolean;
  mayDrop: boolean;
  subscriptionIds: number[];
}

export interface Outlet {
  /** Gives the packet's size. */
  deliver(delivery: Delivery): number;
  /** Calls back once all that was sent so far has left, and never if the client goes first. */
  onceSent(next: () => void): void;
}

interface Subscription extends SubscriptionRequest {
  subscriber: Subscriber;
  filters: string[][];
}

interface Reader {
  outlet: Outlet;
  reads: string[];
  /** Its number among all logins. */
  connection: number;
  allowance: Allowance;
  replayRate: Rate;
}

/** Retained messages go out in pieces of at most this size, each when the last has left. */
const PIECE = { bytes: 64 * 1024, steps: 1024 };

export class Router {
  private readonly tree = new TopicTree<Set<Subscription>>();

  add(subscription: Subscription): void {
    for (const filter of subscription.filters) {
      this.tree.set(filter, (this.tree.get(filter) ?? new Set()).add(subscription));
    }
  }

  remove(subscription: Subscription): void {
    for (const filter of subscription.filters) {
      const sharers = this.tree.get(filter);
      sharers?.delete(subscription);
      if (sharers?.size === 0) this.tree.set(filter, undefined);
    }
  }

  /** Gives the number of subscribers. */
  route(message: Message): number {
    const matchesOf = new Map<Subscriber, Subscription[]>();
    for (const sharers of this.tree.matching(message.topic.split('/'))) {
      for (const match of sharers) {
        if (!matchesOf.get(match.subscriber)?.push(match)) matchesOf.set(match.subscriber, [match]);
      }
    }
    for (const [subscriber, matches] of matchesOf) subscriber.deliver(message, matches, false);
    return matchesOf.size;
  }
}

/** One connection's subscriptions. */
export class Subscriber {
  private readonly readable: string[][];
  private readonly subscriptions = new Map<string, Subscription>();
  /** Subscriptions whose retained messages have yet to go out in full. */
  private readonly unreplayed = new Set<Subscription>();
  private replaying: Iterator<number> | undefined;
  private lastId = 0;

  constructor(
    private readonly router: Router,
    private readonly retained: Retained,
    private readonly reader: Reader,
  ) {
    this.readable = reader.reads.map((filter) => filter.split('/'));
  }

  /** `most` is for its whole account. */
  hasRoomFor(filter: string, most: number): boolean {
    return this.reader.allowance.subscriptions < most || this.subscriptions.has(filter);
  }

  /** False if the filter matches nothing that this client may read. */
  subscribe(request: SubscriptionRequest): boolean {
    const { topic: filter, rh = 0 } = request;
    const levels = filter.split('/');
    const filters = this.readable.map((rule) => intersect(levels, rule)).filter((both) => both !== undefined);
    if (filters.length === 0) return false;
    const earlier = this.subscriptions.get(filter);
    const isReplayed = rh === 0 || (earlier ? this.unreplayed.has(earlier) : rh === 1);
    this.unsubscribe(filter);
    const subscription = { ...request, subscriber: this, filters };
    this.subscriptions.set(filter, subscription);
    this.reader.allowance.subscriptions++;
    if (isReplayed) this.unreplayed.add(subscription);
    this.router.add(subscription);
    return true;
  }

  /** False if there was no such subscription. */
  unsubscribe(filter: string): boolean {
    const subscription = this.subscriptions.get(filter);
    if (!subscription) return false;
    this.subscriptions.delete(filter);
    this.reader.allowance.subscriptions--;
    this.unreplayed.delete(subscription);
    this.router.remove(subscription);
    return true;
  }

  leave(): void {
    for (const filter of this.subscriptions.keys()) this.unsubscribe(filter);
  }

  /** One copy for all the matches, at the highest of their QoS, but at most 1. Gives its size. */
  deliver(message: Message, matches: Subscription[], isReplay: boolean): number {
    const wanting = message.connection === this.reader.connection ? matches.filter(({ nl }) => !nl) : matches;
    if (wanting.length === 0) return 0;
    const isAcknowledged = message.qos > 0 && wanting.some(({ qos }) => qos > 0);
    if (isAcknowledged) this.lastId = (this.lastId % 0xffff) + 1;
    return this.reader.outlet.deliver({
      message,
      id: isAcknowledged ? this.lastId : 0,
      retain: isReplay || (message.retain && wanting.some(({ rap }) => rap)),
      mayDrop: !isAcknowledged && !message.retain,
      subscriptionIds: wanting.map(({ id }) => id).filter((id) => id !== undefined),
    });
  }

  /** Sends the new subscriptions their retained messages. */
  replay(): void {
    if (this.replaying) return;
    this.replaying = this.replayed();
    this.replayPiece();
  }

  private replayPiece(): void {
    const { outlet, allowance, replayRate } = this.reader;
    allowance.startWork();
    let [steps, bytes] = [0, 0];
    for (; this.replaying && steps < PIECE.steps && bytes < PIECE.bytes; steps++) {
      const step = this.replaying.next();
      if (step.done) this.replaying = undefined;
      else bytes += step.value;
    }
    allowance.spend(steps, bytes);
    allowance.charge(replayRate, 0, bytes);
    if (this.replaying) outlet.onceSent(() => allowance.wait(() => this.replayPiece()));
  }

  /** Each message is looked up as it is sent, so an old one never follows its live successor. */
  private *replayed(): Generator<number> {
    for (const subscription of this.unreplayed) {
      for (const filter of subscription.filters) {
        for (const message of this.retained.matchedBy(filter)) {
          if (!this.unreplayed.has(subscription)) break;
          yield message ? this.deliver(message, [subscription], true) : 0;
        }
      }
      this.unreplayed.delete(subscription);
    }
  }
}
