import { describe, expect, test } from 'vitest';
import { call } from '../../../test/support/in-process.ts';
import { HOGS, withDay } from '../../../test/support/recorded-day.ts';
import { fate } from '../../../test/support/sandbox.ts';

test('the summary counts for each rule, and names the rules that never fired and what the recording lacks', async () => {
  const box = withDay(`${HOGS} Ruleset(disks) collector(filesystem) { Rule(full) { pct(90) log } }`);
  const summary = (...flags) => call(box, 'replay', 'day.jsonl', '--rules', 'site.rules', '--summary', ...flags);
  expect((await summary('--json')).actions).toMatchObject([
    { line: 2, instances: 1, lacks: [] },
    {
      label: 'overtime',
      instances: 1,
      repairs: { done: 1, held: { repeat: 1 } },
      mails: { done: 1, held: { repeat: 1 } },
    },
    { label: 'busy', instances: 0, lacks: ['loadavg'] },
    { label: 'full', instances: 0, lacks: ['filesystem snapshots'] },
  ]);
  expect((await summary()).stdout).toContain('Never fired: busy, full\nThe recording lacks what busy needs: loadavg\n');
});

describe('replay --against', () => {
  const against = (box, ...flags) =>
    call(box, 'replay', 'day.jsonl', '--rules', 'new.rules', '--against', 'site.rules', ...flags);

  test('finds no difference in rules that are only written differently', async () => {
    const box = withDay();
    box.write(
      'new.rules',
      `\n\n${HOGS.replace('hogs', 'other').replace('(overtime)', '').replace('gt,6h', '360m').replace('kill', 'KILL()')}`,
    );
    expect(await against(box)).toMatchObject({
      status: 0,
      stdout: '',
      stderr: expect.stringContaining('no difference'),
    });
  });
});

describe('explain', () => {
  const explain = (box, ...args) => call(box, 'explain', 'site.rules', ...args, '--state-dir', box.state);

  test('finds the moment at which a job was killed, and shows each call', async () => {
    expect((await explain(withDay(), '42', '--recording', 'day.jsonl')).stdout.split('\n')).toEqual([
      'process 42 (sim) on www1, at 2026-01-05T10:01:00Z',
      '  hogs:2: failed',
      '    user(root)     failed       user is ann  <- stopped here',
      '  hogs:3 (overtime): succeeded, and ended the ruleset',
      '    time(gt,6h)    passed       time is 7h',
      '    kill           reached',
      '    mail($user)    reached',
      '  hogs:4 (busy): not tried, since an earlier rule ended the ruleset',
      '    loadavg(gt,3)  not reached  loadavg is unknown',
      '    cpu(gt,20)     not reached  cpu is 0',
      '    nice           not reached',
      '  So:',
      '    overtime: process 42 (sim): would kill: time(gt,6h) at 7h',
      '    overtime: process 42 (sim): would mail ann: time(gt,6h) at 7h',
      '',
    ]);
  });

  test('says why nothing fired at another moment, and agrees with the replay at each', async () => {
    const box = withDay();
    const { actions } = await call(box, 'replay', 'day.jsonl', '--rules', 'site.rules', '--json');
    for (const at of ['00', '01', '02'].map((minute) => `2026-01-05T10:${minute}:00Z`)) {
      const [explained] = (await explain(box, '--pid', '42', '--recording', 'day.jsonl', '--at', at, '--json')).actions;
      expect([explained.at, explained.actions.map(fate)]).toEqual([
        at,
        actions.filter((action) => action.at === at).map(fate),
      ]);
      if (at.includes('10:00')) expect(explained.rules[2].calls[0]).toMatchObject({ result: 'unknown', stopped: true });
    }
    expect(await explain(box, '43', '--recording', 'day.jsonl')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('has 43'),
    });
  });
});
