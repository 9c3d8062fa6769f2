import { expect, test } from 'vitest';
import { ruleset } from '../../../test/support/rig.ts';
import { actionsAfter, checkRulesText } from '../src/index.ts';

const RULE = ruleset('daemon', 'name(x) number(lt,1) restart(x)');
const said = (text) =>
  checkRulesText(text).diagnostics.map(({ severity, message, hint }) => `${severity}: ${message}. ${hint}`);

test.each([
  [ruleset('daemon', 'name(/run/x.pid) number(lt,1) restart(x)'), /^error: .*a pid file.*pidfile\(\/run\/x.pid\)/],
  [ruleset('daemon', 'name(/usr/sbin/x) number(lt,1) restart(x)'), /^warning: .*a path.*exe\(\/usr\/sbin\/x\)/],
  [ruleset('process', 'name(/usr/sbin/x) log'), /^warning: .*Write exe/],
  [ruleset('process', 'user(nobody) kill restart(/opt/x)'), /^warning: .*as root.*start\(\/opt\/x\) as\(USER\)/],
  [ruleset('user', 'name(nobody) signal(TERM) restart(x -d)'), /^warning: .*as root/],
  [
    `Daemon(x) { start(/opt/x) } ${ruleset('process', 'user(!root) kill restart(x)')}`,
    /^warning: .*Add as\(USER\) to Daemon\(x\)/,
  ],
  [`Daemon(x) { name(x) user(shop) start(/opt/x) } ${RULE}`, /^warning: this starts the daemon as root/],
  [`Daemon(x) { user(!root) } ${RULE}`, /^error: this selects nearly every process/],
  [`Daemon(x) { cmd(.*) } ${RULE}`, /^error: this selects nearly every process/],
  [`Daemon(x) { as(shop) } ${RULE}`, /^error: as has no effect/],
  [`Daemon(x) { pidfile(x.pid) } ${RULE}`, /^error: "x.pid" is not a full path/],
  [`Daemon(x) { pidfiel(/run/x.pid) } ${RULE}`, /^error: .*Did you mean pidfile/],
  [`Daemon(x) { start(/a) start(/b) } ${RULE}`, /^error: this daemon already has its start/],
  [`Daemon(x) { start(/opt/x > /log) } ${RULE}`, /^error: .*without a shell/],
  [`Daemon(x) { start(/opt/x) env(PORT 80) } ${RULE}`, /^error: this does not set a variable/],
  [`Daemon(x) { } Daemon(X) { } ${RULE}`, /^error: the name X is already used/],
  [`Deamon(x) { } ${RULE}`, /^error: .*Did you mean Daemon/],
])('%s', (text, wanted) => expect(said(text)).toEqual([expect.stringMatching(wanted)]));

test.each([
  ruleset('process', 'user(root) kill restart(/opt/x)'),
  ruleset('process', 'user(nobody) kill restart(x)'),
  ruleset('daemon', 'name(kworker/.*) log'),
  `daemon(x) { NAME(x) user(shop) start(/opt/x) as(root) } ${RULE}`,
  `${RULE} Daemon(x) { pidfile(/run/x.pid) start(/opt/x) as(shop) env(A=1) env(B=2) }`,
])('nothing is wrong with %s', (text) => expect(said(text)).toEqual([]));

test.each([
  ['kill restart(x) or page(a)', true, ['restart(x)', 'page(a)']],
  ['kill restart(x)', false, []],
  ['kill or restart(x)', true, []],
  ['kill or restart(x) log', false, ['restart(x)', 'log']],
  ['[kill] restart(x)', false, ['restart(x)']],
  ['{ kill log } or page(a)', false, ['page(a)']],
])('in %s, a kill that gives %s leads to %s', (text, succeeded, wanted) => {
  const [{ body, actions }] = checkRulesText(ruleset('process', `name(x) ${text}`)).program.rulesets[0].rules;
  expect(actionsAfter(body, 0, succeeded).map((place) => actions[place].source)).toEqual(wanted);
});
