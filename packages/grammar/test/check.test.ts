import { describe, expect, test } from 'vitest';
import { programOf, ruleset } from '../../../test/support/rig.ts';
import { checkRulesText, fillTemplate, formatDiagnostic, needsOf, units } from '../src/index.ts';

const ruleOf = (body, collector = 'process') => programOf(ruleset(collector, body)).rulesets[0].rules[0];
const said = (text) =>
  checkRulesText(text).diagnostics.map(({ severity, message, hint }) => `${severity}: ${message} | ${hint}`);
const inRule = (body) => ruleset('process', body);

describe('arguments', () => {
  test.each([
    ['name(afs[0-9]{1,2}, (a|b)d)', ['afs[0-9]{1,2}', '(a|b)d']],
    [String.raw`name(a\,b, c\), [(,], x#y)`, [String.raw`a\,b`, String.raw`c\)`, '[(,]', 'x#y']],
    [`name('a, b' , "c\\)", ’d', “e”, 'O'Brien')`, ['a, b', 'c\\)', 'd', 'e', "O'Brien"]],
    ['name (\n  a b,\n  c\n)', ['a b', 'c']],
  ])('%s', (call, patterns) => {
    expect(ruleOf(call).tests[0].test.patterns.map(({ text }) => text)).toEqual(patterns);
  });

  test('a command keeps its commas and quotes, and is split into words for restart', () => {
    expect(ruleOf('test("$x" = "a,b")').tests[0].test).toEqual({
      kind: 'command',
      command: '"$x" = "a,b"',
      negated: false,
    });
    expect(ruleOf(`restart("/opt/my app/run" --to=a,b '' x\\ y)`).actions[0].action.words).toEqual([
      '/opt/my app/run',
      '--to=a,b',
      '',
      'x y',
    ]);
  });

  test.each([
    ['size(1.5GiB)', 'gt', [{ level: 1.5 * 2 ** 30 }]],
    ['size(<=, 20kb, +10m/1h)', 'le', [{ level: 20_480 }, { growth: 10 * 2 ** 20, window: 3600 }]],
    ['time(GE, 1h30m)', 'ge', [{ level: 5400 }]],
    ['pct(gt,99%,90+1/15m)', 'gt', [{ level: 99 }, { level: 90, growth: 1, window: 900 }]],
    ['uptime(!=, 1w2d500ms)', 'ne', [{ level: 777_600.5 }]],
  ])('%s', (call, operator, thresholds) => {
    expect(ruleOf(call).tests[0].test).toMatchObject({ operator, thresholds });
  });
});

test.each([
  [`Message M <<EOF\na # b\n\n$$5 \${name}x\nEOF`, undefined, 'a # b\n\n$5 <name>x'],
  ['MESSAGE m <<END\r\nSubject: on $HOST\r\n\r\nbody\r\n  <<END  ', 'on <host>', 'body'],
  ['Message M <<EOF one line EOF', undefined, 'one line'],
  ['Message M <<EOF costs $5. <<EOF # comment', undefined, 'costs $5.'],
  ['Message M <<EOF\nRule { not a rule } EOFS\nEOF\n', undefined, 'Rule { not a rule } EOFS'],
])('the message %j', (text, subject, body) => {
  const message = programOf(text).messages.get('m');
  const fill = (template) => template && fillTemplate(template, (name) => `<${name}>`);
  expect([fill(message.subject), fill(message.body)]).toEqual([subject, body]);
});

describe('each mistake gets one error, with a next step', () => {
  test.each([
    [inRule('cup(20)'), 'no function "cup" | Did you mean cpu?'],
    [inRule('md5'), 'the process collector has no md5'],
    [ruleset('daemon', 'user(root)'), 'the daemon collector has no user'],
    [inRule('cpu(gt,20M)'), 'cpu takes a percentage, and "20M" is a size'],
    [inRule('time(gt,20M)'), 'Minutes are 20m'],
    [inRule('loadavg(gt,3,5)'), 'probably a decimal comma'],
    [inRule('cpu(gte,5)'), 'Did you mean gt?'],
    [inRule('cpu(>50)'), 'Put a comma after the operator'],
    [inRule('cpu(gt)'), 'needs a threshold'],
    [inRule('cpu(5+1/soon)'), 'takes a duration'],
    [inRule('name(a,)'), 'this argument is empty'],
    [inRule('name((?=a))'), 'bad pattern'],
    [inRule("name('a) log"), 'quote is never closed'],
    [inRule('name(a log'), '"(" is never closed'],
    [inRule('name(x) kill(9)'), 'write signal(KILL)'],
    [inRule('name(x) kill(-TERM)'), 'write signal(TERM)'],
    [inRule('name(x) kill($pid)'), 'take no variables'],
    [inRule('restart(/etc/$name)'), 'take no variables'],
    [inRule('restart(a; b > c)'), 'without a shell'],
    [inRule('name(x) signal(HPU)'), 'Did you mean HUP?'],
    [inRule('nice(-5)'), 'from 0 to 19'],
    [inRule('mail(a b)'), 'not a recipient'],
    [inRule('mail(-oQ/tmp)'), 'not a recipient'],
    [inRule('mail($usr)'), 'Did you mean $user?'],
    [inRule('mcons(loud)'), 'Choose from info, warn, alert'],
    [inRule('log and log'), 'Leave it out'],
    [inRule('cpu(5) or'), 'expected a test or an action'],
    [inRule('[ log'), 'expected "]"'],
    [inRule(`${'{'.repeat(5000)} log ${'}'.repeat(5000)}`), 'nest more than 64'],
    [`${ruleset('daemon', 'log(M)')} Message M <<EOF $cmd EOF`, 'no variable $cmd in a daemon ruleset'],
    [ruleset('file', 'name(/a) kill'), 'needs a target'],
    [ruleset('file', 'name(etc/passwd) log'), 'not a full path'],
    [ruleset('service', 'name(host:99999) log'), 'does not name a service'],
    [ruleset('proces', 'log'), 'Did you mean process?'],
    ['Ruleset(a) { Rule { log } }', 'has no collector'],
    ['Ruleset(a) collector(user) { Rule { log }', 'never closed'],
    ['Rulset(a) collector(user) { Rule { log } }', 'Did you mean Ruleset?'],
    ['Rule { log }', 'in no ruleset'],
    [`${inRule('log')} }`, 'but found "}"'],
    [inRule('log') + inRule('log'), 'already used on line 1'],
    ['Message M <<EOF\ntext\n', 'never ends'],
    ['config { evry(5s) }', 'Did you mean every?'],
    ['config { every(0) }', 'too short'],
    ['config { ratelimit(5) }', 'needs 2 arguments'],
    ['config { smtp(mail.example.org) }', 'Write smtp://'],
    ['Contact(a) { resolved }', 'leads nowhere'],
    ['Contact(a) { page(slak(env:X)) }', 'Did you mean slack?'],
    ['Protect { name(x) kill }', 'only tests'],
    ['Protect { size(+1M) }', 'cannot see growth'],
    ['Protect { cpu(5) for(1m) }', 'has no memory'],
    ['Ruleset(r) collector(process) { Rule { not log } }', 'log is not a test'],
    ['Ruleset(r) collector(process) { Rule { not { cpu(5) } log } }', 'before one test'],
    ['Ruleset(r) collector(system) { Rule { during(mon-fry) } }', 'Did you mean fri?'],
    ['Ruleset(r) collector(system) { Rule { during(8-18) } }', 'as in 08:00-18:00'],
    ['Ruleset(r) collector(system) { Rule { strikes(3, 1d) } }', 'the system collector has no strikes'],
    ['Ruleset(r) collector(user) { Rule { strikes(ge, 3) } }', 'strikes(ge, 3, 1d)'],
    ['Ruleset(r) collector(filesystem) { Rule { fullin(4h) } }', 'Write fullin(lt, 4h)'],
    ['Ruleset(r) collector(system) { Rule { pressure(disk, 5) } }', 'Choose from cpu, memory, io'],
    ['Ruleset(r) collector(file) { Rule { name(/a) mode(648) } }', 'is not a mode'],
    ['Ruleset(r) collector(system) { Rule { run(/bin/x -f) } }', 'need commas'],
    ['Ruleset(r) collector(system) { Rule { run($name) } }', 'take no variables'],
    ['Ruleset(r) collector(system) { Rule { run(x, $delta) } }', 'cannot take $delta'],
    ['Collector(process) { command(x) }', 'a built-in collector'],
    ['Collector(c) { format(json) }', 'either a command or a module'],
    ['Collector(c) { command(x) format(yaml) }', 'there is no format'],
    ['Collector(c) { command(x | y) }', 'without a shell'],
    ['Collector(c) { command(x) timeout(5m) }', 'too long'],
    ['Collector(c) { command(x) } Ruleset(r) collector(c) { Rule { value(a, gt, 5M, +1h) } }', 'different kinds'],
    ['Test(t) { 0 system', 'never closed'],
  ])('%#', (text, expected) => {
    expect(said(text)).toEqual([expect.stringContaining(expected)]);
    expect(checkRulesText(text).program).toBeUndefined();
  });
});

test('a syntax error in one rule hides nothing in the next', () => {
  const { diagnostics } = checkRulesText(ruleset('process', 'name(a log', 'or log', 'cup(1) siz(2)', '[ log', 'log'));
  expect(diagnostics.map(({ line, column }) => `${line}:${column}`)).toEqual(['2:12', '3:8', '4:8', '4:15', '5:14']);
});

describe('warnings', () => {
  test.each([
    [inRule('mail(NONE, ops)'), 'standard report will go out'],
    [inRule('cpu(90) kill'), 'selects no user or name'],
    [inRule('name(.*) signal(STOP)'), 'selects no user or name'],
    [inRule('name(a) or cpu(90) kill'), 'selects no user or name'],
    [inRule('[user(a)] kill'), 'selects no user or name'],
    [ruleset('file', 'size(1) log'), 'names no file'],
    [`${inRule('log')} Ruleset(slow) collector(process) every(1h) { Rule { log } }`, 'will run every 30s'],
    ['', 'has no rules'],
  ])('%#', (text, expected) => {
    expect(said(text)).toEqual([expect.stringMatching(new RegExp(`^warning: .*${expected}`))]);
  });

  test.each([
    ['user(!root) cpu(90) kill'],
    ['name(a) or user(b) kill'],
    ['user(root)', 'time(6h) kill'],
    ['kill(/run/x.pid)'],
  ])('none for %s', (...rules) => {
    expect(said(ruleset('process', ...rules))).toEqual([]);
  });
});

test('a diagnostic shows no secret', () => {
  const text = `config { smtp(smtp://u:hunter2@m/x) smtppassword(hunter2) }
    Contact(a) { page(https://hooks.slack.com/services/hunter2, pagerduty(hunter2), oops!) }`;
  const shown = checkRulesText(text).diagnostics.map((one) => formatDiagnostic('f', one));
  expect(shown).toHaveLength(4);
  expect(shown.join()).not.toContain('hunter2');
});

test('a rule keeps its identity when it moves or is respelled, and its label when it is edited', () => {
  const rules = (text) => programOf(text).rulesets[0].rules;
  const [moved] = rules(ruleset('process', 'log', 'PCT( >, 50% )\n Nice(10)')).slice(1);
  expect(moved.id).toBe(ruleOf('cpu(50) nice').id);
  expect(moved.id).not.toBe(ruleOf('cpu(51) nice').id);
  expect(new Set(rules(ruleset('process', 'log', 'log')).map(({ id }) => id)).size).toBe(2);
  const [before, after] = [50, 60].map(
    (n) => rules(`Ruleset(r) collector(process) { Rule(hot) { cpu(${n}) log } }`)[0],
  );
  expect([after.id === before.id, after.fingerprint === before.fingerprint]).toEqual([true, false]);
});

test('only the files of rules that watch for changes need hashes', () => {
  const { hashed } = needsOf(programOf(ruleset('file', 'name(/big) size(1) log', 'name(/small) md5 log')), 'file');
  expect(hashed.map(({ patterns }) => patterns[0].text)).toEqual(['/small']);
});

test('numbers, sizes and durations print briefly', () => {
  expect([98.5, 51, 2.04, -0.01].map(units.percent.format)).toEqual(['98.5', '51', '2', '-0.01']);
  expect([512, 1.5 * 2 ** 30, 2 ** 20 - 1, -2048].map(units.size.format)).toEqual(['512', '1.5G', '1M', '-2K']);
  expect([0, 0.25, 59.99, 21_900, 21_601, 90_000].map(units.duration.format)).toEqual([
    '0s',
    '250ms',
    '1m',
    '6h5m',
    '6h',
    '1d1h',
  ]);
});

test.each([
  ['process', 'uid(0) log', 'this means over 0'],
  ['daemon', 'restart(x) or { for(5m) log }', 'never begins to count'],
])('a %s rule that cannot mean what it says gets a warning: %s', (collector, rule, warning) => {
  expect(said(`Ruleset(r) collector(${collector}) { Rule { ${rule} } }`)).toEqual([expect.stringContaining(warning)]);
});
