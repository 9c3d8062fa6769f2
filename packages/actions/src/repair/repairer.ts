import { type Bus, Ledger, type Subscription, type Table } from '@sysranger/bus';
import type { RepairAction } from '@sysranger/grammar';
import {
  type Action,
  fieldsOfTest,
  isDeliveredByHost,
  isRecovery,
  isRepair,
  type Program,
  type Rule,
  rulesById,
} from '@sysranger/grammar';
import type { ThrottleView } from '@sysranger/protocol';
import {
  type Command,
  commandId,
  errorText,
  type Heading,
  type Instance,
  isAttempt,
  type Mode,
  OPERATOR_REQUEST,
  REPAIR_LIFETIME_MS,
  type RepairResult,
  type Snapshot,
} from '@sysranger/protocol';
import type { Clock, ReportTrouble, Store } from '@sysranger/runtime';
import { Tasks } from '@sysranger/runtime';
import { RepairExecutor } from './executor.ts';
import type { Protects } from './guards.ts';
import type { Job } from './job.ts';
import { repairKindOf } from './kinds/index.ts';
import type { Candidate, Machine } from './machine.ts';
import { PretendMachine } from './pretend-machine.ts';
import type { RecentSnapshots } from './recent-snapshots.ts';
import type { Reset } from './resets.ts';
import { failure } from './results.ts';
import type { ThrottlesOptions } from './throttles.ts';
import { writeToUser } from './write-to-user.ts';

/** How long a journal entry is kept. By then a second copy of its command would be refused as expired anyway. */
const JOURNAL_MS = 5 * REPAIR_LIFETIME_MS;

/** This is a stored format. Without an answer, the repair was begun and not finished. */
interface JournalEntry {
  at: number;
  answer?: RepairResult;
}

/** Whether a snapshot leads a rule to the action at this place for this instance. */
type Recheck = (rule: string, place: number, heading: Heading, instance: Instance) => boolean;

export interface RepairerOptions {
  bus: Bus;
  clock: Clock;
  ledger: Ledger;
  reportTrouble: ReportTrouble;
  resets: Pick<Store<Reset>, 'list'>;
  machine: Machine;
  /** In a fleet: the commands that are meant for this repairer. */
  mode?: Mode;
  recentSnapshots: RecentSnapshots;
  compileProtect(program: Program): Protects;
  compileRecheck(program: Program): Recheck;
  onThrottles?: ThrottlesOptions['onThrottles'];
  /** Called once for each repair that was really tried. */
  onAttempt?(command: Command, answer: RepairResult): void;
}

/** What the repairer needs of a program. */
interface LoadedRules extends Pick<Job, 'settings' | 'daemons' | 'fields'> {
  rules: Map<string, Rule>;
  protects: Protects;
  recheck: Recheck;
  hasRepairs: boolean;
  hasTell: boolean;
  /** The collectors whose snapshots are kept whole, because a repair reads its instance. */
  keptWhole: Set<string>;
}

function loadRules(program: Program, { compileProtect, compileRecheck }: RepairerOptions): LoadedRules {
  const rules = rulesById(program);
  const rulesWith = (wanted: (action: Action) => boolean): Rule[] =>
    [...rules.values()].filter(({ actions }) => actions.some(({ action }) => wanted(action)));
  return {
    rules,
    settings: program.settings,
    fields: new Set(program.protect.flatMap(({ tests }) => tests.flatMap(({ test }) => fieldsOfTest(test)))),
    protects: compileProtect(program),
    recheck: compileRecheck(program),
    daemons: program.daemons,
    hasRepairs: rulesWith(isRepair).length > 0,
    hasTell: rulesWith(isDeliveredByHost).some(({ dryrun }) => !dryrun),
    keptWhole: new Set(
      rulesWith((action) => isRepair(action) && repairKindOf(action).readsInstance === true).map(
        ({ collector }) => collector,
      ),
    ),
  };
}

/** The service that repairs a host. It does only what its own rules hold, and each thing at most once. */
export class Repairer {
  private readonly journal: Table<JournalEntry>;
  private readonly executor: RepairExecutor;
  /** For `dryrun` rules. */
  private readonly dryRunExecutor: RepairExecutor;
  private readonly subscription: Subscription;
  private readonly tasks: Tasks;
  private readonly inProgress = new Set<string>();
  /** When this process wrote each journal entry, by the monotonic clock, so that a clock step cannot expire it. */
  private readonly journalledAt = new Map<string, number>();
  private loaded: LoadedRules;

  constructor(
    program: Program,
    private readonly options: RepairerOptions,
  ) {
    const { bus, ledger, reportTrouble, machine, recentSnapshots } = options;
    const protects: Protects = (...args) => this.loaded.protects(...args);
    this.loaded = loadRules(program, options);
    this.journal = ledger.table('journal');
    this.executor = new RepairExecutor({ ...options, protects });
    const pretending = {
      machine: new PretendMachine(recentSnapshots, machine),
      ledger: new Ledger(),
      reportTrouble() {},
      onThrottles() {},
    };
    this.dryRunExecutor = new RepairExecutor({ ...options, ...pretending, protects });
    this.tasks = new Tasks((error) =>
      reportTrouble('repairer', `the outcome of a repair could not be reported: ${errorText(error)}`),
    );
    // Commands run concurrently: a kill can take all of `killgrace`, and must not hold up the next command.
    this.subscription = bus.subscribe('commands', (command) => this.tasks.start(this.handle(command)));
  }

  /** To be called with each snapshot before it is published. */
  noteSnapshot(snapshot: Snapshot, processes?: readonly Candidate[], began?: number): void {
    const { recentSnapshots, clock } = this.options;
    if (this.loaded.hasRepairs) recentSnapshots.note(snapshot, processes, clock.elapsed(), began);
    this.tasks.start(this.executor.limit.review(this.loaded.rules, this.loaded.settings.killlimit));
    if (this.loaded.keptWhole.has(snapshot.collector)) recentSnapshots.keep(snapshot);
  }

  throttles(): ThrottleView[] {
    return this.executor.throttles.list();
  }

  reload(program: Program): Promise<void> {
    this.loaded = loadRules(program, this.options);
    for (const { limit } of [this.executor, this.dryRunExecutor]) limit.resumeStoppedRules();
    return this.options.ledger.commit();
  }

  /** Waits for all repairs, including kills that have reported a result but are still within `killgrace`. */
  async idle(): Promise<void> {
    await this.tasks.idle();
    await this.executor.idle();
  }

  stop(): Promise<void> {
    for (const { throttles } of [this.executor, this.dryRunExecutor]) throttles.stop();
    return this.subscription.close();
  }

  private async handle(command: Command): Promise<void> {
    const { id, host } = command;
    const { bus, ledger } = this.options;
    if (this.inProgress.has(id) || command.mode !== (this.options.mode ?? 'live')) return;
    if (command.place === OPERATOR_REQUEST) {
      if (command.rule) this.executor.limit.reset(host, command.rule, command.resets);
      else await this.executor.throttles.release(command.instance, command.at);
      return ledger.commit();
    }
    this.inProgress.add(id);
    try {
      const entry = this.journal.get(id);
      const interruptedResult = { result: 'interrupted', detail: 'the monitor stopped part-way through it' } as const;
      const answer = entry ? (entry.answer ?? interruptedResult) : await this.perform(command).catch(failure);
      // A refusal is journalled too: a second copy must not do what has been reported as not done.
      if (!entry) this.writeJournal(command, answer);
      if (!entry && command.mode === 'live' && command.text == null && isAttempt(answer.result))
        this.options.onAttempt?.(command, answer);
      await ledger.commit();
      await bus.publish('outcomes', { id, host, ...answer });
    } finally {
      this.inProgress.delete(id);
    }
  }

  private async perform(command: Command): Promise<RepairResult> {
    const { machine, recentSnapshots, clock } = this.options;
    if (command.text != null) return this.tell(command.instance, command.text);
    const { rules, settings, daemons, fields, recheck } = this.loaded;
    const rule = rules.get(command.rule);
    const action = rule?.actions[command.place]?.action;
    if (rule?.lineage !== command.lineage || !action || !isRepair(action)) {
      return { result: 'failed', detail: `the rules of ${command.host} differ from those that asked for it` };
    }
    if (machine.refusal && !rule.dryrun) return { result: 'protected', detail: machine.refusal };
    const latest = recentSnapshots.latestFor(command, rule.collector, clock.elapsed());
    const madeBefore = this.madeBefore(command, rule);
    // A rule that has begun to change the host goes on. After `kill`, the restart is needed however long the kill took,
    // and although the newest snapshot shows that the process is no longer too large.
    const isFirst = madeBefore.length === 0;
    if (
      !latest ||
      (isFirst && Math.abs(latest.heading.at - command.at) + latest.now - latest.heading.at > REPAIR_LIFETIME_MS)
    )
      return { result: 'expired', detail: 'its snapshot is too old, or from before the monitor started' };
    const { heading, instance } = latest;
    const isAfterRecovery = isRecovery(rule, command.place);
    if (
      isFirst &&
      !isAfterRecovery &&
      heading.at !== command.at &&
      !(instance && recheck(rule.id, command.place, heading, instance))
    )
      return { result: 'gone', detail: "the host's newest snapshot no longer calls for it" };
    const job: Job = {
      ...latest,
      command,
      rule,
      madeBefore,
      daemons,
      isRecovery: isAfterRecovery,
      settings,
      fields,
      begin: () => {
        this.writeJournal(command);
        return this.options.ledger.commit();
      },
    };
    if (!rule.dryrun) return this.executor.perform(action, job);
    const answer = await this.dryRunExecutor.perform(action, job);
    return answer.result === 'done' ? { result: 'dryrun', detail: '' } : answer;
  }

  private madeBefore(command: Command, { actions }: Rule): RepairAction[] {
    return actions.slice(0, command.place).flatMap(({ action }, place) => {
      const { result } = this.journal.get(commandId({ ...command, place }))?.answer ?? {};
      return isRepair(action) && (result === 'done' || result === 'dryrun') ? action : [];
    });
  }

  private async tell(user: string, text: string): Promise<RepairResult> {
    const { machine } = this.options;
    const refusal = machine.refusal ?? (this.loaded.hasTell ? undefined : 'the rules of this host have no tell');
    return refusal
      ? { result: 'protected', detail: refusal }
      : { result: 'done', detail: await machine.change(writeToUser(user, text)) };
  }

  private writeJournal({ id }: Command, answer?: RepairResult): void {
    const { clock } = this.options;
    const now = clock.now();
    for (const [old, { at }] of this.journal) {
      const journalled = this.journalledAt.get(old);
      if ((journalled === undefined ? Math.abs(now - at) : clock.elapsed() - journalled) < JOURNAL_MS) break;
      this.journal.delete(old);
      this.journalledAt.delete(old);
    }
    this.journalledAt.set(id, clock.elapsed());
    this.journal.set(id, { at: now, answer });
  }
}
