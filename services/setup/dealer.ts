// Dealer mode. The service makes every member's suite keys, and gives each only its own seed and its rows.

import { SERVICE_USERNAME } from '../../broker/access.js';
import { topicsOf } from '../../broker/topics.js';
import { at } from '../../protocol/crypto/bytes.js';
import type { Box } from '../../protocol/crypto/seal.js';
import type { Suite, SuiteName } from '../../protocol/crypto/suite.js';
import { rowIdOf, rowMaker } from '../../protocol/gossip/keys.js';
import type { Member, Roster } from '../../protocol/roster/roster.js';
import { wrapParcel } from '../lib/enrolment/messages.js';
import { bytesOf } from '../lib/storage/stored.js';
import type { People } from './hub.js';

export interface Parcel {
  topic: string;
  id: string;
  /** Costly, so it is made only if the broker lacks it. */
  make(): Buffer;
}

/** The public keys of dealt seeds, which are costly to work out. */
export class DealtKeys {
  private readonly known = new Map<string, { seed: string; key: string }>();

  constructor(private readonly suites: Record<SuiteName, Suite>) {}

  of(suite: SuiteName, name: string, seed: string): string {
    const place = `${suite} ${name}`;
    const known = this.known.get(place);
    const key = known?.seed === seed ? known.key : this.suites[suite].keyPair(name, bytesOf(seed)).suiteKey;
    this.known.set(place, { seed, key });
    return key;
  }

  /** The seed behind each key that the roster lists, where the hub has it. */
  seedsFor({ suite, members }: Roster, people: People): Map<string, Buffer> {
    const seeds = new Map<string, Buffer>();
    for (const { name, boxKey, suiteKey } of members) {
      const enrolment = people.members.get(name);
      const seed = (enrolment?.earlier?.boxKey === boxKey ? enrolment.earlier : enrolment)?.dealtSeed;
      if (seed && this.of(suite, name, seed) === suiteKey) seeds.set(name, bytesOf(seed));
    }
    return seeds;
  }
}

/** A member's seed goes where its own row would, if it had one. */
export function parcelsOf(roster: Roster, seeds: Map<string, Buffer>, suite: Suite, box: Box): Parcel[] {
  const { network, members } = roster;
  const topics = topicsOf(network);
  const sealingKey = ({ name, boxKey }: Member): Buffer =>
    box.keyFor(boxKey, { purpose: 'keys', network, from: SERVICE_USERNAME, to: name });

  return members.flatMap((maker) => {
    const seed = seeds.get(maker.name);
    if (!seed) return [];
    let rowFor: ((holder: string) => Buffer) | undefined;
    function contentFor(holder: Member, seed: Buffer): Buffer {
      if (holder === maker) return seed;
      rowFor ??= rowMaker(suite.keyPair(maker.name, seed), roster);
      return rowFor(holder.name);
    }
    return [maker, ...maker.neighbours.map((index) => at(members, index))].map((holder) => {
      const id = rowIdOf(roster, holder, maker);
      const make = (): Buffer => wrapParcel(sealingKey(holder), id, contentFor(holder, seed));
      return { topic: topics.keys(holder.name, maker.name), id, make };
    });
  });
}
