import { expect, test } from 'vitest';
import { fleetRig } from '../../../test/support/fleet-rig.ts';
import { HOUR, START } from '../../../test/support/rig.ts';

const rules = (timer = '', heading = '') =>
  `Ruleset(people) collector(user) ${heading} { Rule { cpu(gt,80) ${timer} strikes(ge,1,1h,fleet) log } }`;

/** Each host has a letter for each half minute: ann is (b)usy or (i)dle, or (-) there is no snapshot. Returns her strikes. */
async function strikes(text, byHost, more = () => ({})) {
  const fleet = await fleetRig(text);
  for (let cycle = 0; cycle < Math.max(...Object.values(byHost).map(({ length }) => length)); cycle++) {
    const present = Object.entries(byHost).filter(([, states]) => /[bi]/.test(states[cycle] ?? ''));
    const instances = present.map(([host, states]) => [host, [{ name: 'ann', cpu: states[cycle] === 'b' ? 100 : 0 }]]);
    await fleet.feed(cycle * 30_000, 'user', Object.fromEntries(instances), (host) => more(host, cycle * 30_000));
  }
  return Math.max(
    ...fleet.records.flatMap(({ because = [] }) => Number(/fleet\) at (\d+)/.exec(because.join())?.[1] ?? 0)),
  );
}

test.each([
  ['one after another on three hosts', 3, { a: 'biiiiii', b: 'iibiiii', c: 'iiiibii' }],
  ['twice on one host', 2, { a: 'biibii' }],
  ['on three hosts at once', 1, { a: 'bbbiii', b: 'ibbbii', c: 'iibbbi' }],
  ['twice on one host, during one long offence on another', 1, { a: 'bbbbbbb', b: 'ibiibii' }],
  ['on a host that then went silent, and later on another', 1, { a: 'b', b: 'iiiiiiiiiiib' }],
  ['first seen after a pause, in which there was one elsewhere', 1, { a: 'iibbiiiii', b: 'i------bb' }],
  ['well after a pause, in which there was one elsewhere', 2, { a: 'iibbiiiiiiiii', b: 'i------iiiiib' }],
  ['over an hour apart', 1, { a: 'bi', b: `${'i'.repeat(125)}b` }],
])('offences %s are %i', async (_, count, byHost) => expect(await strikes(rules(), byHost)).toBe(count));

test('an offence begins before its timer has passed, so it overlaps one that ended meanwhile', async () => {
  expect(await strikes(rules('for(2m)'), { a: 'bbbbbbiiiii', b: 'iiiibbbbbbb' })).toBe(1);
  expect(await strikes(rules('for(2m)'), { a: 'bbbbbbiiiiiii', b: 'iiiiiiibbbbbb' })).toBe(2);
});

test.each([
  [1, { a: 'bbbiii', b: 'ibbbii' }],
  [2, { a: 'biiiii', b: 'iiibii' }],
])('a host whose clock is hours wrong changes nothing: %i', async (count, byHost) => {
  for (const skew of [-5 * HOUR, 5 * HOUR]) {
    const skewed = (host, after) => (host === 'b' ? { at: new Date(START + skew + after) } : {});
    expect(await strikes(rules(), byHost, skewed)).toBe(count);
  }
});

test('only the hosts that the ruleset covers count', async () => {
  expect(await strikes(rules('', 'host(a, c)'), { a: 'biiiii', b: 'iibiii', c: 'iiiibi' })).toBe(2);
});
