import { expect, test } from 'vitest';
import { debianPackage } from '../support/debian-programs.ts';
import { sandbox } from '../support/sandbox.ts';
import { silentServer } from '../support/servers.ts';

/** A sandbox whose collector `c` prints this, in that format. */
function printing(format, output, rule = 'log') {
  const box = sandbox();
  box.rules(`Collector(c) { command(cat ${box.write('output', output)}) format(${format}) }
    Ruleset(r) collector(c) { Rule { ${rule} } } Message VALUE <<END $ratio END`);
  return box;
}

const snapshotOf = async (box) => (await box.sysranger('collect', 'c', '--json', '--rules', 'site.rules')).actions[0];
const instancesOf = async (format, output) => (await snapshotOf(printing(format, output))).instances;

test('check_http has time to say CRITICAL after its own 10 seconds, and that pages', async () => {
  const [box, plugins] = [sandbox(), debianPackage('monitoring-plugins-basic')];
  const plugin = `${plugins.root}/usr/lib/nagios/plugins/check_http -I 127.0.0.1 -p ${await silentServer()}`;
  box.rules(`Collector(web) { command(${box.script('check', `exec ${plugin}`)}) format(nagios) }
    Ruleset(r) collector(web) { Rule { value(state, eq, CRITICAL) page(admin) } }`);
  expect((await box.once('--dry-run')).actions).toMatchObject([{ action: 'page', instance: 'web' }]);
});

test.each([
  ['prometheus', 'hits{code="500"} 3\nhits{code="200"} 9\n', 'value(code,eq,500)', 'code=500'],
  [
    'json',
    '[{"name":"a","depth":"1500"},{"name":"b","depth":"15"},{"name":"c","depth":""}]',
    'value(depth,gt,1000)',
    'a',
  ],
  ['json', '[{"name":"a","depth":"0"},{"name":"b","depth":""},{"name":"c","depth":"n/a"}]', 'value(depth,lt,1)', 'a'],
])('in %s, a number that is written as text is a number', async (format, output, call, instance) => {
  expect((await printing(format, output, `${call} log`).once()).actions).toMatchObject([{ instance }]);
});

test('a small value is not printed as 0', async () => {
  expect((await printing('json', '{"name":"a","ratio":0.04}', 'log(VALUE)').once()).actions).toMatchObject([
    { text: '0.04' },
  ]);
});

test('performance data keeps its units and its labels', async () => {
  const data = "age=2m up=3h rate=8Mb size=8MB disk used=5 swap used=7 'it''s'=1.5e3us;1:2;@3:4 lost=U\nmore | last=4%";
  expect(await instancesOf('nagios', `OK | ${data}\n`)).toMatchObject([
    {
      age: 120,
      up: 10_800,
      rate: 8e6,
      size: 8 * 2 ** 20,
      'disk used': 5,
      'swap used': 7,
      "it's": 0.0015,
      lost: null,
      last: 4,
    },
  ]);
});

test('every valid line of Prometheus and OpenMetrics is read', async () => {
  const long = 'x'.repeat(1200);
  const lines = [
    ...['# TYPE a counter', '{"go.gc",q="0"} 1', 'a_total 1 1.5e3', `b{p="${long}1"} 1`, `b{p="${long}2"} 2`],
    ...[
      'c_bucket{le="+Inf",} 17 # {trace_id="x y"} 0.5 1.5',
      'd {  q = "0" }\t-Inf',
      'e{"a b"="}\\",\\n"} .5',
      '# EOF',
    ],
  ];
  const { instances, facts } = await snapshotOf(printing('prometheus', `${lines.join('\r\n')}\n`));
  expect(facts.cut ?? null).toBeNull();
  expect(instances).toHaveLength(6);
  for (const wanted of [
    { 'go.gc': 1, d: null },
    { a_total: 1 },
    { b: 1 },
    { b: 2 },
    { c_bucket: 17 },
    { 'a b': '}",\n', e: 0.5 },
  ])
    expect(instances).toContainEqual(expect.objectContaining(wanted));
});

test.each([
  ['prometheus', 'a{n="1"} 1\nsome warning here\na{n="2"} 2\n'],
  ['json', '{"name":"1","a":1}\nsome warning here\n{"name":"2","a":2}\n'],
])('in %s, one bad line is named and the rest are kept', async (format, output) => {
  const { instances, facts } = await snapshotOf(printing(format, output));
  expect([instances.map(({ a }) => a), facts.cut]).toEqual([
    [1, 2],
    expect.stringMatching(/line 2 .*some warning here/),
  ]);
});

test('format(status) takes any exit status, with what the program printed', async () => {
  const box = sandbox();
  box.rules(`Collector(c) { command(${box.script('check', 'echo no backup >&2; exit 7')}) format(status) }
    Ruleset(r) collector(c) { Rule { log } }`);
  expect((await snapshotOf(box)).instances).toMatchObject([{ name: 'c', status: 7, output: 'no backup' }]);
});
