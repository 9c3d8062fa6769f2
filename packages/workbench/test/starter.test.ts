import { checkRulesText } from '@sysranger/grammar';
import { expect, test } from 'vitest';
import { runScenario, starterRules } from '../src/index.ts';

const HOST = { cpus: 16, memory: 128 * 2 ** 30, units: [], daemons: [], files: [], canMail: true };
const EDITOR = 'process pid=2002 uid=1001 user=bo cgroup=/user.slice/1001 size=30M';
const HEAVY = 'user name=ann uid=1000 number=5 cpu=1600';

/** Runs the lines of a Test block on the rules that init writes, as they are once "dryrun" has been taken out. */
async function failuresOf(lines, survey = HOST) {
  const rules = starterRules(survey).replaceAll(' dryrun', ' ');
  const { program, scenarios, diagnostics } = checkRulesText(`${rules}\nTest(ours) {\n${lines}\n}`);
  expect(diagnostics).toEqual([]);
  return runScenario(
    program,
    scenarios.find(({ name }) => name === 'ours'),
  );
}

test.each([
  [
    'a leak under cron is ended, and its owner is told',
    `0 process pid=2001 uid=1000 user=ann cgroup=/system.slice/cron.service size=118G mem=96
     0 ${EDITOR}
     expect kill on 2001 once; expect mail to ann once; forbid kill on 2002`,
  ],
  [
    'an editor is not ended for the leak of a system account',
    `0 process pid=900 uid=110 user=postgres cgroup=/system.slice/postgresql.service size=118G mem=96
     0 ${EDITOR}
     expect nothing`,
  ],
  [
    'a service is not ended, whoever owns it',
    `0 process pid=2001 uid=1002 user=shop cgroup=/system.slice/shop.service size=118G mem=96
     expect nothing`,
  ],
  [
    'admin hears of a kill that fails',
    `failing kill
     0 process pid=2001 uid=1000 user=ann cgroup=/user.slice/1000 size=118G mem=96
     expect mail to admin saying "could not be ended" once; forbid mail to ann`,
  ],
  [
    'admin hears of a hog that cannot be slowed',
    `failing throttle; failing nice
     0..10m ${HEAVY}
     expect mail by first to admin once; forbid mail by first to ann`,
  ],
  [
    'a user who heeds the warning is not throttled',
    `0..6m ${HEAVY}
     390s..20m ${HEAVY.replace('1600', '2')}
     expect mail by warning to ann once; forbid throttle`,
  ],
])('%s', async (_, lines) => {
  expect(await failuresOf(lines)).toEqual([]);
});

test('on a small host, the smallest victim is still larger than an editor', async () => {
  const lines = `0 ${EDITOR} mem=96
    1m process pid=2001 uid=1000 user=ann size=300M mem=96
    expect kill on 2001 once; forbid kill on 2002`;
  expect(await failuresOf(lines, { ...HOST, memory: 512 * 2 ** 20, units: undefined })).toEqual([]);
});
