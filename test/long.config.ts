import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: [
      'test/protocol/{faults,privacy,fuzz}/*.test.ts',
      'test/protocol/rules.test.ts',
      'test/services/agent/endurance.test.ts',
    ],
    env: { LONG_TESTS: '1' },
    testTimeout: 4 * 3_600_000,
    maxWorkers: 2,
  },
});
