// What a node does when a member names another round than its own.
//
// It follows a later round as far as its pace allows, and else finishes its own first. A liar could then lead
// one member to a round that the others cannot follow. So a leap is on trial until the reading is spent: the node
// tells its links, and goes back if two of them are still in a round that it has skipped.
import type { Pace } from './pace.js';
import type { Round } from './protocol.js';

/** To enter a round later than this much of a period is to miss it. */
const LATEST_SHARE = 0.25;

const WITNESSES = 2;

export type Move =
  /** Enter it, with a fresh reading. */
  | 'follow'
  /** The same, but this round has spent no reading, so the new one gets its feed. */
  | 'swap'
  | 'wait';

export class Following {
  /** A round that had to wait: when to enter it, or else the node's own timer does. */
  named: { round: number; at: number; by: string } | undefined;
  /** The round in hand has taken a feed. */
  isFed = false;
  private wasEverFed = false;
  /** Those whose word has moved this feed already, and those told that the node is staying. */
  private readonly movers = new Set<string>();
  private readonly told = new Set<string>();
  private leap: { base: number; by: string; behind: Set<string> } | undefined;
  private hasGoneBack = false;

  constructor(private readonly pace: Pace) {}

  /** When the next feed may be. A node's first cannot come early. */
  allowedAt(period: number): number {
    return this.wasEverFed ? this.pace.earliestAt(period) : this.pace.dueAt(period);
  }

  onLater(by: string, round: number, own: Round | undefined, now: number, period: number): Move {
    const canSwap = this.isFed && !own?.isSpent && !this.hasGoneBack && !this.movers.has(by);
    if (canSwap && now < this.pace.dueAt(period)) {
      this.movers.add(by);
      return 'swap';
    }
    const at = this.allowedAt(period);
    if (now >= at) return 'follow';
    const isSoon = at - now <= LATEST_SHARE * period;
    const named = isSoon ? { round, at, by } : { round: round + 1, at: Number.POSITIVE_INFINITY, by };
    if (named.round >= (this.named?.round ?? 0)) this.named = named;
    return 'wait';
  }

  /** True once for each member and round. */
  shouldTell(member: string): boolean {
    return !this.told.has(member) && Boolean(this.told.add(member));
  }

  /** The round to go back to, if it is time, and who led the node away from it. */
  onEarlier(member: string, round: number, own: Round | undefined): { base: number; by: string } | undefined {
    const { leap } = this;
    if (!leap || round < leap.base || own?.isSpent || own?.hasPublished) return undefined;
    if (leap.behind.add(member).size < WITNESSES) return undefined;
    this.hasGoneBack = true;
    return leap;
  }

  onEnter({ isFed, isSwap }: { isFed: boolean; isSwap: boolean }, now: number, period: number): void {
    if (isSwap) this.pace.takeBack();
    else {
      this.movers.clear();
      this.hasGoneBack = false;
    }
    if (isFed) this.pace.feed(now, period);
    this.isFed = isFed;
    this.wasEverFed ||= isFed;
    this.told.clear();
    this.named = undefined;
    this.leap = undefined;
  }

  /** The least round that the node could be in: the one that it has dropped unheard of, or else the next. */
  baseAfter(own: number, isDropped: boolean): number {
    return isDropped ? (this.leap?.base ?? own) : own + 1;
  }

  onLeap(base: number, by: string): void {
    this.leap = { base, by, behind: new Set() };
  }
}
