import { expect, test } from 'vitest';
import { MINUTE, programOf, ruleset, SECOND, START } from '../../../test/support/rig.ts';
import { Notifier } from '../../actions/src/index.ts';
import { LocalBus, TroubleReporter } from '../../bus/src/index.ts';
import { ServiceMetrics } from '../../console/src/index.ts';
import { statusOf } from '../../overview/src/status.ts';
import { ManualClock, MemoryStore } from '../../runtime/src/index.ts';
import { Ledger } from '../../state/src/index.ts';

const log = { info() {}, warn() {} };
const verdict = (at, more) => ({
  ...{ host: 'www1', collector: 'host', at, every: 30, facts: {}, first: 0, last: 255 },
  ...{ origin: null, rules: '', firings: [], undecided: [], ...more },
});

/** A notifier of a fleet, and a reporter that passes troubles to it. */
async function notifying(program = programOf(ruleset('host', 'log')), send = async () => {}) {
  const clock = new ManualClock(START);
  const ledger = new Ledger();
  const bus = new LocalBus();
  const notifier = new Notifier(program, {
    ...{ host: 'www1', bus, clock, log, ledger, send, silences: new MemoryStore() },
    ...{ rehearsal: false, isBusDown: () => false, onRecords() {} },
  });
  await notifier.start();
  const reporterOn = (kept) => {
    const reporter = new TroubleReporter('www1', clock, log);
    reporter.keepIn(kept);
    reporter.connect(bus);
    return reporter;
  };
  const cycle = async (more) => {
    await clock.advance(30 * SECOND);
    await bus.publish('verdicts', verdict(clock.now(), more));
  };
  const status = () => statusOf({ now: clock.now(), ledger, silences: new Map(), hosts: new Map(), fleet: null });
  return { clock, notifier, reporterOn, cycle, faults: () => status().faults.map(({ text }) => text) };
}

test.each(['collector gauge', 'state cannot be written', 'spool is full', 'evaluator is refused'])(
  '"%s" leaves the status when it ends, even after a restart, and is there again when it returns',
  async (topic) => {
    const { reporterOn, faults } = await notifying();
    const kept = new Ledger();
    const report = async (text) => {
      const reporter = reporterOn(kept);
      reporter.reportTrouble(topic, text);
      await reporter.idle();
      return faults();
    };
    expect([await report('it fails'), await report(''), await report('it fails')]).toEqual([
      ['it fails'],
      [],
      ['it fails'],
    ]);
  },
);

test('loading rules ends a failed reload, and the failure of a collector that they do not use', async () => {
  const { reporterOn, faults } = await notifying();
  const reporter = reporterOn(new Ledger());
  for (const topic of ['collector kept', 'collector dropped', 'reload 1', 'damaged file'])
    reporter.reportTrouble(topic, topic);
  reporter.noteRulesLoaded(['kept']);
  await reporter.idle();
  expect(faults().sort()).toEqual(['collector kept', 'damaged file']);
});

const firingOf = ({ id, fingerprint, lineage }, key = 'www1') => ({
  ...{ key, instance: key, values: { name: key } },
  plans: [{ rule: id, fingerprint, lineage, doubt: false, change: null, readings: [] }],
});

test('a firing of a rule that the notifier lacks is a fault until the notifier has that rule', async () => {
  const { notifier, cycle, faults } = await notifying();
  const newer = programOf(ruleset('host', 'mcons(info)'));
  await cycle({ firings: [firingOf(newer.rulesets[0].rules[0])] });
  await cycle();
  expect(faults()).toEqual([expect.stringContaining("the notifier's rules differ")]);
  await notifier.reload(newer);
  await cycle();
  expect(faults()).toEqual([]);
});

test('a destination is a fault until its messages have gone', async () => {
  const program = programOf(ruleset('host', 'mail(ann@example.org)'));
  let isDown = true;
  const { clock, cycle, faults } = await notifying(program, async (_, { address }) => {
    if (isDown && address === 'ann@example.org') throw new Error('no answer');
  });
  await cycle({ firings: [firingOf(program.rulesets[0].rules[0])] });
  await clock.advance(60 * MINUTE);
  await cycle();
  expect(faults()).toEqual([expect.stringContaining('have been waiting since')]);
  isDown = false;
  await clock.advance(20 * MINUTE);
  await cycle();
  expect(faults()).toEqual([]);
});

test('a rule with largest counts as one firing, whatever its runners-up', async () => {
  const metrics = new ServiceMetrics(new ManualClock(START));
  const firings = ['first', 'second'].map((key) => firingOf({ id: 'r/big' }, key));
  metrics.watchVerdicts()(verdict(START, { choices: [{ rule: 'r/big', firings }] }));
  expect((await metrics.render()).text).toContain('sysranger_firings_total{rule="r/big"} 1\n');
});
