import { expect, onTestFinished } from 'vitest';
import { LocalWatch, Notifier } from '../../packages/actions/src/index.ts';
import { LocalBus } from '../../packages/bus/src/index.ts';
import { Evaluator } from '../../packages/evaluator/src/index.ts';
import { statusOf } from '../../packages/overview/src/status.ts';
import { parseSnapshot } from '../../packages/protocol/src/index.ts';
import { ManualClock, MemoryStore } from '../../packages/runtime/src/index.ts';
import { Ledger } from '../../packages/state/src/index.ts';
import { programOf, START } from './rig.ts';

const settled = () => new Promise(setImmediate);

/**
 * The real evaluator and notifier, for many hosts, on a clock that the test moves. The test stands in for the agents:
 * `answer` gives each command's result, or undefined to leave it unanswered. `stored` is what it starts from.
 */
export async function fleetRig(rules, answer = () => 'done', stored = { rows: [], memory: [] }) {
  const [clock, bus, log] = [new ManualClock(START), new LocalBus(), { info() {}, warn() {} }];
  const [silences, resets, watch] = [new MemoryStore(), new MemoryStore(), new LocalWatch(clock)];
  const [commands, records, letters, journal] = [[], [], [], [...stored.rows]];
  const memory = new MemoryStore();
  for (const [key, value] of stored.memory) await memory.put(key, value, 0);
  let program = programOf(rules);
  let [notifier, ledger] = [];
  const evaluator = new Evaluator(program, {
    bus,
    log,
    memory,
    workers: 0,
    heardAt: () => clock.now(),
  });
  const reply = async ({ id, host }, result) => {
    await bus.publish('outcomes', { id, host, result, detail: '' });
    await settled();
  };
  bus.subscribe('commands', (command) => {
    if (commands.some(({ id }) => id === command.id)) return;
    commands.push(command);
    const result = answer(command);
    if (result) void reply(command, result);
  });

  /** Starts a notifier on what the last one had stored. */
  async function takeOver() {
    await notifier?.stop();
    const append = async (changes) => void journal.push(...JSON.parse(JSON.stringify(changes)));
    ledger = new Ledger({ stored: structuredClone(journal), append });
    notifier = new Notifier(program, {
      ...{ host: 'here', bus, clock, log, silences, resets, watch, ledger, rehearsal: false },
      onRecords: (some) => records.push(...some),
      send: async ({ notices }, { address }) => void letters.push(...notices.map((one) => ({ ...one, to: address }))),
    });
    await notifier.start();
  }
  await takeOver();
  onTestFinished(() => notifier.stop());

  return {
    ...{ clock, commands, records, letters, silences, resets, reply, takeOver },
    retire: (host) => notifier.retire(host),
    ledger: () => ledger,
    status: () => statusOf({ now: clock.now(), ledger, silences: new Map(), hosts: new Map(), fleet: null }),
    /** The hosts that have been sent a command, in order. */
    asked: () => commands.map(({ host }) => host),
    troubles: () => records.filter(({ action }) => action === 'trouble').map(({ text }) => text),
    lastOf: (host) => records.findLast((one) => one.host === host && one.call),
    async reload(text, services = ['notifier', 'evaluator']) {
      if (services.includes('notifier')) program = programOf(text);
      for (const name of services) await { notifier, evaluator }[name].reload(programOf(text));
    },
    /** Moves the clock to so long after the start, and feeds one snapshot for each host of `{ host: instances }`. */
    async feed(after, collector, byHost, more = () => ({})) {
      await clock.advanceTo(START + after);
      for (const [host, instances] of Object.entries(byHost)) {
        const given = { at: new Date(START + after), host, collector, every: 30, instances, facts: { options: {} } };
        const snapshot = parseSnapshot(JSON.stringify({ ...given, ...more(host) }));
        watch.note(snapshot);
        await evaluator.take(snapshot);
        await settled();
      }
      await clock.advance(0);
    },
    /** Counts the hosts, has the counts judged, and returns their instances by group. */
    async count() {
      const snapshots = await notifier.count({ at: clock.now(), every: 30, time: clock.elapsed() });
      for (const snapshot of snapshots) await evaluator.take(snapshot);
      await settled();
      await clock.advance(0);
      return Object.fromEntries(snapshots.map(({ host, instances }) => [host, instances]));
    },
  };
}

/** Service snapshots of the hosts a, b, c…, with a letter for each: (u)p, (d)own, (?) unknown or (-) no snapshot. */
export function sites(states) {
  expect(states).toMatch(/^[ud?-]+$/);
  const up = { u: true, d: false, '?': null };
  const entries = [...states].map((state, i) => [String.fromCharCode(97 + i), state]);
  return Object.fromEntries(
    entries.filter(([, state]) => state !== '-').map(([host, state]) => [host, [{ name: 'site:80', up: up[state] }]]),
  );
}

/** Feeds `sites` for one cycle of 30 seconds after another, from this cycle on. */
export async function cycles(fleet, first, ...states) {
  for (const [i, one] of states.entries()) await fleet.feed((first + i) * 30_000, 'service', sites(one));
}

export const siteRule = (calls, settings = '', label = '(site)') =>
  `config { groupwait(0s) ratelimit(1000, 1m) settle(1m) ${settings} }
  Ruleset(web) collector(service) { Rule${label} { name(site:80) down ${calls} } }\n`;
