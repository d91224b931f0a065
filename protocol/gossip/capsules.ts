import { Refusal } from '../../input/refusal.js';
import type { Random } from '../crypto/random.js';
import type { Encapsulation, HeldCapsule } from '../crypto/suite.js';
import { laneCount } from '../roster/rules.js';
import type { Keyring } from './keys.js';
import { type Mask, type Masks, masksOf, shifted } from './update.js';

/** What is public about the masks on a state. */
interface Origin {
  maker: number;
  /** The masks were applied in a size reduction. */
  isShifted: boolean;
  check: Buffer;
}

export interface Held extends Origin {
  capsule: HeldCapsule;
}

/** A capsule that one neighbour can open. */
export interface Handed extends Origin {
  reencrypted: Buffer;
}

const MOST_IN_STOCK = 32;

/** Makes, hands on and opens capsules under one roster. */
export class Capsules {
  private readonly stock: Encapsulation[] = [];
  /** As many as the busiest round so far has used. */
  private wanted = 8;
  private used = { round: 0, count: 0 };

  constructor(
    private readonly keyring: Keyring,
    private readonly random: Random,
  ) {}

  get isStocked(): boolean {
    return this.stock.length >= this.wanted;
  }

  /** For the quiet time between rounds. */
  stockOne(): void {
    this.stock.push(this.keyring.keyPair.encapsulate(this.random));
  }

  make(round: number): Masks & { capsule: Buffer } {
    this.used = { round, count: this.used.round === round ? this.used.count + 1 : 1 };
    this.wanted = Math.min(Math.max(this.wanted, this.used.count), MOST_IN_STOCK);
    const { capsule, secret } = this.stock.pop() ?? this.keyring.keyPair.encapsulate(this.random);
    return { capsule, ...this.masks(secret, round) };
  }

  handOn({ capsule, ...origin }: Held, to: number): Handed {
    return { ...origin, reencrypted: capsule.reencrypt(this.keyring.key(origin.maker, to)) };
  }

  /** A state that has not been in an exchange has no capsule, and masks of zero. */
  open(handed: Handed | undefined, round: number): Mask[] {
    if (!handed) return Array.from({ length: laneCount(this.keyring.roster) }, () => 0n as Mask);
    const secret = this.keyring.keyPair.open(handed.reencrypted, this.keyring.member(handed.maker));
    const { masks, check } = this.masks(secret, round);
    if (!check.equals(handed.check)) throw new Refusal('a capsule does not open with this key');
    return handed.isShifted ? shifted(masks) : masks;
  }

  private masks(secret: Buffer, round: number): Masks {
    const { roster, digest } = this.keyring;
    // No name has a space in it.
    const scope = roster.format < 3 ? roster.network : `${roster.network} ${digest}`;
    return masksOf(secret, scope, round, laneCount(roster));
  }
}
