import type { Connection } from '../../../broker/client/connection.js';
import { HOME_ASSISTANT_STATUS, topicsOf } from '../../../broker/topics.js';
import type { Output } from '../../../protocol/events.js';
import { type DecisionRecord, payloadOf } from '../../../protocol/record.js';
import type { Roster } from '../../../protocol/roster/roster.js';
import type { Notice } from '../../lib/consent/notice.js';
import { type Discovery, type DiscoveryOptions, startDiscovery } from './discovery.js';

export interface AnnouncerOptions extends Pick<DiscoveryOptions, 'node' | 'home'> {
  network: string;
  publish: Connection['publish'];
  homeAssistant: boolean;
  /** Whether to publish `None` ahead of the first decision, over whatever an earlier run left. */
  startsUnknown: boolean;
}

/** This node's retained topics on one broker: its status, and for each rule a decision, a record and an entity. */
export class Announcer {
  /** No record yet, for a rule that has not been decided since the start. */
  private readonly latest = new Map<string, DecisionRecord | undefined>();
  private readonly discovery: Discovery | undefined;
  private readonly network: string;
  private readonly node: string;
  private isOnline = false;
  /** `null` for a member that no longer asks: a cleared topic would say nothing to whoever was away. */
  private notice: string | undefined;

  constructor(private readonly options: AnnouncerOptions) {
    this.network = options.network;
    this.node = options.node;
    const publish = (topic: string, payload: string): void => this.retain(topic, payload);
    this.discovery = options.homeAssistant ? startDiscovery({ ...options, publish }) : undefined;
  }

  get will(): { topic: string; payload: string } {
    return { topic: topicsOf(this.network).status(this.node), payload: 'offline' };
  }

  /** What `onMessage` needs, beside this node's own status. */
  get subscriptions(): Record<string, 0> {
    return this.discovery ? { [HOME_ASSISTANT_STATUS]: 0 } : {};
  }

  onOutput(output: Output): void {
    if (output.type === 'roster') this.onRoster(output.roster);
    if (output.type !== 'decision') return;
    this.latest.set(output.record.rule, output.record);
    this.announce(output.record.rule);
  }

  onNotice(notice: Notice | undefined): void {
    this.notice = JSON.stringify(notice ?? null);
    this.discovery?.setAsks(this.network, notice !== undefined);
    this.announceNotice();
  }

  onMessage(topic: string, payload: Buffer): void {
    this.discovery?.onMessage(topic, payload);
    // The will of an earlier connection can come after this one's `online`.
    if (this.isOnline && topic === this.will.topic && payload.toString() === 'offline') this.announceStatus();
  }

  /** On each connection. The status goes last, so that it never vouches for an old decision. */
  republish(): void {
    this.discovery?.announce();
    this.announceNotice();
    for (const rule of this.latest.keys()) this.announce(rule);
    if (this.isOnline) this.announceStatus();
  }

  /** Turns each decision to `None`, until its next. */
  forget(): void {
    for (const rule of this.latest.keys()) {
      this.latest.set(rule, undefined);
      this.announce(rule);
    }
  }

  withdraw(): void {
    if (!this.isOnline) return;
    this.forget();
    this.latest.clear();
    this.isOnline = false;
    this.announceStatus();
  }

  /** For a roster that has no place for this node. */
  onExcluded(roster: Roster): void {
    this.withdraw();
    this.discovery?.setRoster({ ...roster, members: [] });
  }

  /** For a roster that is now in force. */
  private onRoster(roster: Roster): void {
    const { rules } = roster;
    this.discovery?.setRoster(roster);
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

  private announce(rule: string): void {
    const topics = topicsOf(this.network);
    const record = this.latest.get(rule);
    if (record || this.options.startsUnknown)
      this.retain(topics.decision(rule, this.node), payloadOf(record?.decision ?? null));
    if (record) this.retain(topics.detail(rule, this.node), JSON.stringify(record));
  }

  private announceNotice(): void {
    if (this.notice !== undefined) this.retain(topicsOf(this.network).terms(this.node), this.notice);
  }

  private announceStatus(): void {
    this.retain(topicsOf(this.network).status(this.node), this.isOnline ? 'online' : 'offline');
  }

  private retain(topic: string, payload: string): void {
    this.options.publish(topic, payload, { qos: 1, retain: true });
  }
}
