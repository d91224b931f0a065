// Re-encryption keys come in rows. The row that maker k gives holder i has the key k→j for each neighbour j
// of i, in the roster's order. No member is its own neighbour, so no row has a key that ends at its holder.

import { hash } from 'node:crypto';
import { at } from '../crypto/bytes.js';
import { type KeyPair, SUITE_SIZES, type Suite } from '../crypto/suite.js';
import { digestOf, neighboursOf } from '../roster/members.js';
import type { Membership } from '../roster/membership.js';
import type { Member, Roster } from '../roster/roster.js';
import { type Schedule, scheduleOf } from './schedule.js';

/** Changes whenever the row would, or the keys that seal it. */
export function rowIdOf(roster: Roster, holder: Member, maker: Member): string {
  const parties = [holder, maker, ...holder.neighbours.map((index) => at(roster.members, index))];
  const keys = parties.map(({ name, boxKey, suiteKey }) => [name, boxKey, suiteKey]);
  return hash('sha256', JSON.stringify([roster.mode, keys])).slice(0, 32);
}

/** Makes one maker's rows, and each key in them only once. */
export function rowMaker(maker: KeyPair, roster: Roster): (holder: string) => Buffer {
  const keys = new Map<Member, Buffer>();
  return (holder) =>
    Buffer.concat(
      neighboursOf(roster, holder).map((to) => {
        const key = keys.get(to) ?? maker.delegate(to);
        keys.set(to, key);
        return key;
      }),
    );
}

/** The agents of a demo or a simulation share a thread and a roster, and so need only one schedule. */
let latest: { digest: string; schedule: Schedule } | undefined;

/** A membership, ready for use. Members are known by their place in the roster. */
export class Keyring {
  readonly roster: Roster;
  readonly digest: string;
  readonly self: number;
  readonly neighbours: number[];
  readonly keyPair: KeyPair;
  readonly schedule: Schedule;
  private readonly keys = new Map<number, Buffer[]>();

  constructor(
    readonly membership: Membership,
    readonly suite: Suite,
  ) {
    const { roster, name, seed, rows } = membership;
    this.roster = roster;
    this.digest = digestOf(roster);
    this.self = roster.members.findIndex((member) => member.name === name);
    this.neighbours = this.member(this.self).neighbours;
    this.keyPair = suite.keyPair(name, seed);
    if (latest?.digest !== this.digest)
      latest = { digest: this.digest, schedule: scheduleOf(roster.members, roster.format) };
    this.schedule = latest.schedule;
    this.addRows(rows);
  }

  member(index: number): Member {
    return at(this.roster.members, index);
  }

  addRows(rows: Membership['rows']): void {
    const size = SUITE_SIZES[this.roster.suite].key;
    for (const maker of this.neighbours) {
      const row = rows.get(this.member(maker).name);
      if (this.keys.has(maker) || row?.length !== size * this.neighbours.length) continue;
      this.keys.set(
        maker,
        this.neighbours.map((_, i) => row.subarray(i * size, (i + 1) * size)),
      );
    }
  }

  hasRow(maker: number): boolean {
    return this.keys.has(maker);
  }

  key(maker: number, to: number): Buffer {
    return at(this.keys.get(maker) ?? [], this.neighbours.indexOf(to));
  }
}
