import { expect, onTestFinished } from 'vitest';
import { Notifier, PretendMachine, RecentSnapshots, Repairer } from '../../packages/actions/src/index.ts';
import { LocalBus, TroubleReporter } from '../../packages/bus/src/index.ts';
import { compileProtect, compileRecheck, Evaluator } from '../../packages/evaluator/src/index.ts';
import { checkRulesText } from '../../packages/grammar/src/index.ts';
import { parseSnapshot, splitSnapshot } from '../../packages/protocol/src/index.ts';
import { ManualClock, MemoryStore } from '../../packages/runtime/src/index.ts';
import { Ledger } from '../../packages/state/src/index.ts';
import { ROOT } from './sandbox.ts';

export const START = Date.parse('2026-01-05T10:00:00Z');
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const WORKER_FILE = `${ROOT}/dist/worker.js`;

export function programOf(text) {
  const { program, diagnostics } = checkRulesText(text);
  expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  return program;
}

export const ruleset = (collector, ...rules) =>
  `Ruleset(r) collector(${collector}) {\n${rules.map((rule) => `Rule { ${rule} }\n`).join('')}}\n`;

export const proc = (pid, fields) => ({
  pid,
  start: 1,
  ppid: 10,
  name: 'sim',
  user: 'ann',
  uid: 1000,
  cpu: 0,
  size: 2 ** 20,
  time: 1,
  ...fields,
});

/** The real services on a clock that the test moves. Repairs are pretended, and letters are kept unless `send` is given. */
export async function rig(rules, { send, machine, pin, maxBatchBytes, memory = new MemoryStore(), workers = 0 } = {}) {
  const program = programOf(rules);
  const clock = new ManualClock(START);
  const bus = new LocalBus();
  const recentSnapshots = new RecentSnapshots();
  const records = [];
  const letters = [];
  const warnings = [];
  const silences = new MemoryStore();
  const resets = new MemoryStore();
  const log = { info() {}, warn: (text) => warnings.push(text) };
  const troubles = new TroubleReporter('here', clock, log);
  const evaluator = new Evaluator(program, {
    bus,
    memory,
    workerFile: WORKER_FILE,
    workers,
    smallestPart: 1024,
    log,
  });
  const repairer = new Repairer(program, {
    ...{ bus, clock, recentSnapshots, resets, compileProtect, compileRecheck },
    ledger: new Ledger(),
    reportTrouble: troubles.reportTrouble,
    machine: Object.assign(new PretendMachine(recentSnapshots), {
      change: async ({ kind, pretended }) => machine?.[kind]?.() ?? pretended,
      ...(pin && { pin }),
    }),
  });
  const notifier = new Notifier(program, {
    ...{ host: 'here', bus, clock, log, silences, rehearsal: false },
    ledger: new Ledger(),
    onRecords: (some) => records.push(...some),
    async send(letter, destination, current) {
      await send?.(letter, destination, current);
      letters.push({ ...letter, to: destination.address, channel: destination.channel, sentAt: clock.now() - START });
    },
  });
  await notifier.start();
  troubles.connect(bus);
  onTestFinished(() => evaluator.stop());

  return {
    ...{ clock, bus, notifier, repairer, records, letters, warnings, silences, resets },
    async reload(text) {
      const next = programOf(text);
      await Promise.all([repairer.reload(next), notifier.reload(next), evaluator.reload(next)]);
    },
    /** Moves the clock to so long after the start, feeds a snapshot, and returns its actions. */
    async feed(after, collector, instances, more = {}) {
      await clock.advanceTo(START + after);
      const snapshot = parseSnapshot(
        JSON.stringify({ at: new Date(START + after), host: 'icarus', collector, instances, ...more }),
      );
      const before = records.length;
      repairer.noteSnapshot(snapshot, collector === 'process' ? snapshot.instances : undefined);
      for (const batch of splitSnapshot(snapshot, maxBatchBytes)) await bus.publish('observations', batch);
      await new Promise(setImmediate);
      return records.slice(before).filter((record) => record.call);
    },
    until: (after) => clock.advanceTo(START + after),
  };
}
