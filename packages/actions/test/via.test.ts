import { describe, expect, test } from 'vitest';
import { fleetRig } from '../../../test/support/fleet-rig.ts';
import { MINUTE, programOf, SECOND, START } from '../../../test/support/rig.ts';
import { LocalBus } from '../../bus/src/index.ts';
import { compileProtect, compileRecheck } from '../../evaluator/src/index.ts';
import { ManualClock, MemoryStore } from '../../runtime/src/index.ts';
import { Ledger } from '../../state/src/index.ts';
import { RecentSnapshots, Repairer } from '../src/index.ts';

const hostRule = (calls, settings = '') =>
  `config { groupwait(0s) ${settings} } Ruleset(hosts) collector(host) { Rule(drain) { silent(gt,20s) ${calls} } }`;
const VIA = hostRule('via(ctl1) run(/bin/drain, $host, $rule) or page(ops)');
const silences = (seconds) =>
  Object.fromEntries(Object.entries(seconds).map(([name, silent]) => [name, [{ name, silent }]]));

describe('the notifier', () => {
  test('fails a repair on a silent host at once, and notes that once in the history', async () => {
    const fleet = await fleetRig(hostRule('run(/bin/drain, $host) or page(ops)'));
    for (const silent of [30, 60]) await fleet.feed(silent * SECOND, 'host', silences({ a: silent }));
    expect([fleet.asked(), fleet.letters.length]).toEqual([[], 1]);
    expect(fleet.records.filter(({ action, again }) => action === 'run' && !again)).toMatchObject([
      { outcome: 'failed', detail: 'a is not reporting, so its agent cannot be asked' },
    ]);
  });

  test("asks the other host, by its full name and with the time by that host's clock", async () => {
    const fleet = await fleetRig(VIA);
    await fleet.feed(0, 'host', silences({ 'CTL1.example.org': 0 }), () => ({ at: new Date(START - 60 * MINUTE) }));
    await fleet.feed(10 * SECOND, 'host', silences({ a: 30 }));
    expect(fleet.commands).toMatchObject([
      { host: 'CTL1.example.org', name: 'a', at: START - 60 * MINUTE + 10 * SECOND },
    ]);
  });

  test.each([
    [{}, 'no host called ctl1 has reported, so nothing can run there'],
    [{ ctl1: 10 }, 'ctl1 is not reporting, so its agent cannot be asked'],
    [{ 'ctl1.east': 0, 'ctl1.west': 0 }, 'via(ctl1) could mean ctl1.east, ctl1.west'],
  ])('with the hosts %j, fails at once', async (others, detail) => {
    const fleet = await fleetRig(VIA);
    await fleet.feed(0, 'host', silences({ ...others, a: 30 }));
    expect(fleet.records.filter(({ call }) => call)).toMatchObject([{ outcome: 'failed', detail }, { action: 'page' }]);
  });
});

/** The repairer of an agent on a live fleet. Its programs last until `finish` is called, if it `isSlow`. */
function agent(rules, { host = 'ctl1', isSlow = false } = {}) {
  const [program, clock, bus] = [programOf(rules), new ManualClock(START), new LocalBus()];
  const [ran, outcomes, troubles, running] = [[], [], [], []];
  const change = async ({ pretended }) => {
    ran.push(pretended);
    if (isSlow) await new Promise((resolve) => running.push(resolve));
    return pretended;
  };
  const repairer = new Repairer(program, {
    ...{ bus, clock, compileProtect, compileRecheck, mode: 'live', ledger: new Ledger(), resets: new MemoryStore() },
    recentSnapshots: new RecentSnapshots(),
    reportTrouble: (_, text) => troubles.push(text),
    machine: { isReal: true, change },
  });
  bus.subscribe('outcomes', (outcome) => void outcomes.push(outcome));
  repairer.noteSnapshot({
    host,
    collector: 'host',
    at: START,
    every: 30,
    facts: {},
    instances: [{ name: host, silent: 0 }],
  });
  const [{ id: rule, lineage }] = program.rulesets[0].rules;
  const settled = () => new Promise(setImmediate);
  return {
    ...{ clock, ran, outcomes, troubles, running },
    async ask(name, more) {
      const command = { id: `for ${name}`, host, rule, lineage, place: 0, at: START, instance: name, key: name, name };
      await bus.publish('commands', { ...command, uid: null, mode: 'live', resets: [], ...more });
      await settled();
      return outcomes.at(-1);
    },
    async finish() {
      for (const resolve of running.splice(0)) resolve();
      await settled();
    },
  };
}

describe('the agent', () => {
  test('runs its own copy of the rule once, with the name of the other host', async () => {
    const { ask, ran } = agent(VIA);
    for (const name of ['node7.example.org', 'node7.example.org', 'rack=a']) await ask(name);
    expect(ran).toEqual(['ran /bin/drain node7.example.org drain', 'ran /bin/drain rack=a drain']);
  });

  test.each(['--all', '../etc', 'a b', 'a,b', 'node[1-9]', '$(id)', 'a\nb'])(
    'refuses the host name %j',
    async (name) => {
      const { ask, ran } = agent(VIA);
      expect([(await ask(name)).result, ran]).toEqual(['protected', []]);
    },
  );

  test('refuses if the rule names another host', async () => {
    const { ask, ran } = agent(VIA, { host: 'ctl2' });
    expect([(await ask('a')).result, ran]).toEqual(['protected', []]);
  });

  test('refuses a command that has lain in its socket while it was stopped', async () => {
    const { ask, ran, clock } = agent(VIA);
    clock.stall(3 * MINUTE);
    expect([(await ask('a')).result, ran]).toEqual(['expired', []]);
  });

  test('runs the programs for a whole rack 16 at a time, and drops none', async () => {
    const { ask, finish, outcomes, running } = agent(VIA, { isSlow: true });
    for (let node = 0; node < 40; node++) await ask(`node${node}`);
    expect(running).toHaveLength(16);
    for (let round = 0; round < 3; round++) await finish();
    expect(outcomes.map(({ result }) => result)).toEqual(Array(40).fill('done'));
  });

  test.each([
    hostRule('atmost(1) via(ctl1) run(/bin/drain, $host)'),
    hostRule('via(ctl1) run(/bin/drain, $host)', 'fleetlimit(1, 1m)'),
  ])('makes no repair for a notifier that has not applied the budget: %s', async (rules) => {
    const { ask, ran, troubles } = agent(rules);
    expect([(await ask('a')).result, ran]).toEqual(['limit', []]);
    expect(troubles).toEqual([expect.stringContaining('it is of an earlier release, or has other rules')]);
    expect(await ask('b', { isBudgeted: true })).toMatchObject({ id: 'for b', result: 'done' });
  });
});
