// The keys that come for a member: a row from each neighbour or from the dealer, and a dealt seed.
import { SERVICE_USERNAME } from '../../../broker/access.js';
import { rowIdOf } from '../../../protocol/gossip/keys.js';
import { hasDealer, neighboursOf } from '../../../protocol/roster/members.js';
import type { Membership } from '../../../protocol/roster/membership.js';
import type { Member, Roster } from '../../../protocol/roster/roster.js';
import { bytesOf } from '../storage/stored.js';
import type { KeyStore } from './key-store.js';
import { type KeyWith, openParcel, parcelIdOf } from './messages.js';

const MOST_PARCELS = 128;

export class ParcelInbox {
  /** Sealed, by maker. A parcel may come before the roster that it belongs to. */
  private readonly arrived = new Map<string, Buffer>();

  constructor(
    private readonly keyWith: KeyWith,
    private readonly onUnreadable: (maker: string, error: unknown) => void,
  ) {}

  add(maker: string, parcel: Buffer): void {
    this.arrived.delete(maker);
    if (parcel.length > 0 && this.arrived.size < MOST_PARCELS) this.arrived.set(maker, Buffer.from(parcel));
  }

  /** Those that belong to this roster, opened, whether the store has them or they have just come. */
  parcelsFor(roster: Roster, self: Member, store: KeyStore): KeyStore['parcels'] {
    const service = hasDealer(roster) ? store.enrolment?.service : undefined;
    return [...(service ? [self] : []), ...neighboursOf(roster, self.name)].flatMap((maker) => {
      const id = rowIdOf(roster, self, maker);
      const kept = store.parcels.find((parcel) => parcel.maker === maker.name && parcel.id === id);
      const parcel = this.take(maker.name, id);
      if (kept || !parcel) return kept ?? [];
      try {
        const from = service ? SERVICE_USERNAME : maker.name;
        const key = this.keyWith(service ?? maker, { purpose: 'keys', from, to: self.name });
        return { maker: maker.name, id, content: openParcel(key, parcel).toString('base64url') };
      } catch (error) {
        this.onUnreadable(maker.name, error);
        return [];
      }
    });
  }

  private take(maker: string, id: string): Buffer | undefined {
    const parcel = this.arrived.get(maker);
    if (!parcel || parcelIdOf(parcel) !== id) return undefined;
    this.arrived.delete(maker);
    return parcel;
  }
}

/** Undefined until a dealer's seed has come. */
export function membershipIn(roster: Roster, { name, secrets, parcels }: KeyStore): Membership | undefined {
  const rows = new Map(parcels.map(({ maker, content }) => [maker, bytesOf(content)]));
  const seed = hasDealer(roster) ? rows.get(name) : bytesOf(secrets.seed);
  rows.delete(name);
  return seed && { roster, name, boxSecret: bytesOf(secrets.boxSecret), seed, rows };
}
