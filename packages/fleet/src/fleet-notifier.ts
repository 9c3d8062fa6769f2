import { Notifier, type NotifierOptions, openTroubles, resetsOf, type Silence } from '@sysranger/actions';
import { type Bus, LocalBus, TroubleReporter } from '@sysranger/bus';
import { Interrupted, Link } from '@sysranger/bus/nats';
import { memoryKey } from '@sysranger/evaluator';
import { type Program, type Rule, rulesById } from '@sysranger/grammar';
import {
  type Command,
  collectorNames,
  descriptionOf,
  errorText,
  type HostRecord,
  isRepairCommand,
  type Messages,
  TAKES_RECEIPTS,
  type Topic,
  type Trouble,
  type Verdict,
} from '@sysranger/protocol';
import { endTrouble, MemoryStore, type Store, systemClock, Tasks } from '@sysranger/runtime';
import { HostRegistry } from './host-registry.ts';
import { operatorRequestsFor, receiptFor } from './operator-requests.ts';
import { Publisher } from './publisher.ts';
import type { FleetStores } from './stores.ts';
import { keepTicking } from './ticks.ts';

export interface FleetNotifierOptions extends Omit<NotifierOptions, 'bus' | 'clock' | 'silences'> {
  fleet: Bus;
  link: Link;
  stores: FleetStores;
  every?: number;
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
    this.troubles = new TroubleReporter(host, systemClock, log);
    this.notifier = new Notifier(program, {
      ...options,
      bus: this.inbox,
      clock: systemClock,
      silences: stores.silences,
      isBusDown: () => options.link.problem() !== undefined,
    });
    this.hosts = rehearsal ? new MemoryStore() : stores.hosts;
    this.registry = new HostRegistry(program, {
      every,
      onError,
      clock: systemClock,
      store: this.hosts,
      publisher: new Publisher(fleet, { sender: 'notifier', mode: rehearsal ? 'dry' : 'live' }),
      reportTrouble: this.troubles.reportTrouble,
      alwaysTick: !rehearsal,
      onRetire: (retired) => this.retire(retired),
    });
    this.inbox.subscribe('commands', (command) => this.sendCommand(command));
  }

  async start(): Promise<void> {
    const { registry } = this;
    await Promise.all([registry.load(), this.readOperatorStores()]);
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
    if (verdict.origin?.tick != null || this.registry.isOutdated(verdict)) return;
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
    this.registry.reload(program);
    await this.notifier.reload(program);
    this.troubles.noteRulesLoaded();
  }

  /** Starts no further message, and waits up to `timeoutMs` for those that are being sent. */
  async stop(timeoutMs: number): Promise<void> {
    this.stopping.abort();
    await Promise.all([this.troubles.disconnect(), this.notifier.stop(timeoutMs)]);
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
    if (verdict.origin?.run.endsWith(TAKES_RECEIPTS))
      await fleet.publish('commands', receiptFor(verdict, this.silences, systemClock.now()));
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
    // nothing. Any other command is assumed to succeed.
    if (rehearsal && mode !== 'dry')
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
    const { stores, log } = this.options;
    await this.notifier.retire(host);
    await this.endTroubles((trouble) => trouble.host === host);
    for (const collector of [...collectorNames, ...this.program.collectors.keys()])
      await stores.memory.delete(memoryKey(host, collector));
    log.info(`${host} has been retired`);
  }
}
