// One seat's walk through the circuit, on XOR shares (Goldreich, Micali and Wigderson, 1987).
// An AND of x and y uses up a triple of shared bits a, b and c = a·b (Beaver, 1991):
//
//   the seats open d = x ⊕ a and e = y ⊕ b, and each takes c ⊕ d·b ⊕ e·a; the chair adds d·e
import { at, bitAt, packBits } from '../crypto/bytes.js';
import type { Circuit } from './circuit.js';
import type { Share } from './messages.js';

/** One seat's shares of many triples, a bit for each. They are good for one evaluation. */
export type Triples = Readonly<Record<'a' | 'b' | 'c', Buffer>> & { readonly kind: 'triples' };

export class Evaluation {
  layer = 0;
  private used = 0;
  private readonly wires: Uint8Array;

  /** `terms` has a number for each condition. Seat 0 is the chair. */
  constructor(
    private readonly circuit: Circuit,
    private readonly seat: number,
    terms: Share[],
    private readonly triples: Triples,
  ) {
    // Past its end a bit string reads as zeros, which would open the wires bare.
    if (8 * Math.min(triples.a.length, triples.b.length, triples.c.length) < circuit.triples)
      throw new RangeError('the circuit needs more triples');
    this.wires = new Uint8Array(circuit.wires);
    for (const [condition, numbers] of circuit.inputs.entries()) {
      const wires = at(numbers, seat);
      const digits = BigInt.asUintN(wires.length, at(terms, condition)).toString(2);
      for (const [i, wire] of wires.entries())
        this.wires[wire] = Number(digits[digits.length - 1 - i] === '1');
    }
    this.addUp();
  }

  get isDone(): boolean {
    return this.layer === this.circuit.stages.length - 1;
  }

  get openingBytes(): number {
    return Math.ceil(at(this.circuit.stages, this.layer).ands.length / 4);
  }

  /** This seat's shares of d and e, for each AND of the layer. */
  get opening(): Buffer {
    const { wires, used, triples } = this;
    const { ands } = at(this.circuit.stages, this.layer);
    return packBits(2 * ands.length, (i) => {
      const gate = at(ands, i >> 1);
      return (wires[gate[i & 1 ? 2 : 1]] as number) ^ bitAt(i & 1 ? triples.b : triples.a, used + (i >> 1));
    });
  }

  /** Takes the XOR of all seats' openings. */
  advance(opened: Buffer): void {
    const { a, b, c } = this.triples;
    const isChair = Number(this.seat === 0);
    let i = 0;
    for (const gate of at(this.circuit.stages, this.layer++).ands) {
      const [d, e, triple] = [bitAt(opened, i++), bitAt(opened, i++), this.used++];
      this.wires[gate[0]] =
        bitAt(c, triple) ^ (d & bitAt(b, triple)) ^ (e & bitAt(a, triple)) ^ (d & e & isChair);
    }
    this.addUp();
  }

  /** This seat's share of a rule's bit, once it is done. */
  outputOf(rule: number): number {
    return at(this.wires, at(this.circuit.outputs, rule));
  }

  private addUp(): void {
    const { wires } = this;
    for (const gate of at(this.circuit.stages, this.layer).xors)
      wires[gate[0]] = (wires[gate[1]] as number) ^ (wires[gate[2]] as number);
  }
}
