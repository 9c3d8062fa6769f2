import { defineConfig } from 'vitest/config';
import usual from '../../vitest.config.ts';

// Every test of a fleet, with those that take too long for `npm test`.
export default defineConfig({
  ...usual,
  test: {
    ...usual.test,
    include: ['packages/state/test/*.test.ts', 'test/fleet/*.test.ts', 'test/slow/*.test.ts'],
    exclude: [],
    testTimeout: 400_000,
    maxWorkers: 3,
  },
});
