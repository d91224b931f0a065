// Import this first. It stands in for the costly base transfers with all 128 and a random choice in each,
// so that the extension hides what it should. Its messages hide nothing, and are no part of any view.
import { vi } from 'vitest';

vi.mock('../../../protocol/crypto/base-transfer.js', () => {
  const [TRANSFERS, POINT_BYTES] = [128, 8];
  const seedOf = (point, bit) => `${point.toString('hex')} ${bit}`;
  return {
    TRANSFERS,
    POINT_BYTES,
    offer: (random) => ({
      point: random(POINT_BYTES),
      complete: (points) => points.map((point) => [seedOf(point, 0), seedOf(point, 1)]),
    }),
    choose(_, random) {
      const choices = BigInt(`0x${random(TRANSFERS / 8).toString('hex')}`);
      const points = Array.from({ length: TRANSFERS }, () => random(POINT_BYTES));
      return { choices, points, seeds: points.map((point, i) => seedOf(point, (choices >> BigInt(i)) & 1n)) };
    },
  };
});
