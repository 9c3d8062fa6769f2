import { expect, test } from 'vitest';
import { checkRulesText } from '../src/index.ts';

/** Rules are separated by " ; ". */
function check(collector, rules) {
  const body = rules.split(' ; ').map((rule) => `Rule { ${rule} }`);
  return checkRulesText(`Ruleset(r) collector(${collector}) { ${body.join('\n')} }`);
}

test.each([
  ['process', 'user(!root) mem(gt,95) largest(size) kill', 'size(gt,1G)'],
  ['process', 'user(!root) mem(gt,95) largest(size) signal(KILL)', 'size(gt,1G)'],
  ['process', 'user(!root) mem(gt,95) largest(size) signal(STOP)', 'size(gt,1G)'],
  ['process', 'user(!root) mem(gt,95) largest(size) { kill log } or page(root) dryrun', 'size(gt,1G)'],
  ['process', 'user(!root) loadavg(gt,20) largest(cpu) kill', 'cpu(gt,50)'],
  ['process', 'user(!root) loadavg(gt,20) largest(pct) kill', 'cpu(gt,50)'],
  ['process', 'user(!root) numprocs(gt,9000) largest(threads) signal(TERM)', 'threads(gt,100)'],
  ['process', 'user(!root) size(gt,0) largest(size) kill', 'size(gt,1G)'],
  ['process', 'user(!root) size(lt,8G) largest(size) kill', 'size(gt,1G)'],
  ['process', 'user(!root) not size(gt,8G) largest(size) kill', 'size(gt,1G)'],
  ['process', 'user(!root) time(gt,1m) largest(size) kill', 'size(gt,1G)'],
  ['process', 'user(!root) size(gt,1G) or mem(gt,99) largest(size) kill', 'size(gt,1G)'],
  ['process', 'user(!root) [ size(gt,1G) log ] largest(size) kill', 'size(gt,1G)'],
  ['process', 'user(ann) size(lt,1G) ; user(!root) largest(size) kill', 'size(gt,1G)'],
  ['process', 'size(lt,1G) log continue ; user(!root) largest(size) kill', 'size(gt,1G)'],
  ['user', 'name(!root) mem(gt,95) largest(size) kill(largest size)', 'size(gt,1G)'],
  ['user', 'name(!root) mem(gt,95) kill(largest size)', 'size(gt,1G)'],
  ['daemon', 'name(x) loadavg(gt,9) signal(STOP, largest cpu)', 'cpu(gt,50)'],
])('%s: %s has no floor, and still runs', (collector, rules, floor) => {
  const { program, diagnostics } = check(collector, rules);
  expect(program).toBeDefined();
  expect(diagnostics).toMatchObject([
    { severity: 'warning', message: expect.stringContaining('no floor'), hint: expect.stringContaining(floor) },
  ]);
});

test.each([
  ['process', 'user(!root) mem(gt,95) size(gt,1G) largest(size) kill'],
  ['process', 'user(!root) mem(gt,95) largest(size) size(gt,1G) kill'],
  ['process', 'user(!root) not size(lt,1G) largest(size) kill'],
  ['process', 'user(!root) size(gt,+1G/1m) largest(size) kill'],
  ['process', 'user(!root) ratio(size, memtotal, gt, 5%) largest(size) kill'],
  ['process', 'user(!root) average(cpu, 5m, gt, 80) largest(cpu) kill'],
  ['process', 'user(!root) size(gt,8G) or { size(gt,1G) mem(gt,99) } largest(size) kill'],
  ['process', 'user(root) or size(lt,1G) ; mem(gt,95) largest(size) kill'],
  ['process', 'user(!root) mem(gt,95) largest(size) log'],
  ['process', 'user(!root) loadavg(gt,20) largest(cpu) nice'],
  ['process', 'name(x) largest(size) signal(USR1)'],
  ['process', 'name(x) numprocs(gt,900) largest(age) kill'],
  ['user', 'name(!root) rss(gt,8G) largest(size) kill(largest size)'],
  ['user', 'name(!root) size(gt,64G) kill(largest size)'],
])('%s: %s needs no warning', (collector, rules) => {
  expect(check(collector, rules).diagnostics).toEqual([]);
});
