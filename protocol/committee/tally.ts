// Opens the circuit's layers: each is the XOR of one share from every seat.
import { Refusal } from '../../input/refusal.js';
import { at, xor } from '../crypto/bytes.js';
import type { Message } from './messages.js';
import type { Plan } from './plan.js';

/** One opener's, for one run through the circuit. */
export class Tally {
  layer = 0;
  /** By seat, for this layer and the next. A quicker opener can be no further ahead than that. */
  private shares = [new Map<number, Message<'share'>>(), new Map<number, Message<'share'>>()];

  constructor(
    private readonly plan: Plan,
    private readonly seats: number[],
  ) {}

  get missing(): number[] {
    return this.seats.filter((seat) => !at(this.shares, 0).has(seat));
  }

  /** True if it is news. */
  add(from: number, share: Message<'share'>): boolean {
    const { plan, seats } = this;
    if (!seats.includes(from)) throw new Refusal('only a seat has a share');
    const own = this.shares[share.layer - this.layer];
    const stage = plan.circuit(seats.length).stages[share.layer];
    if (!own || !stage || own.has(from)) return false;
    if (share.bits.length !== Math.ceil((2 * stage.ands.length || plan.clauses.length) / 8))
      throw new Refusal('the share is for another circuit');
    own.set(from, share);
    return true;
  }

  /** The layer's bits, once all its shares are there. Nothing is opened unless all seats have the same call and list. */
  open(): Buffer | 'mismatch' | undefined {
    if (this.missing.length > 0) return undefined;
    const shares = [...at(this.shares, 0).values()];
    if (!shares.every(({ digest }) => digest.equals(at(shares, 0).digest))) return 'mismatch';
    this.skip();
    return shares.map(({ bits }) => bits).reduce((sum, each) => xor(sum, each));
  }

  /** Goes on to the next layer, as when the chair has passed this one on. */
  skip(): void {
    this.layer++;
    this.shares = [at(this.shares, 1), new Map()];
  }
}
