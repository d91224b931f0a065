import { createCipheriv, createHash } from 'node:crypto';
import type { Random } from '../../protocol/crypto/random.js';

export interface Seeded {
  bytes: Random;
  /** Uniform in [0, 1). */
  next(): number;
}

const BLOCK = 16_384;

/** A repeatable stream, for simulated networks and tests. Never for real keys. */
export function seeded(seed: number | string): Seeded {
  const key = createHash('sha256').update(String(seed)).digest();
  const stream = createCipheriv('aes-256-ctr', key, Buffer.alloc(16));
  let buffered = Buffer.alloc(0);
  let offset = 0;

  function bytes(length: number): Buffer {
    if (offset + length > buffered.length) {
      buffered = stream.update(Buffer.alloc(Math.max(length, BLOCK)));
      offset = 0;
    }
    offset += length;
    return buffered.subarray(offset - length, offset);
  }

  return { bytes, next: () => bytes(6).readUIntBE(0, 6) / 2 ** 48 };
}
