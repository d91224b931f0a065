import { vi } from 'vitest';
import * as update from '../../../protocol/gossip/update.js';

/** Plants the paper's size reduction, whose mask ends in 64 zero bits. Decisions stay right. */
export function padMasksWithZeros() {
  const { part2, reduces } = update;
  vi.spyOn(update, 'part2').mockImplementation((own, theirs, opened, fresh) =>
    part2(own, theirs, opened, reduces(own, theirs) ? fresh.map((mask) => (mask >> 64n) << 64n) : fresh),
  );
}
