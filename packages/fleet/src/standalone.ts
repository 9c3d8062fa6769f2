import {
  Committer,
  Decider,
  discardNotices,
  type Repairer,
  type Silence,
  type StandaloneEntry,
  silenceFromReceipt,
} from '@sysranger/actions';
import { LocalBus, type Subscription } from '@sysranger/bus';
import { Evaluator } from '@sysranger/evaluator';
import { formatDuration, isRecovery, needsFleet, type Program, rulesById } from '@sysranger/grammar';
import {
  type Command,
  descriptionOf,
  errorText,
  isoTime,
  isRepairCommand,
  plural,
  REPAIR_LIFETIME_MS,
  type Receipt,
  type RepairCommand,
  type Snapshot,
} from '@sysranger/protocol';
import { type Clock, type Log, MemoryStore, type ReportTrouble, RunningTime, Tasks } from '@sysranger/runtime';
import { Ledger, type Table } from '@sysranger/state';

/** Without `standalone`, an agent is unhealthy once a host snapshot has gone unanswered for this long. */
const UNHEALTHY_MS = 60_000;
const MAX_UNANSWERED = 10_000;
const MAX_LISTED = 10;
/** Once the fleet has handled a snapshot, it has this long to ask for that snapshot's repairs. */
const CLAIM_MS = 2 * REPAIR_LIFETIME_MS;

const withoutTimes = (silence: Silence): string => JSON.stringify({ ...silence, from: 0, until: 0 });

function isLeftToFleet(program: Program, { rule: id, place }: RepairCommand): boolean {
  const rule = rulesById(program).get(id);
  // The fleet may close an alert on another snapshot than we do, and a recovery would then be made twice.
  return rule !== undefined && (isRecovery(rule, place) || needsFleet(program.settings, rule, place));
}

/** What applies the rules on the agent while the fleet is away. */
interface LocalRules {
  evaluator: Evaluator;
  decider: Decider;
  subscriptions: Subscription[];
  started: Promise<void>;
}

export interface StandaloneOptions {
  host: string;
  clock: Clock;
  log: Log;
  ledger: Ledger;
  reportTrouble: ReportTrouble;
  repairer: Pick<Repairer, 'carryOutStandalone' | 'journal'>;
}

/**
 * Carries out `standalone`. The notifier answers each host snapshot with a receipt, so an unanswered one means that the
 * bus, the evaluators or the notifiers are away. The agent then applies the rules itself, and gives their repairs to the
 * repairer that also takes the fleet's commands. It sends no notice: those follow when the fleet evaluates the same
 * snapshots.
 */
export class Standalone {
  /** The host snapshots without a receipt, oldest first: the time of each, and the running time when it was sent. */
  private readonly unanswered: { at: number; sent: number }[] = [];
  private readonly time: RunningTime;
  /** The milliseconds between host snapshots. */
  private period = Number.POSITIVE_INFINITY;
  private hasHadReceipt = false;
  /** A receipt since the last outage. The fleet has handled every snapshot before its `at`. */
  private checkpoint?: { at: number; received: number };
  /** The silences of the last receipt, with times by this host's clock. */
  private readonly silences: Table<Silence>;
  private local?: LocalRules;
  private readonly tasks: Tasks;
  private readonly evaluations: Tasks;

  constructor(
    private program: Program,
    private readonly options: StandaloneOptions,
  ) {
    this.time = new RunningTime(options.clock);
    this.silences = options.ledger.table('silences');
    const onError = (error: unknown): void =>
      options.reportTrouble('standalone', `standalone failed: ${errorText(error)}`);
    this.tasks = new Tasks(onError);
    this.evaluations = new Tasks(onError);
  }

  get isActive(): boolean {
    return this.local !== undefined;
  }

  /** The notifiers of release 0.1.0 send no receipts, so their absence counts only once one has come. */
  problem(): string | undefined {
    if (!this.local && !(this.hasHadReceipt && this.waited() > UNHEALTHY_MS)) return undefined;
    return `the fleet has not answered for ${formatDuration(this.waited() / 1000)}`;
  }

  /** Call it with each snapshot, after the repairer has noted it. */
  async take(snapshot: Snapshot): Promise<void> {
    if (descriptionOf(snapshot.collector).showsHostIsAlive) {
      this.period = (snapshot.every ?? Number.POSITIVE_INFINITY) * 1000;
      this.unanswered.push({ at: snapshot.at, sent: this.now() });
      if (this.unanswered.length > MAX_UNANSWERED) this.unanswered.splice(1, 1);
    }
    this.review();
    if (!this.local) return;
    const { evaluator, started } = this.local;
    const evaluated = started.then(() => evaluator.take(snapshot));
    this.evaluations.start(evaluated);
    // `evaluations` reports a failure.
    await evaluated.catch(() => {});
  }

  onReceipt({ at, silences }: Receipt): void {
    this.hasHadReceipt = true;
    this.unanswered.splice(0, this.unanswered.findIndex((one) => one.at === at) + 1);
    this.storeSilences(silences);
    const now = this.options.clock.elapsed();
    if (this.checkpoint && now - this.checkpoint.received >= CLAIM_MS) {
      this.reportUnclaimed(this.options.repairer.journal.forgetStandalone(this.checkpoint.at));
      this.checkpoint = undefined;
    }
    this.checkpoint ??= { at, received: now };
    this.tasks.start(this.options.ledger.commit());
    this.review();
  }

  async reload(program: Program): Promise<void> {
    this.program = program;
    await Promise.all([this.local?.decider.reload(program), this.local?.evaluator.reload(program)]);
    this.review();
  }

  /** A rule that has begun goes on to its last repair. */
  stop(): void {
    const { local } = this;
    this.local = undefined;
    if (local) this.tasks.start(this.finish(local));
  }

  idle(): Promise<void> {
    return this.tasks.idle();
  }

  /** While the agent is stalled, a receipt may be waiting for it. So that time is not held against the fleet. */
  private now(): number {
    return this.time.read(1.5 * this.period);
  }

  private waited(): number {
    const now = this.now();
    return now - (this.unanswered[0]?.sent ?? now);
  }

  private review(): void {
    const { seconds = Infinity } = this.program.settings.standalone ?? {};
    const isNeeded = this.waited() >= seconds * 1000;
    if (isNeeded === this.isActive) return;
    if (isNeeded) this.start();
    else this.stop();
    const { log } = this.options;
    if (isNeeded) log.warn(`${this.problem()}, so this agent now makes its repairs standalone`);
    else log.info('the fleet decides on repairs again');
  }

  private start(): void {
    const { host, clock, log, repairer } = this.options;
    const bus = new LocalBus();
    this.checkpoint = undefined;
    const answer = async (command: Command): Promise<void> => {
      if (!isRepairCommand(command)) return;
      const result = isLeftToFleet(this.program, command)
        ? ({ result: 'gone', detail: '' } as const)
        : await repairer.carryOutStandalone(command);
      await bus.publish('outcomes', { id: command.id, host: command.host, ...result });
    };
    bus.subscribe('commands', answer);
    const decider = new Decider(this.program, {
      host,
      bus,
      clock,
      log,
      committer: new Committer(new Ledger()),
      sink: discardNotices,
      silences: { list: async () => new Map(this.silences) },
      rehearsal: true,
    });
    const subscriptions = [
      bus.subscribe('verdicts', (verdict) => decider.onVerdict(verdict)),
      bus.subscribe('outcomes', (outcome) => decider.onOutcome(outcome)),
    ];
    const evaluator = new Evaluator(this.program, { bus, log, memory: new MemoryStore(), workers: 0, workerFile: '' });
    this.local = { evaluator, decider, subscriptions, started: decider.start() };
  }

  private async finish({ decider, subscriptions }: LocalRules): Promise<void> {
    await this.evaluations.idle();
    await decider.idle();
    decider.stop();
    await Promise.all(subscriptions.map((subscription) => subscription.close()));
  }

  private storeSilences(received: ReadonlyMap<string, Silence>): void {
    const now = this.options.clock.now();
    for (const [id] of this.silences) if (!received.has(id)) this.silences.delete(id);
    for (const [id, sent] of received) {
      const silence = silenceFromReceipt(sent, now);
      const known = this.silences.get(id);
      // Each receipt is delayed a little differently, which is not worth a write to the disk.
      if (!known || Math.abs(silence.until - known.until) > 5000 || withoutTimes(known) !== withoutTimes(silence))
        this.silences.set(id, silence);
    }
  }

  /** The fleet may never ask, as when the spool overflowed or a silence began meanwhile. */
  private reportUnclaimed(entries: StandaloneEntry[]): void {
    if (entries.length === 0) return;
    const lines = entries
      .slice(0, MAX_LISTED)
      .map(
        ({ at, rule, instance, answer }) =>
          `${isoTime(at)} ${rule} for ${instance}: ${answer?.result ?? 'interrupted'}`,
      );
    const text = `while standalone, the agent made ${plural(entries.length, 'repair')} that the fleet did not ask for later. Its own log has them all: ${lines.join('; ')}`;
    this.options.reportTrouble(`standalone ${entries[0]?.at}`, text);
  }
}
