import { describe, expect, test } from 'vitest';
import { checkRulesText, isRepair } from '../../grammar/src/index.ts';
import { starterRules } from '../src/index.ts';

describe('init', () => {
  test.each([
    { cpus: null, memory: 2 ** 19, daemons: [], files: [], canMail: false },
    {
      cpus: 256,
      memory: 2 ** 42,
      daemons: [
        { name: 'sshd', user: 'root', pidfile: '/run/sshd.pid' },
        { name: 'redis-server', user: 'redis' },
        { name: ') kill }' },
      ],
      files: ['/etc/passwd'],
      canMail: true,
    },
  ])('has no warning and no live repair, whatever the host (%#)', (survey) => {
    const { program, diagnostics } = checkRulesText(starterRules(survey));
    const repairing = program.rulesets
      .flatMap(({ rules }) => rules)
      .filter(({ actions }) => actions.some(({ action }) => isRepair(action)));
    expect([diagnostics, repairing.map(({ dryrun }) => dryrun)]).toEqual([[], [true, true, true]]);
  });
});

test('init on a systemd host writes unit rules, which restart only what has failed, and only as a dryrun', () => {
  const text = starterRules({
    cpus: 2,
    memory: 2 ** 30,
    units: ['nginx', 'ssh'],
    daemons: [],
    files: [],
    canMail: true,
  });
  const { program, diagnostics } = checkRulesText(text);
  const rules = program.rulesets.filter(({ collector }) => collector === 'unit').flatMap((one) => one.rules);
  const calls = rules.map(({ tests, actions, dryrun }) => [
    [...tests, ...actions].map(({ source }) => source).join(' '),
    dryrun,
  ]);
  expect([diagnostics, calls]).toEqual([
    [],
    [
      ['failed for(2m) mail(STOCK_UNIT_FAILED, admin)', false],
      ['name(nginx) failed restart(nginx)', true],
      ['name(ssh) failed restart(ssh)', true],
      ['name(nginx, ssh) state(inactive) for(10m) mail(admin)', false],
    ],
  ]);
});
