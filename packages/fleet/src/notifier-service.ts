import { once } from 'node:events';
import type { Ledger } from '@sysranger/bus';
import { Interrupted, Link, NatsJournal, readLedger } from '@sysranger/bus/nats';
import type { Program } from '@sysranger/grammar';
import { errorText } from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import { sleep, systemClock, within } from '@sysranger/runtime';
import { watchBus } from './bus-watchdog.ts';
import { HistoryWriter } from './history.ts';
import { LeaderSession, type LedgerAccess, type SessionOptions } from './leader-session.ts';

const DELIVERY_WAIT_MS = 3000;
/** A notifier that is stopping waits this long at most, and leaves unfinished work to its successor. */
const STOP_MS = 5000;

const aborted = async (signal: AbortSignal): Promise<unknown> => signal.aborted || once(signal, 'abort');

/**
 * A fleet's notifier. Only one is active at a time, since digests and limits need a single view of all notices. The
 * others stand by.
 */
export class NotifierService {
  /** Rejects if the service cannot go on, as when a newer release wrote the ledger. */
  readonly finished: Promise<void>;
  private readonly stopping = Link.signal();
  private session?: LeaderSession;

  constructor(
    private program: Program,
    private readonly options: SessionOptions & { dryRun: boolean },
  ) {
    const { signal } = this.stopping;
    if (!options.dryRun) void watchBus(() => this.program, { ...options, clock: systemClock, signal });
    this.finished = this.serve();
  }

  /** A notifier that stands by only logs its troubles. */
  readonly reportTrouble: ReportTrouble = (topic, text) =>
    this.session ? this.session.reportTrouble(topic, text) : this.options.log.warn(text);

  /** Undefined while it stands by. */
  get ledger(): Ledger | undefined {
    return this.session?.ledger;
  }

  async reload(program: Program): Promise<void> {
    this.program = program;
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
    const { host, link, log } = this.options;
    const history = new HistoryWriter(link, (error) =>
      this.reportTrouble('history cannot be written', `the history is missing some actions: ${errorText(error)}`),
    );
    const journal = await NatsJournal.acquire(link, {
      host,
      log,
      reportTrouble,
      signal: this.stopping.signal,
      before: history.written,
    });
    await this.runSession({ journal, audit: history.add }, troubles);
    if (journal.lost.aborted) log.warn('this is no longer the active notifier');
    else await history.written().then(() => journal.release());
  }

  private async runSession(access: LedgerAccess, troubles: Parameters<ReportTrouble>[]): Promise<void> {
    const session = new LeaderSession(this.program, access, this.options);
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
    }
  }
}
