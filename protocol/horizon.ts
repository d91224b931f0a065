// How far ahead a node will follow. The wire has 2^48 rounds, and no honest network comes near 2^40.
// Past that, liars could use the rest up, or lead one member out of the others' reach. So there a node moves only
// so far in a period, unless more members are ahead than may lie. It never refuses, so any gap closes.
import type { Links } from './link/links.js';
import { neighboursOf, seatsOf } from './roster/members.js';
import type { Membership } from './roster/membership.js';

const FAR = 2 ** 40;
const LEAP = 2 ** 16;

/** Nobody's word goes further, which leaves half of the rounds. */
const MOST_ATTESTED = 2 ** 47;

/** A node with one neighbour has only that one's word. */
function witnessesOf({ roster, name }: Membership): number {
  const { committee, members } = roster;
  if (!committee) return Math.min(2, neighboursOf(roster, name).length);
  return Math.min(seatsOf(committee, members.length), members.length - 1);
}

export class Horizon {
  private allowance = { round: 0, until: Number.NEGATIVE_INFINITY };

  constructor(private readonly links: Links) {}

  /** The round to make for, when a member names this one. */
  within(named: number, membership: Membership): number {
    if (named <= FAR) return named;
    const { all, round, now, period } = this.links;
    if (now >= this.allowance.until)
      this.allowance = { round: Math.max(FAR, round) + LEAP, until: now + period };
    const attested = all.map((link) => link.round).sort((a, b) => b - a)[witnessesOf(membership) - 1];
    return Math.min(named, Math.max(this.allowance.round, Math.min(attested ?? 0, MOST_ATTESTED)));
  }
}
