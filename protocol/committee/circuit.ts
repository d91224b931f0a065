// The Boolean circuit of a sitting. For each condition, every seat puts in its additive share of
// `bound − sum` or `sum − bound`, and the circuit finds the top bit of their total:
//
//   a carry-save tree takes the seats' numbers down to two, in about log1.5(seats) layers
//   a tree of carries gives their sum's top bit, in 1 + log2(width) more
//
// XOR is free. Each layer of ANDs is a trip through the broker, so all rules share the layers.
import { at } from '../crypto/bytes.js';

type Wire = number;
type Gate = readonly [out: Wire, left: Wire, right: Wire];

const ZERO: Wire = 0;

export interface Circuit {
  wires: number;
  /** For each condition and seat, the wires of its number, lowest bit first. */
  inputs: Wire[][][];
  /** A stage's XORs come in order, and then its ANDs all at once. Only the last has no ANDs. */
  stages: { xors: Gate[]; ands: Gate[] }[];
  /** One for each rule. */
  outputs: Wire[];
  triples: number;
}

export interface RuleShape {
  /** Of each condition. */
  widths: number[];
  isAny: boolean;
}

class Builder {
  readonly stages: Circuit['stages'] = [{ xors: [], ands: [] }];
  /** For each wire, the layers of ANDs before it. */
  readonly depths = [0];

  input(): Wire {
    return this.depths.push(0) - 1;
  }

  xor(left: Wire, right: Wire): Wire {
    if (left === ZERO || right === ZERO) return left === ZERO ? right : left;
    return this.gate('xors', left, right);
  }

  and(left: Wire, right: Wire): Wire {
    return left === ZERO || right === ZERO ? ZERO : this.gate('ands', left, right);
  }

  private gate(kind: 'xors' | 'ands', left: Wire, right: Wire): Wire {
    const stage = Math.max(at(this.depths, left), at(this.depths, right));
    const depth = kind === 'ands' ? stage + 1 : stage;
    if (depth === this.stages.length) this.stages.push({ xors: [], ands: [] });
    const out = this.depths.push(depth) - 1;
    at(this.stages, stage)[kind].push([out, left, right]);
    return out;
  }

  /** Two numbers with the same sum as these three. */
  private compress(a: Wire[], b: Wire[], c: Wire[]): Wire[][] {
    const sums = a.map((wire, i) => this.xor(this.xor(wire, at(b, i)), at(c, i)));
    const carries = c
      .slice(0, -1)
      .map((wire, i) => this.xor(this.and(this.xor(at(a, i), wire), this.xor(at(b, i), wire)), wire));
    return [sums, [ZERO, ...carries]];
  }

  /** Whether these places make a carry, and whether they pass one on. Nobody asks the latter of the lowest. */
  private carry(a: Wire[], b: Wire[], from: number, to: number): { makes: Wire; passes: Wire } {
    if (to - from === 1) {
      return { makes: this.and(at(a, from), at(b, from)), passes: this.xor(at(a, from), at(b, from)) };
    }
    const middle = (from + to) >> 1;
    const [low, high] = [this.carry(a, b, from, middle), this.carry(a, b, middle, to)];
    return {
      makes: this.xor(high.makes, this.and(high.passes, low.makes)),
      passes: from === 0 ? ZERO : this.and(high.passes, low.passes),
    };
  }

  /** Of the numbers' sum, in their width. */
  topBit(numbers: Wire[][]): Wire {
    let rest = numbers;
    while (rest.length > 2) {
      const next: Wire[][] = [];
      let i = 0;
      for (; i + 3 <= rest.length; i += 3)
        next.push(...this.compress(at(rest, i), at(rest, i + 1), at(rest, i + 2)));
      rest = [...rest.slice(i), ...next];
    }
    const a = at(rest, 0);
    const b = rest[1] ?? a.map(() => ZERO);
    const top = a.length - 1;
    return this.xor(this.xor(at(a, top), at(b, top)), this.carry(a, b, 0, top).makes);
  }

  join(bits: Wire[], isAny: boolean): Wire {
    if (bits.length === 1) return at(bits, 0);
    const middle = bits.length >> 1;
    const [left, right] = [this.join(bits.slice(0, middle), isAny), this.join(bits.slice(middle), isAny)];
    const both = this.and(left, right);
    return isAny ? this.xor(this.xor(left, right), both) : both;
  }
}

export function circuitOf(rules: RuleShape[], seats: number): Circuit {
  const builder = new Builder();
  const inputs: Circuit['inputs'] = [];
  const outputs = rules.map(({ widths, isAny }) => {
    const signs = widths.map((length) => {
      const numbers = Array.from({ length: seats }, () => Array.from({ length }, () => builder.input()));
      inputs.push(numbers);
      return builder.topBit(numbers);
    });
    return builder.join(signs, isAny);
  });
  const { stages, depths } = builder;
  return {
    wires: depths.length,
    inputs,
    stages,
    outputs,
    triples: stages.reduce((sum, { ands }) => sum + ands.length, 0),
  };
}
