import type { Ledger } from '@sysranger/bus';
import { type RepairAction, variablesOf } from '@sysranger/grammar';
import type { RepairResult } from '@sysranger/protocol';
import type { Clock, ReportTrouble, Store } from '@sysranger/runtime';
import type { Protects } from './guards.ts';
import type { Job } from './job.ts';
import { KillLimit, type Reset } from './kill-limit.ts';
import { Launches } from './launches.ts';
import type { Machine } from './machine.ts';
import { ProcessRepairs } from './process-repairs.ts';
import type { RecentSnapshots } from './recent-snapshots.ts';
import { fillArguments, matchedLine } from './run-arguments.ts';

export interface ExecutorOptions {
  clock: Clock;
  ledger: Ledger;
  reportTrouble: ReportTrouble;
  resets: Pick<Store<Reset>, 'list'>;
  machine: Machine;
  recentSnapshots: RecentSnapshots;
  protects: Protects;
}

/** Every kind of repair on one machine, with its guards and limits. */
export class RepairExecutor {
  readonly limit: KillLimit;
  readonly processes: ProcessRepairs;
  private readonly launches: Launches;

  constructor(private readonly options: ExecutorOptions) {
    const { ledger, resets, reportTrouble, clock } = options;
    this.limit = new KillLimit(ledger, resets, reportTrouble);
    this.launches = new Launches(ledger, clock);
    this.processes = new ProcessRepairs({ ...options, limit: this.limit });
  }

  perform(action: RepairAction, job: Job): Promise<RepairResult> {
    if (action.kind === 'run') return this.run(action, job);
    if (action.kind !== 'restart') return this.processes.perform(action, job);
    const { kind, words } = action;
    const start = (): Promise<string> => this.options.machine.restart(words, job.settings.path);
    return this.launches.perform({ kind, subject: words, name: words.join(' '), start }, job);
  }

  private async run({ kind, program, args }: Extract<RepairAction, { kind: 'run' }>, job: Job): Promise<RepairResult> {
    const { machine, recentSnapshots } = this.options;
    const { command, rule, settings } = job;
    const { heading, instance } = recentSnapshots.instanceOf(command, rule.collector) ?? {};
    if (!heading || !instance) return { result: 'expired', detail: 'this host does not have its snapshot' };
    const filled = fillArguments(args, rule, heading, instance);
    if (!Array.isArray(filled)) return filled;
    const refusalOfInstance = await this.processes.refusalOfInstance(job);
    if (refusalOfInstance) return refusalOfInstance;
    // Each line of a log is a matter of its own, where a size that has changed is not.
    const line = args.flatMap(variablesOf).includes('line') ? matchedLine(rule, instance) : undefined;
    const subject = { rule: rule.id, place: command.place, key: command.key, line };
    const start = (): Promise<string> => machine.run([program, ...filled], settings.path);
    return this.launches.perform({ kind, subject, name: program, start }, job);
  }
}
