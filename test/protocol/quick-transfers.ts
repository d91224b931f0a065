// Import this first, where base transfers are not the subject: the real ones take 640 multiplications a pair.
import { vi } from 'vitest';

vi.mock(
  '../../protocol/crypto/base-transfer.js',
  async () => (await import('./stand-ins.js')).standInTransfers,
);
