import { expect, test } from 'vitest';
import { cycles, fleetRig, siteRule, sites } from '../../../test/support/fleet-rig.ts';
import { MINUTE } from '../../../test/support/rig.ts';

const LIMITED = siteRule('restart(web)', 'fleetlimit(2, 10m)');
const distinct = (fleet) => [...new Set(fleet.asked())].join('');

test('the rule is stopped on every host, the administrator is told, and the next notifier keeps it so', async () => {
  const fleet = await fleetRig(LIMITED);
  await cycles(fleet, 0, 'ddd');
  expect(fleet.troubles()).toEqual([
    'site has been stopped by fleetlimit(2, 10m), after repairs on 2 hosts: a, b. It repairs no host until it is edited, or "sysranger reset site" is run.',
  ]);
  await fleet.takeOver();
  await fleet.reload(`# Only a comment.\n${LIMITED}`);
  await cycles(fleet, 100, 'ddd');
  expect([fleet.asked(), fleet.lastOf('a').held]).toEqual([['a', 'b'], 'limit']);
  expect(fleet.status().stopped).toMatchObject([
    { host: 'fleet', text: expect.stringContaining('site has been stopped') },
  ]);
});

test.each([
  ['reset', (fleet) => fleet.resets.put('site', { rule: 'site', id: '1' }, 0)],
  ['an edit', (fleet) => fleet.reload(LIMITED.replace('restart(web)', 'restart(nginx)'))],
])('%s lets it go on, up to the limit again', async (_, lift) => {
  const fleet = await fleetRig(LIMITED);
  await cycles(fleet, 0, 'ddduu');
  await lift(fleet);
  await cycles(fleet, 1, 'uudu');
  expect([distinct(fleet), fleet.status().stopped, fleet.status().faults]).toEqual(['abc', [], []]);
  await cycles(fleet, 2, 'uuudd');
  expect([distinct(fleet), fleet.status().stopped.length]).toEqual(['abcd', 1]);
});

test('an evaluator that has not been given the edit still finds the rule stopped', async () => {
  const fleet = await fleetRig(LIMITED);
  await cycles(fleet, 0, 'ddd');
  await fleet.reload(LIMITED.replace('restart(web)', 'restart(nginx)'), ['notifier']);
  await cycles(fleet, 1, 'uud');
  expect(distinct(fleet)).toBe('ab');
});

test('commands that are not yet answered count, but only repairs that were made stop the rule', async () => {
  const fleet = await fleetRig(LIMITED, () => undefined);
  await cycles(fleet, 0, 'ddd');
  expect([distinct(fleet), fleet.lastOf('c').held]).toEqual(['ab', 'waiting']);
  await fleet.reply(fleet.commands[0], 'protected');
  await cycles(fleet, 1, 'uud');
  expect([distinct(fleet), fleet.troubles()]).toEqual(['abc', []]);
});

test('a command that has expired counts as a repair', async () => {
  const fleet = await fleetRig(LIMITED, () => undefined);
  await cycles(fleet, 0, 'ddu');
  await cycles(fleet, 8, '--d');
  expect([distinct(fleet), fleet.lastOf('c').held]).toEqual(['ab', 'limit']);
});

test('a host whose repair has long been in effect does not stop the rule', async () => {
  const fleet = await fleetRig(LIMITED, ({ host }) => (host === 'c' ? 'repeat' : 'done'));
  await cycles(fleet, 0, 'uud', 'ddd', 'uud');
  expect(fleet.troubles()).toEqual([]);
});

test('time in which no notifier ran does not make a repair older', async () => {
  const fleet = await fleetRig(LIMITED);
  await cycles(fleet, 0, 'ddu');
  fleet.clock.stall(60 * MINUTE);
  await fleet.takeOver();
  await cycles(fleet, 121, 'uud');
  expect(distinct(fleet)).toBe('ab');
});

test('a rule that has killed a daemon still starts it, although another host has stopped the rule meanwhile', async () => {
  const rules = siteRule('kill(name web) restart(web)', 'fleetlimit(1, 10m)').replace('name web', 'web');
  const fleet = await fleetRig(rules, ({ at }) => (at % MINUTE === 0 ? 'done' : undefined));
  await cycles(fleet, 0, 'du', 'dd');
  expect(fleet.status().stopped).toHaveLength(1);
  await fleet.reply(fleet.commands.at(-1), 'done');
  expect(fleet.commands.map(({ host, place }) => host + place)).toEqual(['a0', 'a1', 'a0', 'a1']);
});

test('rules with atmost, and what follows recovered, are not counted', async () => {
  const fleet = await fleetRig(siteRule('atmost(3) restart(web)', 'fleetlimit(1, 10m)'));
  await cycles(fleet, 0, 'ddd');
  const other = await fleetRig(siteRule('mail(ops) recovered run(/bin/resume)', 'fleetlimit(1, 10m)'));
  await cycles(other, 0, 'ddd', 'uuu', 'uuu', 'uuu');
  expect([distinct(fleet), distinct(other)]).toEqual(['abc', 'abc']);
});

test('only a command under a budget says that it is', async () => {
  const marks = [];
  for (const rules of [LIMITED, siteRule('atmost(1) restart(web)'), siteRule('restart(web)')]) {
    const fleet = await fleetRig(rules);
    await cycles(fleet, 0, 'd');
    marks.push(fleet.commands[0].isBudgeted);
  }
  expect(marks).toEqual([true, true, undefined]);
});

test('without fleetlimit, the administrator is told once of repairs on more than 10 hosts in 10 minutes', async () => {
  const fleet = await fleetRig(siteRule('restart(web)'));
  await fleet.feed(0, 'service', sites('d'.repeat(10)));
  await fleet.feed(10 * MINUTE, 'service', sites(`${'u'.repeat(10)}${'d'.repeat(10)}`));
  expect(fleet.troubles()).toEqual([]);
  await fleet.feed(11 * MINUTE, 'service', sites('d'.repeat(20)));
  expect(fleet.troubles()).toEqual([expect.stringMatching(/^site has made repairs on more than 10 hosts within 10m/)]);
  expect(fleet.asked()).toHaveLength(40);
});
