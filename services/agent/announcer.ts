import type { Connection } from '../../broker/client/connection.js';
import { topicsOf } from '../../broker/topics.js';
import { type DecisionRecord, payloadOf } from '../../protocol/record.js';
import type { Roster } from '../../protocol/roster/roster.js';

/** This node's retained topics: its status, and a decision and a record for each rule. */
export class Announcer {
  /** No record yet, for a rule that has not been decided since the start. */
  private readonly latest = new Map<string, DecisionRecord | undefined>();
  private isOnline = false;

  constructor(
    private readonly network: string,
    private readonly node: string,
    private readonly publish: Connection['publish'],
    /** Whether to publish `None` ahead of the first decision, over whatever an earlier run left. */
    private readonly startsUnknown: boolean,
  ) {}

  /** For a roster that is now in force. */
  onRoster({ rules }: Roster): void {
    const topics = topicsOf(this.network);
    for (const rule of this.latest.keys()) {
      if (rules.some(({ name }) => name === rule)) continue;
      this.latest.delete(rule);
      this.retain(topics.decision(rule, this.node), '');
      this.retain(topics.detail(rule, this.node), '');
    }
    for (const { name } of rules.filter(({ name }) => !this.latest.has(name))) {
      this.latest.set(name, undefined);
      this.announce(name);
    }
    if (this.isOnline) return;
    this.isOnline = true;
    this.announceStatus();
  }

  onDecision(record: DecisionRecord): void {
    this.latest.set(record.rule, record);
    this.announce(record.rule);
  }

  /** The will of an earlier connection can come after this one's `online`. */
  onOwnStatus(status: string): void {
    if (status === 'offline' && this.isOnline) this.announceStatus();
  }

  /** On each connection. The status goes last, so that it never vouches for an old decision. */
  republish(): void {
    for (const rule of this.latest.keys()) this.announce(rule);
    if (this.isOnline) this.announceStatus();
  }

  withdraw(): void {
    if (!this.isOnline) return;
    for (const rule of this.latest.keys()) {
      this.latest.set(rule, undefined);
      this.announce(rule);
    }
    this.latest.clear();
    this.isOnline = false;
    this.announceStatus();
  }

  private announce(rule: string): void {
    const topics = topicsOf(this.network);
    const record = this.latest.get(rule);
    if (record || this.startsUnknown)
      this.retain(topics.decision(rule, this.node), payloadOf(record?.decision ?? null));
    if (record) this.retain(topics.detail(rule, this.node), JSON.stringify(record));
  }

  private announceStatus(): void {
    this.retain(topicsOf(this.network).status(this.node), this.isOnline ? 'online' : 'offline');
  }

  private retain(topic: string, payload: string): void {
    this.publish(topic, payload, { qos: 1, retain: true });
  }
}
