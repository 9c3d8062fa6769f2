import { chownSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { watchedLogs } from '../support/logs.ts';
import { start } from '../support/sandbox.ts';

test.runIf(process.geteuid() === 0)(
  "while a link is switched between two users' files, lines come with their true owner",
  async () => {
    const { box, log, observe, add } = await watchedLogs();
    const [own, secret] = [box.write('own', ''), box.write('secret', '')];
    chownSync(own, 54_321, 54_321);
    rmSync(log);
    const flipper = `while (1) { for ("${own}", "${secret}") { symlink $_, "${log}.next"; rename "${log}.next", "${log}" } }`;
    start('perl', ['-e', flipper]);
    const seen = new Set();
    for (let i = 0; i < 150; i++) {
      add(`ERROR mine ${i}\n`, own);
      add(`ERROR secret ${i}\n`, secret);
      const [{ lines, uid }] = await observe();
      if (lines?.includes('secret')) seen.add(uid);
    }
    expect([...seen].filter((uid) => uid !== null)).toEqual([0]);
  },
);
