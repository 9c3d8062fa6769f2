import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { catalogue, checkRulesText } from '../../packages/grammar/src/index.ts';
import { Rehearsal } from '../../packages/pipeline/src/index.ts';
import { snapshotsOf } from '../../packages/workbench/src/scenario-snapshots.ts';
import { call } from '../support/in-process.ts';
import { ROOT, sandbox } from '../support/sandbox.ts';

// The language is tested in the language.

const rulesIn = (folder) =>
  readdirSync(`${ROOT}/${folder}`).flatMap((name) => (name.endsWith('.rules') ? `${folder}/${name}` : []));

test.each([...rulesIn('test/language'), ...rulesIn('examples')])('the Test blocks of %s pass', async (file) => {
  const { status, stdout, stderr } = await call(sandbox(), 'test', `${ROOT}/${file}`);
  expect(status, stdout + stderr).toBe(0);
});

test('those tests see every test function both pass and fail, and reach every action', async () => {
  const seen = new Set();
  for (const file of rulesIn('test/language')) {
    const { program, scenarios } = checkRulesText(readFileSync(`${ROOT}/${file}`, 'utf8'));
    for (const scenario of scenarios) {
      const rulesets = program.rulesets.filter(
        ({ name }) => scenario.rulesets.length === 0 || scenario.rulesets.includes(name),
      );
      const rehearsal = new Rehearsal({ ...program, rulesets }, { workers: 0, traced: () => true, log: { warn() {} } });
      for (const snapshot of snapshotsOf(scenario)) {
        const tried = (await rehearsal.play({ snapshot })).traces.flatMap(({ rules }) => rules);
        for (const { call, result } of tried.flatMap(({ calls }) => calls))
          seen.add(`${/^\w+/.exec(call)[0]} ${result}`);
      }
      for (const { continues, dryrun, unless, recovery, atmost, via } of rulesets.flatMap(({ rules }) => rules))
        seen
          .add(continues && 'continue used')
          .add(dryrun && 'dryrun used')
          .add(unless && 'unless used')
          .add(atmost && 'atmost used')
          .add(via && 'via used')
          .add(recovery && 'recovered used');
    }
  }
  const wanted = { notice: ['reached'], repair: ['reached'], control: ['used'] };
  const all = [...catalogue].flatMap(([name, { group }]) =>
    (wanted[group] ?? ['passed', 'failed']).map((result) => `${name} ${result}`),
  );
  expect(all.filter((one) => !seen.has(one))).toEqual([]);
});
