import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/rigs/paho/interoperability.ts'],
    testTimeout: 180_000,
    maxConcurrency: 6,
    retry: 2,
  },
});
