import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/rigs/pi/member.ts'],
    testTimeout: 1_800_000,
    hookTimeout: 900_000,
    reporters: 'verbose',
  },
});
