import { setImmediate as breathe } from 'node:timers/promises';
import type { Connection } from '../../broker/client/connection.js';
import { topicsOf } from '../../broker/topics.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { parcelIdOf } from '../lib/enrolment/messages.js';
import type { Parcel } from './dealer.js';
import { isLeftOver } from './leftovers.js';

export interface SignedRoster {
  roster: Roster;
  signed: string;
  /** Signed too, if any terms are staged. */
  staged: string | undefined;
  parcels: Parcel[];
}

const RETAINED = { qos: 1, retain: true } as const;

/** Brings the broker's retained messages into line with the roster: posts what lacks, and clears what is left over. */
export class RetainedTopics {
  /** Each topic that holds a message, with the id that it would have as a parcel. */
  private readonly held = new Map<string, string>();
  private readonly unchecked = new Set<string>();
  private current: SignedRoster | undefined;
  /** Stands for the posting that is under way, which a newer one ends. */
  private posting: symbol | undefined;

  constructor(
    private readonly publish: Connection['publish'],
    private readonly isInvited: (name: string) => boolean,
  ) {}

  /** Sees every message on a retained topic. */
  observe(topic: string, payload: Buffer): void {
    if (payload.length === 0) this.held.delete(topic);
    else {
      if (!this.held.has(topic)) this.unchecked.add(topic);
      this.held.set(topic, parcelIdOf(payload));
    }
  }

  /** The broker may have lost everything. */
  forget(): void {
    this.held.clear();
    this.current = undefined;
    this.posting = undefined;
  }

  /** Keys go first, so that a member has them by the time it has the roster. */
  async post(current: SignedRoster): Promise<void> {
    const posting = Symbol();
    this.posting = posting;
    for (const { topic, id, make } of current.parcels) {
      if (this.held.get(topic) === id) continue;
      this.publish(topic, make(), RETAINED);
      await breathe();
      if (this.posting !== posting) return;
    }
    const topics = topicsOf(current.roster.network);
    this.publish(topics.roster, current.signed, RETAINED);
    if (current.staged || this.held.has(topics.staged))
      this.publish(topics.staged, current.staged ?? '', RETAINED);
    this.current = current;
    this.posting = undefined;
    for (const topic of this.held.keys()) this.unchecked.add(topic);
    this.sweep();
  }

  sweep(): void {
    if (!this.current || this.posting) return;
    for (const topic of this.unchecked) {
      if (!this.held.has(topic) || !isLeftOver(this.current.roster, topic, this.isInvited)) continue;
      this.publish(topic, '', RETAINED);
      this.held.delete(topic);
    }
    this.unchecked.clear();
  }
}
