import { randomBytes } from 'node:crypto';

/** The protocol's only source of randomness. Anything but `systemRandom` is for tests and simulations. */
export type Random = (length: number) => Buffer;

export const systemRandom: Random = (length) => randomBytes(length);

const BATCH_BYTES = 2048;
const SHORT_BYTES = 16;

/** Serves short draws, such as each message's salt, from one long one. A call of the source costs the same for either. */
export function batched(random: Random): Random {
  let batch: Buffer = Buffer.alloc(0);
  let used = 0;
  return (length) => {
    if (length > SHORT_BYTES) return random(length);
    if (used + length > batch.length) {
      batch = random(BATCH_BYTES);
      used = 0;
    }
    used += length;
    return batch.subarray(used - length, used);
  };
}
