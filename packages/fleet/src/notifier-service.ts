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

const MESSAGES_MS = 3000;
/** Past this, a notifier that is stopping leaves the rest to its successor. */
const STOP_MS = 5000;

const aborted = async (signal: AbortSignal): Promise<unknown> => signal.aborted || once(signal, 'abort');

/** A fleet's notifier. One is active at a time, since a digest or a limit needs one view; the others stand by. */
export class NotifierService {
  /** Rejects if the service cannot go on, as when the ledger is a newer release's. */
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
    // The rules are in force at once. Only the storing of what follows from them can wait for the bus, or fail.
    await within(systemClock, STOP_MS, Promise.allSettled([this.session?.reload(program)]));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await within(systemClock, STOP_MS, this.finished);
  }

  private async serve(): Promise<void> {
    const { link, dryRun } = this.options;
    while (!this.stopping.signal.aborted) {
      // Faults in the ledger turn up before there is a notifier to take them.
      const troubles: Parameters<ReportTrouble>[] = [];
      const note: ReportTrouble = (...trouble) => void troubles.push(trouble);
      try {
        if (dryRun) await this.hold({ copy: await readLedger(link, note) }, troubles);
        else await this.lead(note, troubles);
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
    await this.hold({ journal, audit: history.add }, troubles);
    if (journal.lost.aborted) log.warn('this is no longer the active notifier');
    else await history.written().then(() => journal.release());
  }

  private async hold(access: LedgerAccess, troubles: Parameters<ReportTrouble>[]): Promise<void> {
    const session = new LeaderSession(this.program, access, this.options);
    const ends = [this.stopping.signal, ...('journal' in access ? [access.journal.lost] : [])];
    this.session = session;
    try {
      await session.start();
      this.options.log.info('journal' in access ? 'this is the active notifier' : 'following the fleet');
      for (const trouble of troubles) session.reportTrouble(...trouble);
      await Promise.race(ends.map(aborted));
    } finally {
      this.session = undefined;
      await session.stop(MESSAGES_MS);
    }
  }
}
