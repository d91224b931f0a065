import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/rigs/upgrade/{surface,distance,machines}.ts'],
    globalSetup: 'test/rigs/upgrade/build-release.ts',
    testTimeout: 600_000,
    fileParallelism: false,
    reporters: 'verbose',
  },
});
