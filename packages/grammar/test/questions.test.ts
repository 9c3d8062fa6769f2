import { expect, test } from 'vitest';
import { checkRulesText } from '../src/index.ts';

const check = (collector, rules) =>
  checkRulesText(
    `Contact(admin) { mail(root) } Ruleset(r) collector(${collector}) { ${rules
      .split(' ; ')
      .map((rule) => `Rule { ${rule} }`)
      .join('\n')} }`,
  );

test.each([
  ['process', 'user(!root) mem(gt,50) kill', 'about the whole host', 'largest(size) kill'],
  ['process', 'user(!root) kill cpu(gt,80)', 'kill happens before cpu(gt,80)', 'Write cpu(gt,80) kill'],
  ['process', 'user(ann) nice cpu(gt,80) log', 'nice happens before', 'Write cpu(gt,80) nice'],
  ['process', 'user(ann) for(10m) cpu(gt,80) kill', 'a single snapshot', 'Write cpu(gt,80) for(10m)'],
  ['process', 'user(root postgres)', 'one pattern with a space', 'user(root, postgres)'],
  ['filesystem', 'pct(gt,80) mail(admin) ; pct(gt,95) page(admin)', 'never reached', 'stricter rule first'],
  [
    'process',
    'user(ann) cpu(gt,80) for(5m) mail(admin) ; user(ann) cpu(gt,80) for(30m) kill',
    'never reached',
    'continue',
  ],
  ['process', 'user(ann) or user(bo) ; user(bo) cpu(gt,80) log', 'never reached', 'continue'],
  ['process', '{ time(gt,2h) log } or { time(gt,4h) mail(admin) }', 'branch is never reached', 'stricter branch first'],
  [
    'daemon',
    'name(x) number(lt,1) restart(x) mail(admin) or page(admin)',
    'a notice always succeeds',
    '{ restart(x) mail(admin) } or page(admin)',
  ],
  ['process', 'test(id -nG $user) log', 'an empty $user', 'member(GROUP)'],
  ['system', 'page(admn)', 'no contact admn', 'Did you mean admin?'],
  ['filesystem', 'pct(gt,190) log', 'pct is from 0 to 100', 'threshold'],
  ['system', 'mem(gt,100) log', 'never passes', 'threshold'],
  ['user', 'name(ann) number(lt,1) log', 'at least 1', 'not listed'],
  ['process', 'cpu(gt,90) cpu(lt,80) log', 'never passes after cpu(gt,90)', 'cpu(gt,90) or cpu(lt,80)'],
  ['process', 'name(a) name(b) log', 'never passes after name(a)', 'name(a, b)'],
  ['file', 'name(/a) missing age(gt,1d) log', 'never passes after missing', 'missing or age(gt,1d)'],
  ['file', 'name(/a) match(ERROR, 10, 5m) log', 'any line with "10"', 'match(ERROR) count(ge, 10, 5m)'],
  ['service', 'name(http://a/) down not status(eq,401) log', 'never fires for it', 'Rule { status(eq,401) }'],
  ['service', 'name(a:1) down count(ge,10,1m) log', 'from 1 to 3', 'window'],
  ['user', 'name(!root) number(gt,500) kill', "over killlimit's 20", 'throttle(tasks'],
  ['filesystem', 'name(/data/) pct(gt,90) log', 'no mount point', 'Write /data.'],
  ['process', 'state(zombie) log', 'no process has the state', 'capital letter'],
])('%s: %s is questioned, and still runs', (collector, rules, message, hint) => {
  const { program, diagnostics } = check(collector, rules);
  expect(program).toBeDefined();
  expect(diagnostics).toMatchObject([
    { severity: 'warning', message: expect.stringContaining(message), hint: expect.stringContaining(hint) },
  ]);
});

test.each([
  ['process', 'user(!root) mem(gt,95) size(gt,1G) largest(size) kill'],
  ['process', 'name(leaky) mem(gt,95) kill'],
  ['process', 'user(ann) cpu(gt,800) log for(5m) kill'],
  ['process', 'name(x) for(1h) log'],
  ['process', 'group(domain users) name(Web Content) log'],
  ['process', 'test(for name in a b; do [ -e $name ] || exit 1; done; [ -d $HOME ]) log'],
  ['filesystem', 'pct(gt,95) page(admin) ; pct(gt,80) mail(admin)'],
  ['filesystem', 'pct(gt,80) mail(admin) continue ; pct(gt,95) page(admin)'],
  ['filesystem', 'pct(gt,80+1) mail(admin) ; pct(gt,95) page(admin)'],
  ['filesystem', 'pct(gt,80) for(30m) mail(admin) ; pct(gt,95) for(5m) page(admin)'],
  ['filesystem', 'pct(gt,95) for(5m) page(admin) ; pct(gt,80) for(30m) pct(gt,96) mail(admin)'],
  ['filesystem', 'name(/data) log ; name(/data) missing page(admin)'],
  ['daemon', 'name(x) number(lt,1) { restart(x) mail(admin) } or page(admin)'],
  ['file', 'name(/a) match(500, 502) log'],
  ['service', 'name(http://a/) down status(eq,500) log'],
  ['user', 'name(!root) number(gt,500) kill(largest size) mail(ann)'],
])('%s: %s is not', (collector, rules) => {
  expect(check(collector, rules).diagnostics).toEqual([]);
});

test.each([
  ['filesystem', 'pct(gt,90) unless(nobody) log', 'there is no rule "nobody"'],
  ['filesystem', 'pct(gt,90) unless(r) log', 'would hold back itself'],
  ['filesystem', 'pct(gt,90) { log recovered log }', 'at its top level'],
  ['filesystem', 'pct(gt,90) log recovered pct(lt,50) log', 'only actions can follow'],
  ['filesystem', 'pct(gt,90) log recovered', 'no action follows'],
  ['process', 'largest(size) smallest(cpu) log', 'only once'],
  ['process', 'largest(name) log', 'no measure "name"'],
  ['process', 'user(a) kill(largest size)', 'no processes to choose from'],
  ['user', 'throttle(for=1h)', 'limits nothing'],
  ['user', 'throttle(cpu=2)', 'needs a per cent sign'],
  ['user', 'average(cpu, 10m, gt, +5) log', 'cannot compare growth'],
])('%s: %s is an error', (collector, rules, message) => {
  const errors = check(collector, rules).diagnostics.filter(({ severity }) => severity === 'error');
  expect(errors).toMatchObject([{ message: expect.stringContaining(message) }]);
});

test('a cycle of unless through other rules is an error', () => {
  const rule = (name, cause) => `Rule(${name}) { name(/${name}) unless(${cause}) log }`;
  const { diagnostics } = checkRulesText(
    `Ruleset(r) collector(filesystem) { ${rule('a', 'b')} ${rule('b', 'c')} ${rule('c', 'a')} ${rule('d', 'a')} }`,
  );
  expect(diagnostics.map(({ message }) => /(\w) would hold back itself/.exec(message)[1])).toEqual(['a', 'b', 'c']);
});
