import type { Topic } from '../../broker/topics.js';
import { NAME } from '../../input/name.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { parseNotice } from '../lib/consent/notice.js';
import type { Pending, People } from './hub.js';

/** A broker that has just started shows everyone offline. After a reboot, members take a while to find it. */
const RETURN_MS = 30_000;

/** What the members' own topics tell the service: who is online, on which release, and who asks. */
export class Census {
  private readonly online = new Set<string>();
  /** Those that have been online since the service connected. */
  private readonly seen = new Set<string>();
  private connectedAt = Number.POSITIVE_INFINITY;
  /** Whether a member's latest record had a `question`, as none from format 1's release does. */
  private readonly isCurrent = new Map<string, boolean>();
  private readonly abstaining = new Set<string>();
  private readonly askers: Map<string, string | null>;

  /** A member that asks is waited for while it is offline too, so that outlasts the broker's memory. */
  constructor(askers: Pending['askers']) {
    this.askers = new Map(Object.entries(askers));
  }

  /** True if anything has changed. */
  observe(topic: Topic, payload: Buffer): boolean {
    if (!('node' in topic) || !NAME.test(topic.node)) return false;
    const { kind, node } = topic;
    const stateOf = (): string =>
      `${this.online.has(node)} ${this.isCurrent.get(node)} ${this.askers.get(node)} ${this.abstaining.has(node)}`;
    const before = stateOf();
    const notice = kind === 'terms' && parseNotice(payload);
    if (kind === 'status') this.online[payload.toString() === 'online' ? 'add' : 'delete'](node);
    else if (kind === 'detail' && payload.length > 0)
      this.isCurrent.set(node, payload.includes('"question":'));
    else if (notice && (this.askers.has(node) || this.askers.size < 2 * LIMITS.members))
      this.askers.set(node, notice.accepted);
    else if (kind === 'terms') this.askers.delete(node);
    if (kind === 'terms') this.abstaining[notice && !notice.takesPart ? 'add' : 'delete'](node);
    if (this.online.has(node)) this.seen.add(node);
    return stateOf() !== before;
  }

  /** A new enrolment speaks for itself. */
  onEnrolled(name: string): void {
    this.askers.delete(name);
  }

  onConnect(): void {
    this.connectedAt = performance.now();
  }

  /** The broker is gone. */
  forget(): void {
    this.online.clear();
    this.seen.clear();
    this.isCurrent.clear();
  }

  /** Until its first record, a member's signing key shows that it is of a later release. */
  tooOld({ members }: Roster, people: People): string[] {
    const mayReturn = performance.now() - this.connectedAt < RETURN_MS;
    return members
      .map(({ name }) => name)
      .filter((name) => {
        const enrolment = people.members.get(name);
        const isThere = this.online.has(name) || (mayReturn && !this.seen.has(name));
        return enrolment && isThere && !(this.isCurrent.get(name) ?? enrolment.card.vouch);
      });
  }

  /** The members that have not accepted the terms in force. */
  abstainersIn({ members }: Roster): string[] {
    return members.map(({ name }) => name).filter((name) => this.abstaining.has(name));
  }

  askersAmong({ invitations }: People): Pending['askers'] {
    for (const name of this.askers.keys()) if (!invitations.has(name)) this.askers.delete(name);
    return Object.fromEntries(this.askers);
  }
}
