import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: { include: ['test/rigs/paho/interoperability.ts'], testTimeout: 120_000, maxConcurrency: 8 },
});
