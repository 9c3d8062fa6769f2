import { describe, expect, test } from 'vitest';
import { cycles, fleetRig, siteRule, sites } from '../../../test/support/fleet-rig.ts';
import { MINUTE, SECOND, START } from '../../../test/support/rig.ts';
import { addSilence, NO_RULE } from '../src/index.ts';

const ROLLING = siteRule('atmost(1) restart(web) or page(ops)');
const DRAIN = siteRule('atmost(1) run(/bin/drain) recovered run(/bin/resume)');
const distinct = (fleet) => [...new Set(fleet.asked())].join('');

test('the host that has waited longest goes next, although another asks first', async () => {
  const fleet = await fleetRig(ROLLING);
  await cycles(fleet, 0, 'duu', 'dud', 'ddd');
  expect(fleet.lastOf('b')).toMatchObject({
    held: 'waiting',
    detail: 'atmost(1): a has the turn, and c is next of 2 waiting',
  });
  expect(fleet.status().turns).toMatchObject([
    { rule: 'site', atmost: 'atmost(1)', holders: [{ host: 'a' }], waiting: [{ host: 'c' }, { host: 'b' }] },
  ]);
  await cycles(fleet, 3, 'udd');
  expect(distinct(fleet)).toBe('ac');
  await cycles(fleet, 4, 'udu', 'udu', 'uuu');
  expect([distinct(fleet), fleet.letters, fleet.status().turns]).toEqual(['acb', [], []]);
});

describe('a host keeps its turn', () => {
  test.each([
    ['while it is unknown', ['?d', '?d', '?d']],
    ['while it is silent', Array(20).fill('-d')],
  ])('%s', async (_, states) => {
    const fleet = await fleetRig(ROLLING);
    await cycles(fleet, 0, 'dd', ...states);
    expect(distinct(fleet)).toBe('a');
    await cycles(fleet, 30, 'ud');
    expect(distinct(fleet)).toBe('ab');
  });

  test('through a cut snapshot', async () => {
    const fleet = await fleetRig(ROLLING);
    await cycles(fleet, 0, 'dd');
    await fleet.feed(MINUTE, 'service', sites('ud'), () => ({ facts: { cut: 'too many' } }));
    expect(distinct(fleet)).toBe('a');
  });

  test('while an exemption only hides its fault', async () => {
    const fleet = await fleetRig(ROLLING.replace('Rule(site)', 'Rule { option(paused) } Rule(site)'));
    await cycles(fleet, 0, 'dd');
    for (let cycle = 1; cycle < 8; cycle++)
      await fleet.feed(cycle * 30_000, 'service', sites('dd'), (host) => ({
        facts: { options: host === 'a' ? { paused: '' } : {} },
      }));
    expect(distinct(fleet)).toBe('a');
  });

  test('while its repair runs, and until a snapshot from after that', async () => {
    const fleet = await fleetRig(ROLLING, () => undefined);
    await cycles(fleet, 0, 'dd', 'ud');
    await fleet.clock.advanceTo(START + 61 * SECOND);
    await fleet.reply(fleet.commands[0], 'done');
    await cycles(fleet, 2, 'ud');
    expect(distinct(fleet)).toBe('a');
    await cycles(fleet, 3, 'ud');
    expect(distinct(fleet)).toBe('ab');
  });

  test('after its command has expired, until a late start would have ended', async () => {
    const fleet = await fleetRig(ROLLING, () => undefined);
    await cycles(fleet, 0, 'dd', ...Array(9).fill('-d'));
    expect(fleet.records.find(({ host }) => host === 'a').held).toBe('expired');
    await cycles(fleet, 10, 'ud', 'ud');
    expect(distinct(fleet)).toBe('a');
    await cycles(fleet, 12, 'ud', 'ud');
    expect(distinct(fleet)).toBe('ab');
  });

  test.each([
    ['interrupted', 'a', 'ab'],
    ['expired', 'ab', 'ab'],
  ])('after many answers of "%s", only while a program could still run', async (result, atOnce, afterAMinute) => {
    const fleet = await fleetRig(ROLLING, () => result);
    await cycles(fleet, 0, ...Array(10).fill('dd'), 'ud');
    expect(distinct(fleet)).toBe(atOnce);
    await cycles(fleet, 11, 'ud', 'ud', 'ud');
    expect(distinct(fleet)).toBe(afterAMinute);
  });

  test('under the next notifier, which also knows who is next', async () => {
    const fleet = await fleetRig(ROLLING);
    await cycles(fleet, 0, 'dud');
    await fleet.takeOver();
    await cycles(fleet, 1, 'ddd', 'udd');
    expect(distinct(fleet)).toBe('ac');
  });

  test.each([
    ['a rule with a label', '(site)', (text) => text.replace('page', 'mail')],
    ['a rule without one', '', (text) => text.replace('page', 'mail')],
    ['its repair', '', (text) => text.replace('(web) or', '(nginx) or')],
    ['its label', '(site)', (text) => text.replace('Rule(site)', 'Rule(front)')],
    ['the name of its ruleset', '(site)', (text) => text.replace('Ruleset(web)', 'Ruleset(www)')],
    ['its groups', '(site)', (text) => text.replace('atmost(1)', 'atmost(1, per=rack)')],
  ])('through an edit of %s', async (_, label, edit) => {
    const rules = siteRule('atmost(1) restart(web) or page(ops)', '', label);
    const fleet = await fleetRig(rules);
    await cycles(fleet, 0, 'ud');
    await fleet.reload(edit(rules), ['notifier']);
    await cycles(fleet, 1, 'dd');
    await fleet.reload(edit(rules), ['evaluator']);
    await cycles(fleet, 2, 'dd', 'dd');
    expect(distinct(fleet)).toBe('b');
    await cycles(fleet, 4, 'du', 'du');
    expect(distinct(fleet)).toBe('ba');
  });

  test('when its clock is set back, and no longer', async () => {
    const fleet = await fleetRig(ROLLING);
    await cycles(fleet, 0, 'dd');
    const behind = (after) => (host) => (host === 'a' ? { at: new Date(START - 3600_000 + after) } : {});
    for (const after of [30_000, 60_000]) await fleet.feed(after, 'service', sites('ud'), behind(after));
    expect(distinct(fleet)).toBe('ab');
  });
});

test.each(['(site)', ''])('an evaluator whose rule%s still lacks atmost gets the turns all the same', async (label) => {
  const fleet = await fleetRig(siteRule('restart(web)', '', label));
  await fleet.reload(siteRule('atmost(1) restart(web)', '', label), ['notifier']);
  await cycles(fleet, 0, 'ddd', 'ddd');
  expect(distinct(fleet)).toBe('a');
  await cycles(fleet, 2, 'udd');
  expect(distinct(fleet)).toBe('ab');
});

describe('a turn is freed', () => {
  test.each([
    ['reset', { rule: 'site' }, 'abc'],
    ['a reset of every rule', {}, 'abc'],
    ['a reset of its host', { rule: NO_RULE, turn: { host: 'a' } }, 'abc'],
    ['no reset of another host', { rule: NO_RULE, turn: { host: 'd' } }, 'ab'],
    ['no reset of another rule', { rule: 'other' }, 'ab'],
  ])('by %s', async (_, reset, asked) => {
    const fleet = await fleetRig(siteRule('atmost(2) restart(web)'));
    await cycles(fleet, 0, 'ddd');
    await fleet.resets.put('key', { ...reset, id: '1' }, 0);
    await cycles(fleet, 1, '--d');
    expect(distinct(fleet)).toBe(asked);
  });

  test('by no reset that came before it, even under the next notifier', async () => {
    const fleet = await fleetRig(ROLLING);
    await fleet.resets.put('*', { id: '1' }, 0);
    await cycles(fleet, 0, 'dd');
    await fleet.takeOver();
    await cycles(fleet, 1, '-d');
    expect(distinct(fleet)).toBe('a');
  });

  test('when its host is retired', async () => {
    const fleet = await fleetRig(ROLLING);
    await cycles(fleet, 0, 'dd');
    await fleet.retire('a');
    await cycles(fleet, 1, '-d');
    expect(distinct(fleet)).toBe('ab');
  });

  test('when the ruleset no longer covers its host, whose alert is then no longer watched', async () => {
    const fleet = await fleetRig(ROLLING.replace('collector(service)', 'collector(service) option(!old)'));
    await cycles(fleet, 0, 'dd');
    await fleet.feed(SECOND, 'host', { a: [{ name: 'a' }] }, () => ({ facts: { options: { old: '' } } }));
    await cycles(fleet, 1, '-d');
    expect(distinct(fleet)).toBe('ab');
    expect(fleet.records.find(({ action }) => action === 'resolved').text).toMatch(
      /^No longer watched.*no longer covers/,
    );
  });

  test('if the host refused the repair, and so was never touched', async () => {
    const fleet = await fleetRig(ROLLING, ({ host }) => (host === 'a' ? 'protected' : 'done'));
    await cycles(fleet, 0, 'dd', 'dd');
    expect(fleet.asked()).toEqual(['a', 'b']);
  });
});

describe('no turn is kept for a waiting host', () => {
  test('that has gone silent', async () => {
    const fleet = await fleetRig(ROLLING);
    await cycles(fleet, 0, 'ddd', ...Array(5).fill('u-d'));
    expect(distinct(fleet)).toBe('ac');
  });

  test('that has been silenced', async () => {
    const fleet = await fleetRig(ROLLING);
    await cycles(fleet, 0, 'ddd');
    await addSilence(fleet.silences, { host: 'b', until: START + 60 * MINUTE, reason: 'work', by: 'ann' }, START + 1);
    await cycles(fleet, 1, ...Array(5).fill('udd'));
    expect(distinct(fleet)).toBe('ac');
  });
});

test('a percentage is of the covered hosts of each group, rounded up', async () => {
  const fleet = await fleetRig(
    siteRule('atmost(30%, per=rack) restart(web)').replace('(service)', '(service) option(web)'),
  );
  const options = (host) => ({ facts: { options: { rack: host < 'e' ? '1' : '2', ...(host < 'h' && { web: '' }) } } });
  await fleet.feed(0, 'service', sites('uuuuuuuuuu'), options);
  await fleet.feed(MINUTE, 'service', sites('dddddddddd'), options);
  expect(distinct(fleet)).toBe('abe');
});

test('a host whose group is unknown is not repaired', async () => {
  const fleet = await fleetRig(siteRule('atmost(1, per=rack) restart(web)'));
  await fleet.feed(0, 'service', sites('d'), () => ({ facts: {} }));
  expect([fleet.asked(), fleet.lastOf('a').held]).toEqual([[], 'unknown']);
});

test('the administrator is told once who holds the turns, when a host has waited for ten minutes', async () => {
  const fleet = await fleetRig(ROLLING.replace('settle(1m)', 'repeat(1m)'));
  await cycles(fleet, 0, ...Array(20).fill('dd'));
  expect(fleet.troubles()).toEqual([]);
  await cycles(fleet, 20, 'dd');
  await fleet.takeOver();
  await cycles(fleet, 21, ...Array(30).fill('dd'));
  expect(fleet.troubles()).toEqual([expect.stringMatching(/^b has waited 10m .* used up by a\./)]);
});

describe('with recovered', () => {
  const made = (fleet) => fleet.commands.map(({ host, place }) => `${['drain', 'resume'][place]} ${host}`);

  test('the run is made once, and the turn lasts until it has been undone', async () => {
    const fleet = await fleetRig(DRAIN);
    await cycles(fleet, 0, ...Array(6).fill('dd'), 'ud', 'ud');
    expect(made(fleet)).toEqual(['drain a']);
    await cycles(fleet, 8, 'ud', 'ud');
    expect(made(fleet)).toEqual(['drain a', 'resume a', 'drain b']);
  });

  test('a host that could not be resumed keeps its turn, and status says why', async () => {
    const fleet = await fleetRig(DRAIN, ({ place }) => (place === 0 ? 'done' : 'failed'));
    await cycles(fleet, 0, 'dd', ...Array(8).fill('ud'));
    expect(made(fleet)).toEqual(['drain a', 'resume a']);
    expect(fleet.status().turns[0].holders[0].until).toMatch(/it is reset.*failed/);
  });

  test('a host that only waited is not resumed, although it was mailed about', async () => {
    const fleet = await fleetRig(siteRule('mail(ops) atmost(1) run(/bin/drain) recovered run(/bin/resume)'));
    await cycles(fleet, 0, 'dd', 'du', 'du', 'du', 'du');
    expect([distinct(fleet), fleet.lastOf('b').held]).toEqual(['a', 'waiting']);
  });

  test('the resume does not overtake a drain that is still on its way', async () => {
    const fleet = await fleetRig(DRAIN, ({ place }) => (place === 0 ? undefined : 'done'));
    await cycles(fleet, 0, 'd', 'u', 'u', 'u');
    expect(made(fleet)).toEqual(['drain a']);
    await fleet.reply(fleet.commands[0], 'done');
    await cycles(fleet, 4, 'u');
    expect(made(fleet)).toEqual(['drain a', 'resume a']);
  });
});
