/**
 * Takes messages to subscribers, at once and in the order they came. aedes's own delivery drops a message
 * that a later one overtakes, reorders QoS 1, and makes every publisher wait for the slowest subscriber.
 *
 * A subscription is cut down to what its client may read when it is made, so delivery checks nothing.
 */
import { encodePublish, type Message } from './message.js';
import type { Retained } from './retained.js';
import { intersect, TopicTree } from './topic-tree.js';

export interface Outlet {
  send(packet: Buffer, mayDrop: boolean): void;
  /** Calls back once all that was sent so far has left, and never if the client goes first. */
  onceSent(next: () => void): void;
}

interface Subscription {
  subscriber: Subscriber;
  qos: number;
  filters: string[][];
}

/** Retained messages go out in pieces of this size, each when the last has left. */
const REPLAY_BYTES = 64 * 1024;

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

  /** A subscriber with several matching subscriptions gets one copy, at the highest of their QoS. */
  route(message: Message): void {
    const qosOf = new Map<Subscriber, number>();
    for (const sharers of this.tree.matching(message.topic.split('/'))) {
      for (const { subscriber, qos } of sharers)
        qosOf.set(subscriber, Math.max(qos, qosOf.get(subscriber) ?? 0));
    }
    for (const [subscriber, qos] of qosOf) subscriber.deliver(message, qos, false);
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
    private readonly outlet: Outlet,
    reads: string[],
  ) {
    this.readable = reads.map((filter) => filter.split('/'));
  }

  hasRoomFor(filter: string, most: number): boolean {
    return this.subscriptions.size < most || this.subscriptions.has(filter);
  }

  /** False if the filter matches nothing that this client may read. */
  subscribe(filter: string, qos: number): boolean {
    const levels = filter.split('/');
    const filters = this.readable.map((rule) => intersect(levels, rule)).filter((both) => both !== undefined);
    if (filters.length === 0) return false;
    this.unsubscribe(filter);
    const subscription = { subscriber: this, qos, filters };
    this.subscriptions.set(filter, subscription);
    this.unreplayed.add(subscription);
    this.router.add(subscription);
    return true;
  }

  unsubscribe(filter: string): void {
    const subscription = this.subscriptions.get(filter);
    if (!subscription) return;
    this.subscriptions.delete(filter);
    this.unreplayed.delete(subscription);
    this.router.remove(subscription);
  }

  leave(): void {
    for (const filter of this.subscriptions.keys()) this.unsubscribe(filter);
  }

  /** Sessions are clean, so a QoS 1 message is never sent twice and its id is not kept. Gives the size. */
  deliver(message: Message, qos: number, isReplay: boolean): number {
    const isAcknowledged = qos > 0 && message.qos > 0;
    if (isAcknowledged) this.lastId = (this.lastId % 0xffff) + 1;
    const packet = encodePublish(message, isAcknowledged ? this.lastId : 0, isReplay);
    this.outlet.send(packet, !isAcknowledged && !message.retain);
    return packet.length;
  }

  /** Sends the new subscriptions their retained messages. */
  replay(): void {
    if (this.replaying) return;
    this.replaying = this.replayed();
    this.replayPiece();
  }

  private replayPiece(): void {
    for (let bytes = 0; bytes < REPLAY_BYTES; ) {
      const step = this.replaying?.next();
      if (!step || step.done) {
        this.replaying = undefined;
        return;
      }
      bytes += step.value;
    }
    this.outlet.onceSent(() => this.replayPiece());
  }

  /** Each message is looked up as it is sent, so an old one never follows its live successor. */
  private *replayed(): Generator<number> {
    for (const subscription of this.unreplayed) {
      for (const filter of subscription.filters) {
        for (const message of this.retained.matchedBy(filter)) {
          if (!this.unreplayed.has(subscription)) break;
          yield this.deliver(message, subscription.qos, true);
        }
      }
      this.unreplayed.delete(subscription);
    }
  }
}
