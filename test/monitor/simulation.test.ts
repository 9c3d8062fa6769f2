import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT } from '../support/sandbox.ts';

// The seed is fixed, so this is the same on every machine. `npm run simulate` tries others.
test('a short run of the simulation finds nothing wrong', { timeout: 300_000 }, async () => {
  const env = { ...process.env, SEED: '1', RUNS: '60' };
  const { stdout } = await promisify(execFile)(process.execPath, ['scripts/tool.mjs', 'simulate'], {
    cwd: ROOT,
    env,
  }).catch((failure) => ({ stdout: failure.stdout + failure.stderr }));
  expect(stdout).toMatch(/^60 runs from seed 1, with [1-9]\d+ repairs and [1-9]\d+ notices: 0 failed\n$/);
});
