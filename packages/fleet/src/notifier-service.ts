import { once } from 'node:events';
import { Interrupted, Link, NatsJournal, readLedger } from '@sysranger/bus/nats';
import { fullHash, type Program } from '@sysranger/grammar';
import { errorText, type HostRecord } from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import { sleep, systemClock, within } from '@sysranger/runtime';
import type { Change, Ledger } from '@sysranger/state';
import { watchBus } from './bus-watchdog.ts';
import { HistoryWriter } from './history.ts';
import { LeaderSession, type LedgerAccess, type SessionOptions } from './leader-session.ts';
import { type FleetStores, fleetStores } from './stores.ts';

const DELIVERY_WAIT_MS = 3000;
/** A notifier that is stopping waits this long at most, and leaves unfinished work to its successor. */
const STOP_MS = 5000;

const aborted = async (signal: AbortSignal): Promise<unknown> => signal.aborted || once(signal, 'abort');

export interface NotifierServiceOptions extends SessionOptions {
  dryRun: boolean;
  /** Notes on this machine's disk that the fleet has a ledger, and returns whether that had been noted before. */
  noteLedger?(): Promise<boolean>;
}

const BUS_WIPED = "the bus has lost the fleet's state, as when its storage is wiped.";
const RESTORED = `${BUS_WIPED} The notifier has put back the open alerts and the waiting notices. The history and the rules' timers are gone.`;
const NOT_RESTORED = `${BUS_WIPED} No notifier was running to put it back, so silences, open alerts, the history and the list of hosts are gone. A host that is down will not be reported.`;

/**
 * A fleet's notifier. Only one is active at a time, since digests and limits need a single view of all notices. The
 * others stand by.
 */
export class NotifierService {
  /** Rejects if the service cannot go on, as when a newer release wrote the ledger. */
  readonly finished: Promise<void>;
  private readonly stopping = Link.signal();
  private session?: LeaderSession;
  private readonly stores: FleetStores;
  /** What the ledger held when the bus lost it. */
  private toRestore?: Change[];
  private rulesHash: string;

  constructor(
    private program: Program,
    private readonly options: NotifierServiceOptions,
  ) {
    const { signal } = this.stopping;
    const isActive = (): boolean => this.session !== undefined;
    this.rulesHash = fullHash(program);
    this.stores = fleetStores(options.link, this.reportTrouble, !options.dryRun);
    if (!options.dryRun) void watchBus(() => this.program, { ...options, clock: systemClock, signal, isActive });
    this.finished = this.serve();
  }

  /** A notifier that stands by only logs its troubles. */
  readonly reportTrouble: ReportTrouble = (topic, text) =>
    this.session ? this.session.reportTrouble(topic, text) : this.options.log.warn(text);

  /** Why the fleet does not work, as far as this notifier can tell. */
  problem(): string | undefined {
    return this.options.link.problem() ?? this.session?.problem();
  }

  /** Undefined while it stands by. */
  get ledger(): Ledger | undefined {
    return this.session?.ledger;
  }

  /** Undefined while it stands by. */
  countSilent(): number | undefined {
    return this.session?.countSilent();
  }

  /** The hosts that it knows, which are none while it stands by. */
  async hosts(): Promise<Map<string, HostRecord>> {
    return (await this.session?.hosts.list()) ?? new Map();
  }

  async reload(program: Program): Promise<void> {
    this.program = program;
    this.rulesHash = fullHash(program);
    // The new rules apply at once. Only storing the resulting changes can wait for the bus or fail, so that wait is
    // bounded and its errors are ignored.
    await within(systemClock, STOP_MS, Promise.allSettled([this.session?.reload(program)]));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await within(systemClock, STOP_MS, this.finished);
  }

  private async serve(): Promise<void> {
    const { link, dryRun } = this.options;
    while (!this.stopping.signal.aborted) {
      // Troubles found while reading the ledger are kept until there is a session to report them.
      const troubles: Parameters<ReportTrouble>[] = [];
      const keepTrouble: ReportTrouble = (...trouble) => void troubles.push(trouble);
      try {
        if (dryRun) await this.runSession({ copy: await readLedger(link, keepTrouble) }, troubles);
        else await this.lead(keepTrouble, troubles);
      } catch (error) {
        if (!(error instanceof Interrupted)) throw error;
        await sleep(systemClock, 0);
      }
    }
  }

  private async lead(reportTrouble: ReportTrouble, troubles: Parameters<ReportTrouble>[]): Promise<void> {
    const { host, link, log, noteLedger } = this.options;
    const toRestore = this.toRestore;
    const history = new HistoryWriter(link, (error) =>
      this.reportTrouble('history cannot be written', `the history is missing some actions: ${errorText(error)}`),
    );
    const journal = await NatsJournal.acquire(link, {
      host,
      log,
      reportTrouble,
      signal: this.stopping.signal,
      before: history.written,
      problem: () => this.problem(),
      rules: () => this.rulesHash,
      isRestoring: toRestore !== undefined,
    });
    this.toRestore = undefined;
    const hadLedger = await noteLedger?.();
    if (journal.foundNothing && (toRestore || hadLedger)) {
      journal.stored = toRestore ?? journal.stored;
      reportTrouble(`bus wiped ${systemClock.now()}`, toRestore ? RESTORED : NOT_RESTORED);
    }
    await this.runSession({ journal, audit: history.add }, troubles);
    if (journal.lost.aborted) log.warn('this is no longer the active notifier');
    else await history.written().then(() => journal.release());
  }

  private async runSession(access: LedgerAccess, troubles: Parameters<ReportTrouble>[]): Promise<void> {
    const session = new LeaderSession(this.program, access, this.stores, this.options);
    const endSignals = [this.stopping.signal, ...('journal' in access ? [access.journal.lost] : [])];
    this.session = session;
    try {
      await session.start();
      this.options.log.info('journal' in access ? 'this is the active notifier' : 'following the fleet');
      for (const trouble of troubles) session.reportTrouble(...trouble);
      await Promise.race(endSignals.map(aborted));
    } finally {
      this.session = undefined;
      await session.stop(DELIVERY_WAIT_MS);
      if ('journal' in access && access.journal.wasWiped) this.toRestore = session.copyOfLedger();
    }
  }
}
