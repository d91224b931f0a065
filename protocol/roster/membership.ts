import type { Roster } from './roster.js';

/** All that a member needs to take part. */
export interface Membership {
  roster: Roster;
  name: string;
  boxSecret: Buffer;
  /** Gossip's re-encryption keys come from this. */
  seed: Buffer;
  /** Gossip's, by maker. A neighbour whose row is missing cannot be a partner yet. */
  rows: Map<string, Buffer>;
}
