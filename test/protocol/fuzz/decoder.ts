// The checks that each wire version's decoder must pass.
import fc from 'fast-check';
import { expect } from 'vitest';
import { Refusal } from '../../../input/refusal.js';
import { damaged, damages } from './damage.js';

/** Two ids, a round below 128 and a digest. The kind comes next. */
export const HEADER_BYTES = 25;

export function decoderChecks(wire, roster, plains) {
  function read(plain) {
    const { read, ...header } = wire.decode(plain, roster);
    return [header, read(roster)];
  }

  /** Each message is written back as it was, and is refused one byte short or long. Gives how many kinds. */
  function readBack() {
    for (const plain of plains) {
      expect(wire.encode(...read(plain), roster)).toEqual(plain);
      expect(() => read(plain.subarray(0, -1))).toThrow('cut short');
      expect(() => read(Buffer.concat([plain, Buffer.of(0)]))).toThrow('left over');
    }
    return new Set(plains.map((plain) => read(plain)[1].kind)).size;
  }

  /** Damaged bytes are refused, or give what can be written and read again. Gives how often each happened. */
  function readDamaged(numRuns) {
    const seen = { refused: 0, read: 0 };
    fc.assert(
      fc.property(
        fc.constantFrom(...plains),
        fc.array(damages, { minLength: 1, maxLength: 3 }),
        (plain, ways) => {
          let result;
          try {
            result = read(ways.reduce(damaged, plain));
          } catch (error) {
            if (!(error instanceof Refusal)) throw error;
          }
          seen[result ? 'read' : 'refused']++;
          if (result) expect(read(wire.encode(...result, roster))).toEqual(result);
        },
      ),
      { seed: 1, numRuns },
    );
    return seen;
  }

  return { readBack, readDamaged };
}
