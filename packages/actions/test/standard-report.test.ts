import { expect, test } from 'vitest';
import { call } from '../../../test/support/in-process.ts';
import { ruleset } from '../../../test/support/rig.ts';
import { jsonLines, sandbox } from '../../../test/support/sandbox.ts';
import { collectorNames, factsSchema, schemaOf } from '../../protocol/src/index.ts';

/** The notices that these rules send in a test with these lines. */
async function preview(rules, lines, ...flags) {
  const box = sandbox();
  box.rules(`${rules}\nTest(t) {\n host www1\n${lines}\n forbid mcons\n}`);
  const { stdout, stderr, status } = await call(box, 'preview', 'site.rules', '--json', ...flags);
  expect({ stderr: stderr.replace(/.*wrote.*\n/, ''), status }).toEqual({ stderr: '', status: 0 });
  return jsonLines(stdout);
}
const opening = ({ text }) => text.split('\n\n')[0];

const LOGIN_NODE = `
  0..11m user name=ann uid=1000 cpu=1100 size=22G number=3
  0..11m process pid=48000 user=ann uid=1000 name=bash cmd=-bash cpu=0 size=4M
  0..11m process pid=48113 user=ann uid=1000 name=python3 cmd="python3 train.py --workers 12" cpu=980 size=21G
  0..11m process pid=48052 user=ann uid=1000 name=make cmd="make -j4 all" cpu=120 size=1100M
  0..11m process pid=7000 user=bob uid=1001 name=matlab cmd="matlab secret.m" cpu=200 size=30G
  0..11m system loadavg=14 mem=97`;

test('a throttled user is told what they used, what the limit is, what was done and until when', async () => {
  const rules = ruleset('user', 'average(cpu, 10m, gt, 400) throttle(cpu=200%) tell mail($user, admin)');
  const notices = await preview(rules, LOGIN_NODE);
  const [told, mail, copy] = ['the terminals of ann on www1', 'ann', 'admin'].map((to) =>
    notices.find((one) => one.to === to),
  );
  expect(mail.subject).toBe('www1: your programs have been slowed for 30 minutes');
  expect(mail.text).toBe(
    `For the last 10 minutes your programs on www1 were using 11 processor cores on average. The limit is 4 processor cores.
They are now limited to 2 processor cores until 10:40, or longer if this goes on. Nothing was stopped.
The busiest process was python3 (48113), with 9.8 processor cores.

  Cores  Memory  Process
    9.8     21G  python3 train.py --workers 12 (48113)
    1.2    1.1G  make -j4 all (48052)

Rule: ruleset r, line 2
Seen: 2026-01-05 10:10:00 UTC`,
  );
  expect(told.text).toBe(mail.text);
  expect(copy.subject).toBe('www1: the programs of ann have been slowed for 30 minutes');
  expect(copy.text).toMatch(/^Test: +average\(cpu, 10m, gt, 400\) at 1100$/m);
});

test('a user whose programs were ended hears of the job, and not of the shell', async () => {
  // A repair finds only the processes whose lines come before the user's.
  const lines = LOGIN_NODE.split('\n').reverse().join('\n');
  const [all] = await preview(ruleset('user', 'cpu(gt,400) kill mail($user)'), lines);
  expect(opening(all)).toMatch(/They have been ended: 48113 \(python3\) ended on TERM; of 2 others, 2 done\./);
  const [one] = await preview(ruleset('user', 'size(gt,20G) [ nice ] kill(largest size) mail($user)'), lines);
  expect(one.subject).toBe('www1: your program python3 (48113) has been ended');
  expect(one.text).not.toContain('Nothing was stopped');
});

test('an alert on the load or the memory names its culprit, but a user sees only their own processes', async () => {
  const notices = await preview(
    `${ruleset('system', 'loadavg(gt,8) mail(root) mail(ann) continue', 'mem(gt,95) page(root) mail(TOP, ann, ops@example.org)')}
    Message TOP <<EOF\n$top\nEOF`,
    LOGIN_NODE,
  );
  const of = (to, rule) => notices.find((one) => one.to === to && one.rule === rule);
  expect(of('root', 'r:2').subject).toBe(
    'www1: the host has a load average of 14; the busiest process is python3 (48113) of ann',
  );
  expect(of('root', 'r:2').text).toMatch(/9\.8 +21G +ann +python3.*\n +2 +30G +bob +matlab secret\.m/);
  expect(of('root', 'r:3').text).toBe(
    'The host www1 is using 97% of its memory. The limit is 95%. The largest process is matlab (7000) of bob, with 30G.',
  );
  expect(of('ops@example.org', 'r:3').text.split('\n')[1]).toContain('matlab secret.m');
  for (const rule of ['r:2', 'r:3']) {
    expect(of('ann', rule).text).toMatch(/train\.py.*Not shown: 1 process of other users\./s);
    expect(JSON.stringify(of('ann', rule))).not.toMatch(/bob|matlab/);
  }
});

test('a restart that worked and one that failed have different subjects, and $error says why', async () => {
  const rules = `${ruleset('daemon', 'name(nginx) number(lt,1) { restart(nginx) mail(root) } or { mail(root) mail(WHY, ops) }')}
    Message WHY <<EOF\n$name: $error\nEOF`;
  const [worked] = await preview(rules, '0 daemon name=nginx number=0');
  const [failed, why] = await preview(rules, 'failing restart\n0 daemon name=nginx number=0');
  expect([worked.subject, failed.subject]).toEqual([
    'www1: daemon nginx was not running, and has been restarted',
    'www1: daemon nginx is not running, and could not be restarted',
  ]);
  expect(opening(failed)).toBe(
    'The daemon nginx on www1 is not running.\nIt could not be restarted: the test has restart fail.',
  );
  expect(why).toMatchObject({
    subject: 'daemon nginx on www1: number(lt,1) at 0',
    text: 'nginx: the test has restart fail',
  });
});

test.each([
  [
    'filesystem',
    'pct(gt,90)',
    '0 filesystem name=/var pct=90.01',
    'The filesystem /var on www1 is just over 90% full. The limit is 90%.',
  ],
  [
    'filesystem',
    'not free(gt,1G)',
    '0 filesystem name=/ free=512',
    'The filesystem / on www1 has 512 bytes free. The minimum is 1G.',
  ],
  [
    'filesystem',
    'pct(gt,99,90+1)',
    '0..30s filesystem name=/ pct=91,93',
    'The filesystem / on www1 is 93% full, up 2% since the last check. The limit is 90%, if it also rises by 1% between two checks.',
  ],
  [
    'filesystem',
    'fullin(lt,2h)',
    '0..30s filesystem name=/ free=121M,120M',
    'The filesystem / on www1 is due to be full in 1 hour at the present rate. The warning comes at 2 hours.',
  ],
  [
    'service',
    'name(db:5432) down',
    '0 service name=db:5432 up=false error="it refuses"',
    'The service db:5432 on www1 is down: it refuses.',
  ],
  [
    'unit',
    'failed for(1m)',
    '0..1m unit name=cron state=failed',
    'The unit cron on www1 has failed. This has gone on for 1 minute.',
  ],
  [
    'process',
    'state(Z)',
    '0 process pid=9 name=x user=ann state=Z',
    'The process x (9) of ann on www1 has "Z" as its state.',
  ],
  [
    'process',
    'cpu(gt,20) loadavg(gt,3) nice(10)',
    '0 process pid=900 name=x user=ann uid=1000 cpu=64 loadavg=4',
    'The host www1 had a load average of 4. The limit is 3. The process x (900) of ann was using 64% of a processor core. The limit is 20% of a processor core.\nIt has been given a lower priority (nice 10), so that other programs go first. Nothing was stopped.',
  ],
  [
    'sensor',
    'value(temperature,gt,80)',
    '0 sensor name=cpu temperature=91',
    'The sensor cpu on www1 is at 91 °C. The limit is 80 °C.',
  ],
])('%s: %s is told in words', async (collector, rule, line, words) => {
  expect((await preview(ruleset(collector, `${rule} mail(root)`), line)).map(opening)).toEqual([words]);
});

test('every phrase of the schemas has the form that the report can use', () => {
  const fields = [factsSchema, ...collectorNames.map(schemaOf)]
    .flatMap((schema) => schema.fields)
    .filter(({ phrase }) => phrase);
  const formOf = ({ kind }) =>
    kind === 'flag'
      ? /^(is|has) [^|{]+\|(is|has) [^|{]+$/
      : /^(is|has) [^{]*\{(cores|processes|times|degrees)?\}[^{]*$/;
  expect(fields.length).toBeGreaterThan(80);
  expect(fields.filter((field) => !formOf(field).test(field.phrase))).toEqual([]);
});

test('times are those of the watched host', async () => {
  const [mail] = await preview(
    ruleset('user', 'cpu(gt,400) throttle(memory=8G, for=20h) mail($user)'),
    `start 2026-01-05T14:05:00+01:00\n0 user name=ann uid=1000 cpu=500`,
  );
  expect(mail.text).toMatch(
    /limited to 8G of memory until 10:05 on 2026-01-06,.*Seen: 2026-01-05 14:05:00 UTC\+01:00$/s,
  );
});
