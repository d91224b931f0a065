// Makes one seat's triples for one run through the circuit. With a = ⊕ a_i and b = ⊕ b_i,
//
//   a·b = ⊕ a_i·b_i ⊕ (a_i·b_j ⊕ b_i·a_j, for each pair of seats)
//
// Each seat draws its a_i and b_i, and each pair shares its two products by one extension.
import { Refusal } from '../../input/refusal.js';
import { and, xor } from '../crypto/bytes.js';
import { BLOCK_BYTES, columnBytes, type Request, request, respond } from '../crypto/extension.js';
import type { Id } from '../link/messages.js';
import type { Context, Sitting } from './context.js';
import type { Triples } from './evaluation.js';
import { type Message, SALT_BYTES } from './messages.js';
import type { Sent } from './peers.js';

export class TripleMaker {
  private readonly a: Buffer;
  private readonly b: Buffer;
  private c: Buffer;
  /** The seats whose products are still missing. */
  readonly awaited: Set<number>;
  private readonly asked = new Map<number, { nonce: Buffer; finish: Request['finish']; sent: Sent }>();
  private readonly answered = new Map<number, Sent>();

  constructor(
    private readonly context: Context,
    private readonly sitting: Sitting,
    readonly revision: number,
  ) {
    const { plan, peers, random } = context;
    // Side by side, a and b fill whole blocks.
    const unit = BLOCK_BYTES / 2;
    const length = unit * Math.max(1, Math.ceil(plan.circuit(sitting.seats.length).triples / (8 * unit)));
    this.a = random(length);
    this.b = random(length);
    this.c = and(this.a, this.b);
    this.awaited = new Set(sitting.seats.filter((seat) => seat !== peers.self));
  }

  get triples(): Triples | undefined {
    return this.awaited.size > 0 ? undefined : { kind: 'triples', a: this.a, b: this.b, c: this.c };
  }

  /** Does what has become possible. */
  review(): void {
    const { plan, peers, columns } = this.context;
    for (const seat of this.awaited) {
      if (plan.line.offers(peers.self, seat) && !this.asked.has(seat)) this.ask(seat);
      else peers.linkTo(seat);
    }
    for (const [seat, message] of columns) {
      if (message.sitting !== this.sitting.sitting || message.revision !== this.revision) continue;
      columns.delete(seat);
      try {
        this.answer(seat, message);
      } catch (error) {
        this.context.links.dropFor(error, peers.nameOf(seat), 'malformed');
      }
    }
  }

  retry(): void {
    for (const { sent } of this.asked.values()) this.context.peers.retry(sent);
  }

  receive(seat: number, message: Message<'corrections' | 'no-base'>): void {
    const asked = this.asked.get(seat);
    if (!asked?.nonce.equals(message.nonce)) return;
    if (message.kind === 'corrections') {
      if (message.bits.length !== 2 * this.a.length)
        throw new Refusal('the corrections are for another circuit');
      this.add(seat, asked.finish(message.bits));
    } else if (asked.sent) this.context.transfers.forgetAsking(asked.sent.link);
    this.asked.delete(seat);
  }

  private contextOf(asker: number, helper: number, base: Id, nonce: Buffer): string {
    return [this.sitting.agenda, this.revision, asker, helper, base, nonce.toString('hex')].join(' ');
  }

  private ask(seat: number): void {
    const { peers, transfers, random } = this.context;
    const link = peers.linkTo(seat);
    if (!link) return;
    if (!transfers.hasBegun(link)) transfers.begin(link);
    const base = transfers.toAsk(link);
    if (!base) return;
    const nonce = random(SALT_BYTES);
    const context = this.contextOf(peers.self, seat, base.id, nonce);
    const { columns, finish } = request(base.pairs, context, Buffer.concat([this.a, this.b]));
    const run = { sitting: this.sitting.sitting, revision: this.revision };
    const sent = peers.send(seat, { kind: 'columns', ...run, nonce, base: base.id, columns });
    this.asked.set(seat, { nonce, finish, sent });
  }

  /** Once for each seat: a second extension would be a second look at this seat's bits. */
  private answer(seat: number, { sitting, revision, nonce, base, columns }: Message<'columns'>): void {
    const { plan, peers, transfers } = this.context;
    const link = peers.linkTo(seat);
    if (this.answered.has(seat)) {
      peers.answerAgain(seat, this.answered.get(seat));
      return;
    }
    if (!link || !this.awaited.has(seat) || !plan.line.offers(seat, peers.self))
      throw new Refusal('nobody asked for these columns');
    const bits = Buffer.concat([this.b, this.a]);
    if (columns.length !== columnBytes(8 * bits.length))
      throw new Refusal('the columns are for another circuit');
    const chosen = transfers.toHelp(link, base);
    if (!chosen) {
      peers.send(seat, { kind: 'no-base', sitting, revision, nonce });
      return;
    }
    const { corrections, shares } = respond(
      chosen,
      this.contextOf(seat, peers.self, base, nonce),
      columns,
      bits,
    );
    this.answered.set(
      seat,
      peers.send(seat, { kind: 'corrections', sitting, revision, nonce, bits: corrections }),
    );
    this.add(seat, shares);
  }

  private add(seat: number, products: Buffer): void {
    const { length } = this.c;
    this.c = xor(this.c, xor(products.subarray(0, length), products.subarray(length)));
    this.awaited.delete(seat);
  }
}
