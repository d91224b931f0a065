import type { Random } from '../crypto/random.js';
import type { Link, Links } from './links.js';
import type { Transfers } from './transfers.js';

/** Links are looked over this often, and so each is renewed after 30 to 56 minutes. */
const MINUTE = 60_000;
const LEAST_AGE = 30 * MINUTE;
const SPREAD = 24 * MINUTE;

/** After this, the old keys go even if the new are unconfirmed. Else a broker could keep them in use for ever. */
const GRACE = 2 * MINUTE;

/** From wire version 2, replaces each link's session keys and base transfers, at least hourly and not all at once. */
export class Renewals {
  /** When `renew` is due. */
  dueAt = 0;
  private readonly expiries = new WeakMap<Link, number>();
  private readonly graces = new WeakMap<Link, number>();

  constructor(
    private readonly links: Links,
    private readonly transfers: Transfers,
    private readonly random: Random,
  ) {}

  renew(now: number): void {
    const { links, transfers, expiries, graces } = this;
    this.dueAt = now + MINUTE;
    for (const link of links.all) {
      if (now >= (graces.get(link) ?? Number.POSITIVE_INFINITY)) {
        graces.delete(link);
        link.sessions?.retire();
        transfers.retire(link);
      }
      const expiry = expiries.get(link);
      if (expiry !== undefined) {
        if (now < expiry) continue;
        link.sessions?.renew();
        transfers.renew(link);
        graces.set(link, now + GRACE);
      }
      expiries.set(link, now + LEAST_AGE + (this.random(2).readUInt16BE() / 2 ** 16) * SPREAD);
    }
  }
}
