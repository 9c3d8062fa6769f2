import { describe, expect, test } from 'vitest';
import { cycles, fleetRig, siteRule, sites } from '../../../test/support/fleet-rig.ts';
import { HOUR, MINUTE, SECOND } from '../../../test/support/rig.ts';
import { listHosts } from '../src/model/host-list.ts';

const counting = (calls, heading = '') =>
  `Ruleset(tiers) collector(fleet) ${heading} { Rule(tier) { name(site) ${calls} } }`;
const subjects = (fleet) => fleet.letters.map(({ subject }) => subject);

/** As `cycles`, with a count after each. Returns the last count of the whole fleet. */
async function counted(fleet, first, ...states) {
  let counts = {};
  for (const [i, one] of states.entries()) {
    await cycles(fleet, first + i, one);
    counts = await fleet.count();
  }
  return counts.fleet?.[0];
}

test('a count has the hosts that fire, and those that are silent or cannot tell', async () => {
  const fleet = await fleetRig(siteRule('') + counting('number(ge,2) page(ops)'));
  const count = await counted(fleet, 0, 'uuuuu', ...Array(4).fill('dd?u-'));
  expect(count).toMatchObject({
    name: 'site',
    number: 2,
    total: 5,
    pct: 40,
    unknown: 2,
    hosts: 'a, b',
    unknownhosts: 'c, e',
  });
  expect(subjects(fleet)).toEqual(['fleet: 2 of 5 hosts report that the service site:80 is down']);
  expect(fleet.status().alerts.map(({ rule }) => rule)).toEqual(['tier']);
});

test('its alert stays open while the unknown hosts could keep it firing, and across a change of notifier', async () => {
  const fleet = await fleetRig(
    `${siteRule('')}${counting('number(ge,2) page(ops)')} Contact(ops) { page(p) resolved }`,
  );
  await counted(fleet, 0, 'ddu', ...Array(10).fill('d-u'));
  await fleet.takeOver();
  await counted(fleet, 11, ...Array(10).fill('??u'));
  expect(subjects(fleet)).toHaveLength(1);
  await counted(fleet, 21, ...Array(4).fill('u?u'));
  expect(subjects(fleet)[1]).toBe('Resolved: the count of site in the fleet');
});

test('a low count never comes from a reload, or from an evaluator that lacks the rules', async () => {
  const healthy = `config { groupwait(0s) } Ruleset(web) collector(service) { Rule(site) { name(site:80) not down } }`;
  const fleet = await fleetRig(healthy);
  await cycles(fleet, 0, 'uuu');
  await fleet.reload(healthy + counting('number(lt,2) page(ops)'));
  expect(await fleet.count()).toEqual({ fleet: [] });
  await counted(fleet, 1, 'uuu');
  expect(fleet.letters).toEqual([]);

  const other = await fleetRig(siteRule('') + counting('number(ge,2) page(ops)'));
  await counted(other, 0, 'dd');
  await other.reload('Ruleset(web) collector(service) { Rule { name(site:80) } }', ['evaluator']);
  expect(await counted(other, 1, ...Array(6).fill('dd'))).toMatchObject({ number: 0, unknown: 2 });
  expect(other.status().alerts.find(({ host }) => host === 'fleet').state).toBe('firing');
});

test('a host that is silent, but not yet for long enough, is named as unknown', async () => {
  const stopped = 'config { groupwait(0s) } Ruleset(hosts) collector(host) { Rule(site) { silent(gt,2m) } }';
  const fleet = await fleetRig(stopped + counting('pct(ge,30) page(ops)'));
  const silent = Object.entries({ a: 130, b: 110, c: 0 }).map(([name, seconds]) => [name, [{ name, silent: seconds }]]);
  await fleet.feed(0, 'host', Object.fromEntries(silent));
  await fleet.count();
  expect(fleet.letters[0].text).toBe(
    'In the fleet, 1 of 3 hosts has stopped reporting. Hosts: a. 1 more is silent, or cannot tell yet: b.',
  );
});

test('the alert of a group that has lost its last host is no longer watched', async () => {
  const fleet = await fleetRig(siteRule('') + counting('pct(ge,50) page(ops)', 'per(rack)'));
  await fleet.feed(0, 'service', sites('du'), (host) => ({ facts: { options: { rack: host } } }));
  expect(Object.keys(await fleet.count())).toEqual(['rack=a', 'rack=b']);
  await fleet.retire('a');
  await fleet.count();
  expect(fleet.records.at(-1).text).toMatch(/^No longer watched: the count of site in rack a, since no host is in/);
});

describe('unless with a count', () => {
  const RULES = siteRule('unless(tier) page(ops)') + counting('pct(gt,50) page(dc)');
  const paged = (fleet) => fleet.letters.filter(({ kind }) => kind === 'firing').map(({ host }) => host);

  test('an outage that reaches the hosts over a whole period makes one page, and so does its end', async () => {
    const fleet = await fleetRig(RULES);
    await counted(fleet, 0, 'uuuu', 'duuu', 'dddd', 'dddd', 'dddu', 'duuu', 'duuu', 'uuuu', 'uuuu', 'uuuu');
    expect(paged(fleet)).toEqual(['fleet']);
    expect(fleet.letters[0].text).toContain('Hosts: a, b, c, d. Their own notices are held while this lasts.');
  });

  test('a host that stays down after the others are back is paged for', async () => {
    const fleet = await fleetRig(RULES);
    await counted(fleet, 0, 'dddd', 'dddd', 'duuu', 'duuu', 'duuu');
    expect(paged(fleet)).toEqual(['fleet', 'a']);
  });

  test('a lasting fault waits once, so that its later repairs come in time', async () => {
    const fleet = await fleetRig(RULES.replace('page(ops)', 'restart(web)'));
    await counted(fleet, 0, 'duu');
    expect(fleet.asked()).toEqual([]);
    await counted(fleet, 1, 'duu');
    await cycles(fleet, 2, 'duu');
    expect(fleet.asked()).toEqual(['a', 'a', 'a']);
  });

  test('the page goes if no count comes, and under the next notifier too', async () => {
    const fleet = await fleetRig(RULES);
    await cycles(fleet, 0, 'duu');
    await fleet.takeOver();
    await fleet.clock.advance(MINUTE);
    expect(paged(fleet)).toEqual([]);
    await fleet.clock.advance(30 * SECOND);
    expect(paged(fleet)).toEqual(['a']);
  });
});

describe('unless with other hosts', () => {
  const RULES = `${siteRule('unless(db, db.*) page(ops)')} Ruleset(dbs) collector(system) { Rule(db) { loadavg(gt,1) } }`;
  const busy = (fleet, after) =>
    fleet.feed(after, 'system', { db1: [{ name: 'db1' }] }, () => ({ facts: { loadavg: 9 } }));

  test.each([
    [MINUTE, []],
    [72 * HOUR, ['ops']],
  ])('a cause that was last heard %i ms ago lets through %j', async (after, told) => {
    const fleet = await fleetRig(RULES);
    await busy(fleet, 0);
    await fleet.feed(after, 'service', sites('d'));
    await fleet.clock.advance(5 * SECOND);
    expect(fleet.letters.map(({ to }) => to)).toEqual(told);
  });

  test('a cause that comes just after a long gap in the whole fleet still inhibits', async () => {
    const fleet = await fleetRig(RULES);
    await busy(fleet, 0);
    await fleet.feed(HOUR, 'service', sites('d'));
    await busy(fleet, HOUR);
    await fleet.clock.advance(5 * SECOND);
    expect([fleet.letters, fleet.lastOf('a').held]).toEqual([[], 'inhibited']);
  });
});

test.each([
  [['node010', 'node009', 'node008', 'db1'], 'db1, node008 to node010'],
  [
    ['n9.example.org', 'n10.example.org', 'n11.example.org', 'n13.example.org'],
    'n9.example.org to n11.example.org, n13.example.org',
  ],
  [['r1n1', 'r1n2', 'r1n3', 'r2n1', 'r2n2'], 'r1n1 to r1n3, r2n1, r2n2'],
  [Array.from({ length: 23 }, (_, i) => `n${2 * i}`), expect.stringMatching(/^n0, n2, .*n38, and 3 more$/)],
])('%j are listed as %s', (names, text) => expect(listHosts(names)).toEqual(text));
