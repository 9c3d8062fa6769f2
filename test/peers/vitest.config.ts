import { defineConfig } from 'vitest/config';
import usual from '../../vitest.config.ts';

// The tests against other people's programs that are too large for `npm test`, or that need a quiet machine.
export default defineConfig({
  ...usual,
  test: { ...usual.test, include: ['test/peers/*.test.ts'], exclude: [], testTimeout: 300_000, maxWorkers: 1 },
});
