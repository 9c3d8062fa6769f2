import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import main from '../../vitest.config.ts';

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  plugins: main.plugins,
  test: {
    include: ['test/systemd/**/*.test.ts'],
    globalSetup: 'test/systemd/support/global-setup.ts',
    setupFiles: 'test/systemd/support/clean-up.ts',
    // All the files share one guest.
    fileParallelism: false,
    reporters: 'verbose',
    // Tests wait on conditions, so these only bound a test that has already failed. Emulation is slow.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 120_000, interval: 500 } },
  },
});
