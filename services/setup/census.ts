import type { Topic } from '../../broker/topics.js';
import { NAME } from '../../input/name.js';
import { LIMITS } from '../../protocol/roster/limits.js';
import type { Roster } from '../../protocol/roster/roster.js';
import { parseNotice } from '../lib/consent/notice.js';
import { formatSpokenBy } from '../lib/enrolment/card.js';
import type { Pending, People } from './hub.js';

/** A broker that has just started shows everyone offline. After a reboot, members take a while to find it. */
const RETURN_MS = 30_000;

/** Format 3's release says so. Format 2's added the `question`. */
function formatOfRecord(payload: Buffer): number {
  const text = payload.toString('latin1');
  return Number(/"speaks":(\d{1,4})/.exec(text)?.[1] ?? (text.includes('"question":') ? 2 : 1));
}

/** What the members' own topics tell the service: who is online, on which release, and who asks. */
export class Census {
  private readonly online = new Set<string>();
  /** Those that have been online since the service connected. */
  private readonly seen = new Set<string>();
  private connectedAt = Number.POSITIVE_INFINITY;
  private readonly enrolledAt = new Map<string, number>();
  /** The newest format that each member reads, by its latest record. */
  private readonly speaks = new Map<string, number>();
  private readonly withholding = new Set<string>();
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
      `${[this.online, this.abstaining, this.withholding].map((set) => set.has(node))} ${this.speaks.get(node)} ${this.askers.get(node)}`;
    const before = stateOf();
    const notice = kind === 'terms' ? parseNotice(payload) : undefined;
    if (kind === 'status') this.online[payload.toString() === 'online' ? 'add' : 'delete'](node);
    else if (kind === 'detail' && payload.length > 0) this.speaks.set(node, formatOfRecord(payload));
    else if (notice && (this.askers.has(node) || this.askers.size < 2 * LIMITS.members))
      this.askers.set(node, notice.accepted);
    else if (kind === 'terms') this.askers.delete(node);
    if (kind === 'terms') {
      this.abstaining[notice && !notice.takesPart ? 'add' : 'delete'](node);
      this.withholding[notice?.withholds && notice.waiting ? 'add' : 'delete'](node);
    }
    if (this.online.has(node)) this.seen.add(node);
    return stateOf() !== before;
  }

  /** A new enrolment speaks for itself. */
  onEnrolled(name: string): void {
    this.askers.delete(name);
    this.speaks.delete(name);
    this.seen.delete(name);
    this.enrolledAt.set(name, performance.now());
  }

  onConnect(): void {
    this.connectedAt = performance.now();
  }

  /** The broker is gone. */
  forget(): void {
    this.online.clear();
    this.seen.clear();
    this.speaks.clear();
  }

  /**
   * The members that are there, or about to be, and cannot read that format. Until its first record,
   * a member's card shows its release. One that is still `joining` cannot show that it is there.
   */
  tooOldFor(format: number, people: People, joining: string[] = []): string[] {
    const now = performance.now();
    const isThere = (name: string): boolean => {
      const since = Math.max(this.connectedAt, this.enrolledAt.get(name) ?? Number.NEGATIVE_INFINITY);
      return (
        this.online.has(name) || joining.includes(name) || (now - since < RETURN_MS && !this.seen.has(name))
      );
    };
    return [...people.members]
      .filter(([name, { card }]) => (this.speaks.get(name) ?? formatSpokenBy(card)) < format && isThere(name))
      .map(([name]) => name);
  }

  /** The members that are online, and cannot read the roster in force. */
  outdatedIn({ format }: Roster, people: People): string[] {
    return this.tooOldFor(format, people).filter((name) => this.online.has(name) && this.speaks.has(name));
  }

  /** The members that have not accepted the terms in force. */
  abstainersIn({ members }: Roster): string[] {
    return members.map(({ name }) => name).filter((name) => this.abstaining.has(name));
  }

  /** The members that keep a channel back until they accept. */
  withholdersIn({ members }: Roster): string[] {
    return members.map(({ name }) => name).filter((name) => this.withholding.has(name));
  }

  askersAmong({ invitations }: People): Pending['askers'] {
    for (const name of this.askers.keys()) if (!invitations.has(name)) this.askers.delete(name);
    return Object.fromEntries(this.askers);
  }
}
