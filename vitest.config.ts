import { configDefaults, defineConfig } from 'vitest/config';
import { LongestFirst } from './test/support/longest-first.ts';

export default defineConfig({
  plugins: [
    { name: 'avro-schemas', transform: (text, file) => (file.endsWith('.avsc') ? `export default ${text}` : null) },
    {
      name: 'stock-rules',
      transform: (text, file) => (file.endsWith('.rules') ? `export default ${JSON.stringify(text)}` : null),
    },
  ],
  define: { SYSRANGER_VERSION: '"0"' },
  test: {
    include: ['packages/*/test/**/*.test.ts', 'test/**/*.test.ts'],
    // Those are run by `npm run test:systemd`, `test:fleet` and `test:peers`.
    exclude: [...configDefaults.exclude, 'test/systemd/**', 'test/slow/**', 'test/peers/**'],
    // Tests wait on conditions, so these only bound a test that has already failed.
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 30_000, interval: 25 } },
    // A worker imports the source once, for all its files. So a test undoes what it changes, and never mocks a module.
    isolate: false,
    // More than there are cores, since most end-to-end tests wait for a cycle or a server much of the time.
    maxWorkers: 5,
    sequence: { sequencer: LongestFirst },
    // The tests' servers are on loopback, where a proxy of this machine's could not reach them.
    env: { no_proxy: 'localhost,127.0.0.1,[::1]' },
  },
});
