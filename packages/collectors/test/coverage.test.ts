import { expect, onTestFinished, test } from 'vitest';
import { programOf, SECOND } from '../../../test/support/rig.ts';
import { ManualClock } from '../../runtime/src/index.ts';
import { Schedule } from '../src/index.ts';

const RULES = programOf(`
  Collector(replica) { command(/bin/true) }
  Ruleset(db) collector(replica) option(role=db) { Rule { test(-e /flag) log } }
  Ruleset(web) collector(service) host(www.*) { Rule { name(site:80) down log } }
  Ruleset(sql) collector(service) option(role=db) every(5s) { Rule { name(localhost:5432) down log } }
  Ruleset(tiers) collector(fleet) { Rule { number(gt,1) log } }`);

/** A schedule on the host www1. `asked` has what each collector was asked for, and `host.options` can be changed. */
function scheduleWith(options) {
  const [clock, asked, troubles, host] = [new ManualClock(), [], [], { options }];
  const hostFacts = async () => ({ host: 'www1', facts: { options: host.options } });
  const beginCycle =
    () =>
    async (collector, { names }, every) => {
      asked.push([collector, ...names.flatMap(({ patterns }) => patterns.map(({ text }) => text)), every].join(' '));
      return { snapshot: { ...(await hostFacts()), collector }, troubles: [], delivered() {} };
    };
  const reportTrouble = (_, text) => troubles.push(text);
  const schedule = new Schedule({ clock, observer: { hostFacts, beginCycle }, deliver() {}, reportTrouble });
  onTestFinished(() => schedule.stop());
  const askedWithin = async (seconds) => {
    asked.length = 0;
    await new Promise(setImmediate);
    await clock.advance(seconds * SECOND);
    return [...new Set(asked)].sort();
  };
  return { schedule, asked, troubles, host, askedWithin };
}

test('a host collects and probes only for the rulesets that cover it, and follows its options', async () => {
  const { schedule, host, askedWithin, troubles } = scheduleWith({ role: 'web' });
  schedule.start(RULES);
  expect(await askedWithin(60)).toEqual(['host 30', 'service site:80 30']);

  host.options = { role: 'db' };
  await askedWithin(30);
  const asDatabase = ['host 30', 'replica 30', 'service site:80 localhost:5432 5'];
  expect([await askedWithin(60), troubles]).toEqual([asDatabase, []]);

  host.options = null;
  await askedWithin(30);
  expect(await askedWithin(60)).toEqual(asDatabase);
  expect(troubles[0]).toContain('it is unknown whether the ruleset db covers it');
});

test('once does the same, and collects nothing for a ruleset while its options are unknown', async () => {
  const { schedule, asked } = scheduleWith(null);
  expect(await schedule.once(RULES)).toBe(true);
  expect(asked).toEqual(['service site:80 ']);
});
