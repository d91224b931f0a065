import type { Random } from '../crypto/random.js';
import type { Link, Links } from './links.js';
import type { Transfers } from './transfers.js';

/** Links are looked over this often, and so each is renewed after 30 to 56 minutes. */
const MINUTE = 60_000;
const LEAST_AGE = 30 * MINUTE;
const SPREAD = 24 * MINUTE;

/** In wire version 2, replaces each link's session keys and base transfers, at least hourly and not all at once. */
export class Renewals {
  /** When `renew` is due. */
  dueAt = 0;
  private readonly expiries = new WeakMap<Link, number>();

  constructor(
    private readonly links: Links,
    private readonly transfers: Transfers,
    private readonly random: Random,
  ) {}

  renew(now: number): void {
    const { links, expiries } = this;
    this.dueAt = now + MINUTE;
    for (const link of links.all) {
      const expiry = expiries.get(link);
      if (expiry !== undefined) {
        if (now < expiry || !links.isUp(link)) continue;
        link.sessions?.renew();
        links.call(link);
        this.transfers.renew(link);
      }
      expiries.set(link, now + LEAST_AGE + (this.random(2).readUInt16BE() / 2 ** 16) * SPREAD);
    }
  }
}
