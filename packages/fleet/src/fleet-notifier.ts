import {
  fleetStops,
  Notifier,
  type NotifierOptions,
  openTroubles,
  resetsOf,
  rulesInUse,
  type Silence,
} from '@sysranger/actions';
import { type Bus, LocalBus, TroubleReporter } from '@sysranger/bus';
import { Interrupted, Link } from '@sysranger/bus/nats';
import { forgetHost } from '@sysranger/evaluator';
import { countsHosts, type Program, programHash, type Rule, rulesById } from '@sysranger/grammar';
import {
  type Command,
  descriptionOf,
  errorText,
  type HostRecord,
  isRepairCommand,
  kindOf,
  type Messages,
  TAKES_RECEIPTS,
  type Topic,
  type Trouble,
  type Verdict,
} from '@sysranger/protocol';
import { endTrouble, forEachAtOnce, KeyedQueue, MemoryStore, type Store, systemClock, Tasks } from '@sysranger/runtime';
import { HostRegistry, lastHeardOf } from './host-registry.ts';
import { operatorRequestsFor, receiptFor, rulesLeftToFleet } from './operator-requests.ts';
import { Publisher } from './publisher.ts';
import type { Round } from './rounds.ts';
import type { FleetStores } from './stores.ts';
import { keepTicking } from './ticks.ts';

const COUNTS_AT_ONCE = 32;

export interface FleetNotifierOptions extends Omit<NotifierOptions, 'bus' | 'clock' | 'silences' | 'resets' | 'watch'> {
  fleet: Bus;
  link: Link;
  stores: FleetStores;
  every?: number;
  /** For a rehearsal beside the live notifier of the same process: it sees only agents in a dry run, and replays. */
  hasTrials?: boolean;
}

/**
 * A `Notifier` together with a registry of the fleet's hosts. The live one sends notices and asks for repairs. One for
 * rehearsals only reports what it would do, and keeps its state in memory.
 */
export class FleetNotifier {
  /** Carries the fleet's verdicts, outcomes and troubles to the notifier. */
  private readonly inbox = new LocalBus();
  readonly troubles: TroubleReporter;
  readonly registry: HostRegistry;
  readonly hosts: Store<HostRecord>;
  private readonly notifier: Notifier;
  private readonly tasks: Tasks;
  private readonly stopping = Link.signal();
  private rules: Map<string, Rule>;
  private leftToFleet: Rule[];
  private readonly publisher: Publisher;
  /** When the ticks were sent after which the last count was made, by the monotonic clock. */
  private countedAt = -Infinity;
  private hasUncounted = false;
  private readonly counting = new KeyedQueue();
  /** As of the last tick, for receipts. */
  private silences = new Map<string, Silence>();

  constructor(
    private program: Program,
    private readonly options: FleetNotifierOptions,
  ) {
    const { host, log, fleet, stores, rehearsal, every } = options;
    const onError = (error: unknown): void => {
      if (!(error instanceof Interrupted)) log.warn(`the notifier failed: ${errorText(error)}`);
    };
    this.rules = rulesById(program);
    this.tasks = new Tasks(onError);
    this.leftToFleet = rulesLeftToFleet(program);
    this.publisher = new Publisher(fleet, { sender: 'notifier', mode: rehearsal ? 'dry' : 'live' });
    this.troubles = new TroubleReporter(host, systemClock, log);
    this.hosts = rehearsal ? new MemoryStore() : stores.hosts;
    this.registry = new HostRegistry(program, {
      every,
      onError,
      clock: systemClock,
      store: this.hosts,
      publisher: this.publisher,
      hasTrials: options.hasTrials,
      onRound: (round) => this.countIfDue(round),
      reportTrouble: this.troubles.reportTrouble,
      alwaysTick: !rehearsal,
      onRetire: (retired) => this.retire(retired),
    });
    this.notifier = new Notifier(program, {
      ...options,
      bus: this.inbox,
      clock: systemClock,
      silences: stores.silences,
      resets: stores.resets,
      watch: this.registry,
      isBusDown: () => options.link.problem() !== undefined,
    });
    this.inbox.subscribe('commands', (command) => this.sendCommand(command));
  }

  async start(): Promise<void> {
    const { registry } = this;
    await Promise.all([registry.load(), this.readOperatorStores(), this.introduceLiveHosts()]);
    await this.notifier.start();
    this.troubles.connect(this.inbox);
    const ticking = keepTicking({
      clock: systemClock,
      signal: this.stopping.signal,
      period: () => registry.period,
      breaks: () => this.options.link.changes,
      send: (watched) =>
        Promise.all([
          registry.tick(watched),
          this.readOperatorStores(),
          this.endTroubles(({ topic }) => registry.isOver(topic)),
        ]),
    });
    this.tasks.start(ticking);
  }

  async take(verdict: Verdict): Promise<void> {
    if (verdict.origin?.tick != null || this.isToBeIgnored(verdict)) return;
    this.hasUncounted ||= verdict.origin?.sender !== 'notifier';
    await this.receive('verdicts', verdict);
    if (!this.options.rehearsal && descriptionOf(verdict.collector).showsHostIsAlive)
      this.tasks.start(this.passOnRequests(verdict));
  }

  /** A report that comes after `stop` is sound, and is left to the next notifier. */
  async receive<T extends Topic>(topic: T, report: Messages[T]): Promise<void> {
    if (this.stopping.signal.aborted) throw new Interrupted('this notifier has stopped');
    await this.inbox.publish(topic, report);
  }

  async reload(program: Program): Promise<void> {
    this.program = program;
    this.rules = rulesById(program);
    this.leftToFleet = rulesLeftToFleet(program);
    this.registry.reload(program);
    await this.notifier.reload(program);
    this.troubles.noteRulesLoaded();
  }

  /** Starts no further message, and waits up to `timeoutMs` for those that are being sent. */
  async stop(timeoutMs: number): Promise<void> {
    this.stopping.abort();
    await Promise.all([this.troubles.disconnect(), this.notifier.stop(timeoutMs)]);
  }

  /** Each rehearsal judges only its own counts. */
  private isToBeIgnored(verdict: Verdict): boolean {
    if (!countsHosts({ kind: kindOf(verdict.collector, this.program.collectors) }))
      return this.registry.isOutdated(verdict);
    const { sender, run } = verdict.origin ?? {};
    return sender !== 'notifier' || (this.options.rehearsal && run !== this.publisher.run);
  }

  /** A dry run that follows the fleet needs its size from the start. */
  private async introduceLiveHosts(): Promise<void> {
    const { rehearsal, hasTrials, stores } = this.options;
    if (!rehearsal || hasTrials) return;
    for (const [host, record] of await stores.hosts.list())
      this.notifier.introduce(lastHeardOf(host, record, systemClock));
  }

  /** Counts the hosts once every snapshot up to a tick has been judged, so that a backlog makes no host unknown. */
  private countIfDue({ time, sentAt }: Round): void {
    const { countPeriod, period } = this.registry;
    if (countPeriod === Infinity || sentAt - this.countedAt < countPeriod - period / 2) return;
    if (this.stopping.signal.aborted || (this.options.hasTrials && !this.hasUncounted)) return;
    this.countedAt = sentAt;
    this.hasUncounted = false;
    const count = async (): Promise<void> => {
      const clock = { boot: this.publisher.run, uptime: systemClock.elapsed() / 1000 };
      const snapshots = await this.notifier.count({ at: systemClock.now(), every: countPeriod / 1000, time, clock });
      const rules = programHash(this.program);
      await forEachAtOnce(snapshots, COUNTS_AT_ONCE, (snapshot) => this.publisher.publish(snapshot, rules));
    };
    this.tasks.start(this.counting.run('', count));
  }

  /** It goes by the ledger, which also has the troubles that an earlier notifier reported. */
  private async endTroubles(isOver: (trouble: Pick<Trouble, 'host' | 'topic'>) => boolean): Promise<void> {
    for (const trouble of openTroubles(this.options.ledger).filter(isOver)) {
      // This lets the reporter pass it on at once if it comes back.
      endTrouble(this.troubles.reportTrouble, trouble.topic);
      await this.notifier.onTrouble({ ...trouble, text: '' });
    }
  }

  /** A store can put back only what it has read, so both are read even while no alert needs them. */
  private async readOperatorStores(): Promise<void> {
    const { stores, rehearsal } = this.options;
    if (rehearsal) return;
    const [silences] = await Promise.all([stores.silences.list(), stores.resets.list()]);
    this.silences = silences;
  }

  /** Answers the verdict on an agent's host snapshot. */
  private async passOnRequests(verdict: Verdict): Promise<void> {
    const { fleet, ledger, stores } = this.options;
    if (verdict.origin?.run.endsWith(TAKES_RECEIPTS)) {
      // An agent with other rules may still have a stopped rule as it was before its edit.
      const hasOurRules = verdict.origin.rules === rulesInUse(ledger);
      const stopped = fleetStops(ledger).filter(({ droppedAt }) => droppedAt === undefined || !hasOurRules);
      const receipt = receiptFor(verdict, this.silences, systemClock.now(), [...this.leftToFleet, ...stopped]);
      await fleet.publish('commands', receipt);
    }
    for (const command of await operatorRequestsFor(verdict, ledger, this.rules, stores.resets))
      await fleet.publish('commands', command);
  }

  private async sendCommand(command: Command): Promise<void> {
    const { fleet, stores, rehearsal } = this.options;
    // The notifier itself sends only repairs and tells.
    if (!isRepairCommand(command) && command.kind !== 'tell') return;
    const { id, host, mode } = command;
    const rule = isRepairCommand(command) ? this.rules.get(command.rule) : undefined;
    // In a rehearsal, a command goes only to an agent that is itself in a dry run, which applies its guards and changes
    // nothing. Any other command is assumed to succeed, and so is one for another host than the rule fired on.
    if (rehearsal && (mode !== 'dry' || rule?.via))
      return this.inbox.publish('outcomes', {
        id,
        host,
        result: rule?.dryrun ? 'dryrun' : 'done',
        detail: 'assumed to succeed',
      });
    if (command.kind === 'tell') return fleet.publish('commands', command);
    const resets = rule ? resetsOf(rule, await stores.resets.list()) : [];
    await fleet.publish('commands', { ...command, resets });
  }

  private async retire(host: string): Promise<void> {
    const { stores, log, rehearsal } = this.options;
    await this.notifier.retire(host);
    await this.endTroubles((trouble) => trouble.host === host);
    await forgetHost(stores.memory, host, this.program, rehearsal ? 'dry' : 'live');
    log.info(rehearsal ? `the dry run on ${host} has ended` : `${host} has been retired`);
  }
}
