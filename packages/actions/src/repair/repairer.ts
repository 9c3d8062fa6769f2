import type { Bus, Subscription } from '@sysranger/bus';
import type { RepairAction } from '@sysranger/grammar';
import {
  type Action,
  fieldsOfTest,
  firesOnEvent,
  isDeliveredByHost,
  isMadeVia,
  isRecovery,
  isRepair,
  type Program,
  type Rule,
  rulesById,
  ruleTitle,
} from '@sysranger/grammar';
import type { ThrottleView } from '@sysranger/protocol';
import {
  addressedRun,
  type Command,
  commandId,
  errorText,
  type Heading,
  type Instance,
  isAttempt,
  isRepairCommand,
  type Mode,
  REPAIR_LIFETIME_MS,
  type Receipt,
  type RepairCommand,
  type RepairResult,
  type Snapshot,
  splitAddress,
  type TellCommand,
} from '@sysranger/protocol';
import type { Clock, ReportTrouble, Store } from '@sysranger/runtime';
import { Tasks } from '@sysranger/runtime';
import { Ledger } from '@sysranger/state';
import type { Reset } from '../operator/resets.ts';
import { RepairExecutor } from './executor.ts';
import type { Protects } from './guards.ts';
import { HostClocks } from './host-clocks.ts';
import type { Job } from './job.ts';
import { repairKindOf } from './kinds/index.ts';
import type { Candidate, Machine } from './machine.ts';
import { PretendMachine } from './pretend-machine.ts';
import type { RecentSnapshots } from './recent-snapshots.ts';
import { RepairJournal } from './repair-journal.ts';
import { failure } from './results.ts';
import type { ThrottlesOptions } from './throttles.ts';
import { writeToUser } from './write-to-user.ts';

const INTERRUPTED: RepairResult = { result: 'interrupted', detail: 'the monitor stopped part-way through it' };
const TOO_OLD: RepairResult = {
  result: 'expired',
  detail: 'its snapshot is too old, or from before the monitor started',
};

const NO_BUDGET: RepairResult = {
  result: 'limit',
  detail: 'the notifier asked for it without atmost or fleetlimit: it is of an earlier release, or has other rules',
};

/** The commands that are answered with an outcome. */
type Answered = RepairCommand | TellCommand;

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
  /** In a fleet: whether this run of an agent was one of ours, and not another machine's of the same host name. */
  isOwnRun?(run: string): boolean;
  onReceipt?(receipt: Receipt): void;
  recentSnapshots: RecentSnapshots;
  compileProtect(program: Program): Protects;
  compileRecheck(program: Program): Recheck;
  onThrottles?: ThrottlesOptions['onThrottles'];
  /** Called once for each repair that was really tried. */
  onAttempt?(command: RepairCommand, answer: RepairResult): void;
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
  readonly journal: RepairJournal;
  private readonly executor: RepairExecutor;
  /** For `dryrun` rules. */
  private readonly dryRunExecutor: RepairExecutor;
  private readonly subscription: Subscription;
  private readonly clocks: HostClocks;
  private readonly tasks: Tasks;
  private readonly inProgress = new Map<string, Promise<RepairResult>>();
  /** The commands from the bus that will be answered, and when each came. Their copies are not carried out. */
  private readonly answering = new Map<string, number>();
  private loaded: LoadedRules;

  constructor(
    program: Program,
    private readonly options: RepairerOptions,
  ) {
    const { bus, ledger, reportTrouble, machine, recentSnapshots } = options;
    const protects: Protects = (...args) => this.loaded.protects(...args);
    this.loaded = loadRules(program, options);
    this.clocks = new HostClocks(ledger);
    this.journal = new RepairJournal(ledger, options.clock);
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
    if (this.loaded.hasRepairs)
      recentSnapshots.note(snapshot, processes, clock.elapsed(), began, this.clocks.shiftAt(snapshot));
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

  /** Carries out a command that the agent has given itself. The fleet's command for the same snapshot gets the same answer. */
  carryOutStandalone(command: RepairCommand): Promise<RepairResult> {
    const answer = this.answer(command, true);
    this.tasks.start(answer);
    return answer;
  }

  private async handle(command: Command): Promise<void> {
    const { ledger, mode = 'live', isOwnRun, onReceipt } = this.options;
    const run = addressedRun(command);
    if (command.mode !== mode || (run && isOwnRun?.(run) === false)) return;
    switch (command.kind) {
      case 'receipt':
        return onReceipt?.(command);
      case 'reset':
        this.executor.limit.reset(command.host, command.rule, command.resets);
        return ledger.commit();
      case 'release':
        await this.executor.throttles.release(command.user, command.since);
        return ledger.commit();
      default:
        return this.answerOnBus(command);
    }
  }

  private async answerOnBus(addressed: Answered): Promise<void> {
    const { bus, clock, ledger } = this.options;
    const { id, run } = splitAddress(addressed.id);
    const command = { ...addressed, id };
    if (this.answering.has(id)) return this.reportProgress(addressed, id);
    if ((run || this.options.mode) && isRepairCommand(command) && this.isTooEarlyFor(command, run)) return;
    this.answering.set(id, clock.elapsed());
    try {
      const answer = await this.answer(command, false);
      this.journal.claim(id);
      await ledger.commit();
      await bus.publish('outcomes', { id: addressed.id, host: command.host, ...answer });
    } finally {
      this.answering.delete(id);
    }
  }

  /** Answers a copy of a slow command, such as the restart of a hung unit, so that the notifier goes on waiting. */
  private async reportProgress(addressed: Answered, id: string): Promise<void> {
    const { bus, clock } = this.options;
    if (clock.elapsed() - (this.answering.get(id) ?? 0) < REPAIR_LIFETIME_MS / 2) return;
    await bus.publish('outcomes', { kind: 'progress', id: addressed.id, host: addressed.host });
  }

  /** An agent that has just started cannot judge a command before its first snapshot. The notifier will send it again. */
  private isTooEarlyFor(command: RepairCommand, run: string | undefined): boolean {
    const rule = this.loaded.rules.get(command.rule);
    if (rule?.lineage !== command.lineage || this.journal.get(command.id)) return false;
    return (Boolean(run) || isMadeVia(rule, command.place)) && !this.latestFor(command, rule);
  }

  /** A `run` with `via` is about another host, so it needs only this host's time, which any snapshot gives. */
  private latestFor(command: RepairCommand, rule: Rule): ReturnType<RecentSnapshots['latestFor']> {
    const { recentSnapshots, clock, machine } = this.options;
    if (!isMadeVia(rule, command.place)) return recentSnapshots.latestFor(command, rule.collector, clock.elapsed());
    const { host, at } = command;
    const collector = recentSnapshots.lastCollector(host);
    if (collector || machine.isReal) return recentSnapshots.latestFor(command, collector ?? '', clock.elapsed());
    // A recording need not have this host.
    return { heading: { host, collector: rule.collector, at, every: null, facts: {} }, now: at, began: at, seenAt: at };
  }

  /** In a fleet, only the notifier can keep to a budget. One that is too old to know of it must get no repair. */
  private lacksBudget(command: RepairCommand, rule: Rule): boolean {
    const hasBudget = rule.atmost !== undefined || this.loaded.settings.fleetlimit !== undefined;
    const isMissing = hasBudget && this.options.mode === 'live' && !rule.dryrun && !command.isBudgeted;
    if (isMissing)
      this.options.reportTrouble('no budget', `a repair by ${ruleTitle(rule)} was refused, since ${NO_BUDGET.detail}`);
    return isMissing;
  }

  /** Carries the command out, unless that has been done or is being done. The answer is stored when this resolves. */
  private answer(command: Answered, isStandalone: boolean): Promise<RepairResult> {
    const { id } = command;
    const running = this.inProgress.get(id);
    const entry = this.journal.get(id);
    if (running) return running;
    if (entry) return Promise.resolve(entry.answer ?? { ...INTERRUPTED, madeAt: entry.madeAt });
    const store = (answer?: RepairResult): Promise<void> => {
      this.journal.write(id, answer);
      const mayHaveActed = !answer || isAttempt(answer.result) || this.journal.isKeptForFleet(id);
      if (isStandalone && mayHaveActed && isRepairCommand(command)) this.journal.keepForFleet(command);
      return this.options.ledger.commit();
    };
    const work = async (): Promise<RepairResult> => {
      const { clock } = this.options;
      let begunAt: number | undefined;
      const begin = (): Promise<void> => {
        begunAt ??= clock.now();
        return store();
      };
      const { result, detail } = await this.perform(command, begin, isStandalone).catch(failure);
      const answer: RepairResult = {
        result,
        detail: isStandalone && isAttempt(result) ? `${detail} (standalone)` : detail,
      };
      if (command.mode === 'live' && isRepairCommand(command) && isAttempt(result)) {
        // A repair can fail before it has begun to change anything.
        answer.madeAt = begunAt ?? clock.now();
        this.options.onAttempt?.(command, answer);
      }
      // A refusal is journalled too: a second copy must not do what has been reported as not done.
      await store(answer);
      return answer;
    };
    const answer = work().finally(() => this.inProgress.delete(id));
    this.inProgress.set(id, answer);
    return answer;
  }

  private async perform(command: Answered, begin: Job['begin'], isStandalone: boolean): Promise<RepairResult> {
    const { machine } = this.options;
    if (command.kind === 'tell') return this.tell(command);
    const { rules, settings, daemons, fields } = this.loaded;
    const rule = rules.get(command.rule);
    const action = rule?.actions[command.place]?.action;
    if (rule?.lineage !== command.lineage || !action || !isRepair(action)) {
      return { result: 'failed', detail: `the rules of ${command.host} differ from those that asked for it` };
    }
    if (machine.refusal && !rule.dryrun) return { result: 'protected', detail: machine.refusal };
    const latest = this.latestFor(command, rule);
    if (!latest) return TOO_OLD;
    const madeBefore = this.madeBefore(command, rule);
    const isAfterRecovery = isRecovery(rule, command.place);
    // A rule that has begun to change the host goes on. After `kill`, the restart is needed however long the kill took,
    // and although the newest snapshot shows that the process is no longer too large. An action after `recovered` has
    // only this one chance.
    const isFirst = madeBefore.length === 0 && !isAfterRecovery;
    const outdated = isFirst && this.whyOutdated(command, rule, latest);
    if (outdated) return outdated;
    if (isFirst && !isStandalone && this.lacksBudget(command, rule)) return NO_BUDGET;

    const job: Job = {
      ...latest,
      command,
      rule,
      madeBefore,
      daemons,
      isRecovery: isAfterRecovery,
      settings,
      fields,
      begin,
    };
    if (!rule.dryrun) return this.executor.perform(action, job);
    const answer = await this.dryRunExecutor.perform(action, job);
    return answer.result === 'done' ? { result: 'dryrun', detail: '' } : answer;
  }

  /**
   * A backlog holds a command for each old snapshot. Those of a lasting fault end their rule without failing, since the
   * newest snapshot brings a command of its own. An event is not seen again, so its command fails if it is too old.
   */
  private whyOutdated(
    command: RepairCommand,
    rule: Rule,
    { heading, instance, now, seenAt }: Pick<Job, 'heading' | 'instance' | 'now' | 'seenAt'>,
  ): RepairResult | undefined {
    const isTooOld = Math.abs(now - seenAt) > REPAIR_LIFETIME_MS;
    if (heading.at === command.at || isMadeVia(rule, command.place)) return isTooOld ? TOO_OLD : undefined;
    if (!(instance && this.loaded.recheck(rule.id, command.place, heading, instance)))
      return { result: 'gone', detail: "the host's newest snapshot no longer calls for it" };
    if (!isTooOld) return undefined;
    return firesOnEvent(rule) ? TOO_OLD : { result: 'gone', detail: 'its snapshot is too old, so a newer one decides' };
  }

  private madeBefore(command: RepairCommand, { actions }: Rule): RepairAction[] {
    return actions.slice(0, command.place).flatMap(({ action }, place) => {
      const { result } = this.journal.get(commandId({ ...command, place }))?.answer ?? {};
      return isRepair(action) && (result === 'done' || result === 'dryrun') ? action : [];
    });
  }

  private async tell({ user, text }: TellCommand): Promise<RepairResult> {
    const { machine } = this.options;
    const refusal = machine.refusal ?? (this.loaded.hasTell ? undefined : 'the rules of this host have no tell');
    return refusal
      ? { result: 'protected', detail: refusal }
      : { result: 'done', detail: await machine.change(writeToUser(user, text)) };
  }
}
