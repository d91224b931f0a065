// What a node does when a member names another round than its own.
//
// It follows a later round as far as its pace allows, and else finishes its own first. A liar could then lead
// one member to a round that the others cannot follow, and so keep it out. Hence a leap is on trial: the node tells
// its links, and spends no reading until they have had time to answer. If most are in a round that it has skipped,
// it goes back to that.
import { at } from './crypto/bytes.js';
import type { Pace } from './pace.js';
import type { Round } from './protocol.js';

/** To enter a round later than this much of a period is to miss it. */
const LATEST_SHARE = 0.25;

/** With fewer opinions than this, its own included, a leap stands. */
const LEAST_VOTES = 3;

export type Move =
  /** Enter it, with a fresh reading. */
  | 'follow'
  /** The same, but the round in hand has spent no reading, and passes its feed on. */
  | 'swap'
  | 'wait';

/** From one round to another. */
interface Step {
  from: number;
  to: number;
  by: string | undefined;
  isLatecomer: boolean;
  isSwap: boolean;
  /** The round that the node leaves gives no record. */
  isDropped: boolean;
}

interface Trial {
  /** The least round that the node may be in: it has no record of that one, nor of any later. */
  base: number;
  /** On whose word it leapt. */
  by: string;
  /** Each member's latest round, if that is no less than `base`. */
  rounds: Map<string, number>;
}

export class Following {
  /** A round that had to wait, and when to enter it if not on the node's own timer. */
  named: { round: number; at: number; by: string } | undefined;
  /** The round in hand has taken a feed. */
  isFed = false;
  private wasEverFed = false;
  /** Those whose word has moved this feed already. */
  private readonly movers = new Set<string>();
  /** Those that know that the node is staying in its round. */
  private readonly told = new Set<string>();
  private trial: Trial | undefined;
  private isOverruled = false;

  constructor(private readonly pace: Pace) {}

  /** When the next feed may be. A node's first cannot come early, nor one after a leap that was overruled. */
  allowedAt(period: number): number {
    const { pace } = this;
    const earliest = pace.earliestAt(period);
    return this.wasEverFed && !this.isOverruled ? earliest : Math.max(earliest, pace.dueAt(period));
  }

  onLater(by: string, round: number, own: Round | undefined, now: number, period: number): Move {
    const canSwap = this.isFed && !own?.isSpent && !this.isOverruled && !this.movers.has(by);
    if (canSwap && now < this.pace.dueAt(period)) {
      this.movers.add(by);
      return 'swap';
    }
    const allowedAt = this.allowedAt(period);
    if (now >= allowedAt) return 'follow';
    const isSoon = allowedAt - now <= LATEST_SHARE * period;
    const named = isSoon
      ? { round, at: allowedAt, by }
      : { round: round + 1, at: Number.POSITIVE_INFINITY, by };
    if (named.round >= (this.named?.round ?? 0)) this.named = named;
    return 'wait';
  }

  /** True once for each member and round. */
  shouldTell(member: string): boolean {
    return !this.told.has(member) && Boolean(this.told.add(member));
  }

  onHeard(member: string, round: number): void {
    if (this.trial && round >= this.trial.base) this.trial.rounds.set(member, round);
  }

  /** Ends the trial. The round to swap to, if the leap is overruled, and whose word it was on. */
  judge(own: number): { round: number; by: string } | undefined {
    const { trial } = this;
    this.trial = undefined;
    const votes = [own, ...(trial?.rounds.values() ?? [])].sort((a, b) => a - b);
    const round = at(votes, (votes.length - 1) >> 1);
    this.isOverruled = votes.length >= LEAST_VOTES && round < own;
    return trial && this.isOverruled ? { round, by: trial.by } : undefined;
  }

  /** True if the new round is on trial. */
  onEnter({ from, to, by, isLatecomer, isSwap, isDropped }: Step, now: number, period: number): boolean {
    if (isSwap) this.pace.takeBack();
    else {
      this.movers.clear();
      this.isOverruled = false;
    }
    const isFed = !isLatecomer && !this.pace.hasFed(to);
    if (isFed) this.pace.feed(to, now, period);
    const base = isDropped ? from : from + 1;
    const isLeap = by !== undefined && isFed && from > 0 && to > base;
    if (!isDropped || !isFed) this.trial = undefined;
    if (isLeap) this.trial ??= { base, by, rounds: new Map() };
    this.isFed = isFed;
    this.wasEverFed ||= isFed;
    this.told.clear();
    this.named = undefined;
    return this.trial !== undefined;
  }
}
