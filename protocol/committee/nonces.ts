// A sum must be of one moment. Else a chair could gather the others' contributions to two rounds at once, and one
// member's far apart, and the difference of the sums would be that member's own change. So from format 3 every mask
// binds a nonce from each seat, which honours it for two periods on its own clock. The chair's is its sitting's id.
// Each contribution carries its sender's nonce for the next round, so they cost a trip only after a gap.
import type { Random } from '../crypto/random.js';
import type { Link, Links } from '../link/links.js';
import type { Id } from '../link/messages.js';
import { NONCE_BYTES } from './messages.js';

const HONOURED_PERIODS = 2;

/** A chair uses one for so long, which leaves its sitting time to end. */
const USED_PERIODS = 1.5;

export class Nonces {
  /** One for each round, the newest first. */
  private own: { nonce: Buffer; round: number; at: number }[] = [];
  private readonly theirs = new WeakMap<Link, { nonce: Buffer; life: Id; at: number }>();

  constructor(
    private readonly clock: Pick<Links, 'now' | 'period' | 'round'>,
    private readonly random: Random,
  ) {}

  private isYoung({ at }: { at: number }, periods: number): boolean {
    return this.clock.now - at < periods * this.clock.period;
  }

  issue(): Buffer {
    const { now, round } = this.clock;
    const live = this.own.filter((each) => this.isYoung(each, HONOURED_PERIODS));
    const made = live.find((each) => each.round === round) ?? {
      nonce: this.random(NONCE_BYTES),
      round,
      at: now,
    };
    // A demo's rounds can be far shorter than its period.
    this.own = [made, ...live.filter((each) => each !== made).slice(0, HONOURED_PERIODS)];
    return made.nonce;
  }

  honours(nonce: Buffer | undefined): boolean {
    return this.own.some((each) => nonce?.equals(each.nonce) && this.isYoung(each, HONOURED_PERIODS));
  }

  note(link: Link, nonce: Buffer): void {
    if (!this.theirs.get(link)?.nonce.equals(nonce))
      this.theirs.set(link, { nonce, life: link.peerId, at: this.clock.now });
  }

  /** One that the other end should still honour. */
  of(link: Link): Buffer | undefined {
    const known = this.theirs.get(link);
    return known?.life === link.peerId && this.isYoung(known, USED_PERIODS) ? known.nonce : undefined;
  }
}
