import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ruleset } from '../support/rig.ts';
import { sandbox } from '../support/sandbox.ts';

test('match remembers its place between runs of once, and a dry run does not move it', async () => {
  const box = sandbox();
  const log = box.write('app.log', 'old ERROR\n');
  box.rules(`${ruleset('file', `name(${log}) match(ERROR [0-9]+) log(M)`)} Message M <<EOF $line EOF`);
  const said = async (...flags) => (await box.once(...flags)).actions.map(({ text }) => text);
  expect(await said()).toEqual([]);
  appendFileSync(log, 'an ERROR 42 \x1b[2J\n');
  expect([await said('--dry-run'), await said(), await said()]).toEqual([
    ['an ERROR 42 \\x1b[2J'],
    ['an ERROR 42 \\x1b[2J'],
    [],
  ]);
});
