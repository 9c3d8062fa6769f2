import { describe, expect, test } from 'vitest';
import { HOUR, MINUTE, programOf, rig, START } from '../../../test/support/rig.ts';
import { MemoryStore } from '../../runtime/src/index.ts';
import { Ledger } from '../../state/src/index.ts';
import { storeRules } from '../src/decide/listed-rules.ts';
import {
  addSilence,
  compileSelector,
  endSilence,
  newOperatorEvents,
  shownSilences,
  silencedAlerts,
  silenceFromReceipt,
  silenceInReceipt,
  silencerOf,
} from '../src/index.ts';

const RULES = `config { groupwait(0s) restartgrace(0s) }
Ruleset(web) collector(service) { Rule(site) { name(www:80) down restart(nginx) or page(ops) } }
Ruleset(disks) collector(filesystem) { Rule { pct(gt,90) log } }
Ruleset(logs) collector(file) { Rule { name(/var/log/*) size(gt,1) log } }\n`;
const DOWN = [{ name: 'www:80', up: false }];
const DB = { options: { role: 'db' } };
const fates = (records) => records.map(({ action, held }) => `${action} ${held ?? 'made'}`);
const add = (store, request) =>
  addSilence(store, { until: START + HOUR, reason: 'work', by: 'ann', ...request }, START);

describe('a Silence block', () => {
  test.each([
    ['option(role=db)', DB, ['restart silenced']],
    ['option(role=web)', DB, ['restart made']],
    ['option(!role=db)', { options: {} }, ['restart silenced']],
    ['host(ICA.*) rule(disks, web/site)', DB, ['restart silenced']],
    ['host(other) rule(site)', DB, ['restart made']],
    ['rule(disks)', DB, ['restart made']],
    ['name(www:80)', DB, ['restart silenced']],
    ['name(nginx)', DB, ['restart silenced']],
    ['name(!www:80)', DB, ['restart made']],
    ['during(mon, 12:00-13:00)', { utcoffset: 7200 }, ['restart silenced']],
    ['during(10:00-11:00)', { utcoffset: 7200 }, ['restart made']],
    ['during(tue) during(10:00-11:00)', DB, ['restart made']],
    ['option(role=db)', { options: null }, ['restart unknown', 'page made']],
    ['during(02:00-03:00)', { utcoffset: null }, ['restart unknown', 'page made']],
    ['option(role=db) during(02:00-03:00)', { options: null }, ['restart made']],
  ])('with %s, on a host with %j, gives %j', async (parts, facts, expected) => {
    const { feed } = await rig(`${RULES}Silence(quiet) { ${parts} }`);
    expect(fates(await feed(0, 'service', DOWN, { facts }))).toEqual(expected);
  });

  test('takes a glob for a file, and ends with a reload', async () => {
    const { feed, reload } = await rig(`${RULES}Silence(quiet) { name(/var/log/*.gz) }`);
    const files = [
      { name: '/var/log/a.gz', size: 9 },
      { name: '/var/log/b', size: 9 },
    ];
    const held = async (at) => (await feed(at, 'file', files)).filter((one) => one.held === 'silenced');
    expect(await held(0)).toMatchObject([{ instance: '/var/log/a.gz', detail: 'the block Silence(quiet)' }]);
    await reload(RULES);
    expect(await held(MINUTE)).toEqual([]);
  });
});

describe("an operator's silence", () => {
  test.each([
    [{ options: ['role=DB'] }, DB, ['restart silenced']],
    [{ options: ['role', 'rack=a'] }, DB, ['restart made']],
    [{ options: ['role=db'] }, { options: null }, ['restart unknown', 'page made']],
    [{ repairsOnly: true }, DB, ['restart silenced', 'page made']],
    [{ repairsOnly: true, instance: 'nginx' }, DB, ['restart silenced', 'page made']],
    [{ repairsOnly: true, rule: 'disks' }, DB, ['restart made']],
  ])('of %j, on a host with %j, gives %j', async (request, facts, expected) => {
    const { feed, silences } = await rig(RULES);
    await add(silences, request);
    expect(fates(await feed(0, 'service', DOWN, { facts }))).toEqual(expected);
  });

  test('of everything wins over one of repairs', async () => {
    const { feed, silences } = await rig(RULES);
    await add(silences, { repairsOnly: true });
    await add(silences, { instance: 'nginx' });
    expect(fates(await feed(0, 'service', DOWN))).toEqual(['restart silenced']);
  });

  test('that starts later holds only its own time, and follows a rule that moves', async () => {
    const { feed, reload, silences } = await rig(RULES);
    await add(silences, { rule: 'disks:3', from: START + 10 * MINUTE });
    await reload(`\n${RULES}`);
    const held = [];
    for (const minute of [0, 9, 10, 59, 60])
      held.push((await feed(minute * MINUTE, 'filesystem', [{ name: '/', pct: 99 }]))[0].held);
    expect(held).toEqual([null, 'repeat', 'silenced', 'silenced', 'repeat']);
    expect(shownSilences(new Ledger(), await silences.list(), START)).toMatchObject([
      { rule: 'disks:4', pending: true },
    ]);
  });

  test('that is ended before it begins holds nothing, and the history has when it was added', async () => {
    const silences = new MemoryStore();
    const { id } = await add(silences, { from: START + 10 * MINUTE, options: ['rack=a'], repairsOnly: true });
    const [event] = await newOperatorEvents({ silences, resets: new MemoryStore() }, new Ledger(), START);
    expect(event.at).toBe('2026-01-05T10:00:00Z');
    expect(event.text).toContain('of the repairs of option rack=a, from 2026-01-05T10:10:00Z, until');
    await endSilence(silences, id, START + MINUTE);
    const at = START + 20 * MINUTE;
    expect(silencerOf(await silences.list(), at)({ host: 'a', options: { rack: 'a' } }, at, true)).toBeUndefined();
  });
});

describe('status', () => {
  const alert = { host: 'a', ruleset: 'web', line: 2, instance: 'www:80', name: 'www:80', utcoffset: 0, ...DB };

  test.each([
    ['option(role=db) during(10:00-11:00)', {}, 0, true],
    ['option(role=db) during(10:00-11:00)', {}, 2 * HOUR, false],
    ['option(role=db)', { options: null }, 0, false],
    ['name(nginx)', {}, 0, false],
  ])(
    'with a block of %s, an alert with %j and a clock %i ms ahead, shows silenced: %s',
    (parts, more, ahead, shown) => {
      const ledger = new Ledger();
      storeRules(ledger, programOf(`${RULES}Silence(quiet) { ${parts} }`));
      expect(silencedAlerts(ledger, new Map(), START, () => START + ahead)({ ...alert, ...more })).toBe(shown);
      expect(shownSilences(ledger, new Map(), START)).toMatchObject([{ id: 'quiet', block: { line: 5 } }]);
    },
  );

  test.each([
    [{ options: ['role=db'] }, true],
    [{ options: ['role=web'] }, false],
    [{ repairsOnly: true }, false],
    [{ from: START + MINUTE }, false],
  ])('with a silence of %j, shows silenced: %s', async (request, shown) => {
    const silences = new MemoryStore();
    await add(silences, request);
    expect(silencedAlerts(new Ledger(), await silences.list(), START, () => START)(alert)).toBe(shown);
  });
});

describe('a service of release 0.2.0', () => {
  const one = { host: 'a', ruleset: 'web', ruleId: 'x', line: 2, instance: 'www:80', ...DB };
  /** That release looks only at the selector and the end. */
  const isHeldThere = (silence) => compileSelector(silence)(one);
  async function stored(request) {
    const silences = new MemoryStore();
    const { id } = await add(silences, request);
    return (await silences.list()).get(id);
  }

  test.each([
    [{ options: ['role=db'] }, true],
    [{ options: ['role=web'] }, false],
    [{ repairsOnly: true }, true],
    [{ repairsOnly: true, rule: 'disks' }, false],
    [{ from: START + MINUTE }, false],
  ])('ignores a stored silence of %j; from a receipt it holds repairs: %s', async (request, holds) => {
    const silence = await stored(request);
    expect(isHeldThere(silence)).toBe(false);
    expect(isHeldThere(silenceInReceipt(silence, DB.options, START))).toBe(holds);
  });

  test('obeys a silence that needs nothing new', async () => {
    expect(isHeldThere(await stored({ rule: 'web', options: [], repairsOnly: false }))).toBe(true);
  });

  test('that passes on a later silence does not make it begin early on an agent with another clock', async () => {
    const silence = await stored({ from: START + 10 * MINUTE });
    for (const sent of [{ ...silence, from: 0, until: HOUR }, silenceInReceipt(silence, DB.options, START)]) {
      const received = new Map([['id', silenceFromReceipt(JSON.parse(JSON.stringify(sent)), 0)]]);
      const isHeld = (minute) => silencerOf(received, minute * MINUTE)(one, minute * MINUTE, true) !== undefined;
      expect([9, 10, 59, 60].map(isHeld)).toEqual([false, true, true, false]);
    }
  });
});
