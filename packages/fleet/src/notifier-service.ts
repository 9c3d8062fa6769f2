import { once } from 'node:events';
import type { Ledger } from '@sysranger/bus';
import { Interrupted, Link, NatsJournal, readLedger } from '@sysranger/bus/nats';
import type { Program } from '@sysranger/grammar';
import { errorText } from '@sysranger/protocol';
import type { Complain } from '@sysranger/runtime';
import { sleep, systemClock, within } from '@sysranger/runtime';
import { HistoryWriter } from './history.ts';
import { watchBus } from './lifeline.ts';
import { type Office, Term, type TermOptions } from './term.ts';

const LETTERS_MS = 3000;
/** Past this, a notifier that is stopping leaves the rest to its successor. */
const STOP_MS = 5000;

const aborted = async (signal: AbortSignal): Promise<unknown> => signal.aborted || once(signal, 'abort');

/** A fleet's notifier. One is active at a time, since a digest or a limit needs one view; the others stand by. */
export class NotifierService {
  /** Rejects if the service cannot go on, as when the ledger is a newer release's. */
  readonly finished: Promise<void>;
  private readonly stopping = Link.signal();
  private term?: Term;

  constructor(
    private program: Program,
    private readonly options: TermOptions & { dryRun: boolean },
  ) {
    const { signal } = this.stopping;
    if (!options.dryRun) void watchBus(() => this.program, { ...options, clock: systemClock, signal });
    this.finished = this.serve();
  }

  /** A notifier that stands by only logs its faults. */
  readonly complain: Complain = (topic, text) =>
    this.term ? this.term.complain(topic, text) : this.options.log.warn(text);

  /** Undefined while it stands by. */
  get ledger(): Ledger | undefined {
    return this.term?.ledger;
  }

  async reload(program: Program): Promise<void> {
    this.program = program;
    // The rules are in force at once. Only the storing of what follows from them can wait for the bus, or fail.
    await within(systemClock, STOP_MS, Promise.allSettled([this.term?.reload(program)]));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await within(systemClock, STOP_MS, this.finished);
  }

  private async serve(): Promise<void> {
    const { link, dryRun } = this.options;
    while (!this.stopping.signal.aborted) {
      // Faults in the ledger turn up before there is a desk to take them.
      const faults: Parameters<Complain>[] = [];
      const note: Complain = (...fault) => void faults.push(fault);
      try {
        if (dryRun) await this.hold({ copy: await readLedger(link, note) }, faults);
        else await this.lead(note, faults);
      } catch (error) {
        if (!(error instanceof Interrupted)) throw error;
        await sleep(systemClock, 0);
      }
    }
  }

  private async lead(complain: Complain, faults: Parameters<Complain>[]): Promise<void> {
    const { host, link, log } = this.options;
    const history = new HistoryWriter(link, (error) =>
      this.complain('history cannot be written', `the history is missing some actions: ${errorText(error)}`),
    );
    const journal = await NatsJournal.acquire(link, {
      host,
      log,
      complain,
      signal: this.stopping.signal,
      before: history.written,
    });
    await this.hold({ journal, audit: history.add }, faults);
    if (journal.lost.aborted) log.warn('this is no longer the active notifier');
    else await history.written().then(() => journal.release());
  }

  private async hold(office: Office, faults: Parameters<Complain>[]): Promise<void> {
    const term = new Term(this.program, office, this.options);
    const ends = [this.stopping.signal, ...('journal' in office ? [office.journal.lost] : [])];
    this.term = term;
    try {
      await term.start();
      this.options.log.info('journal' in office ? 'this is the active notifier' : 'following the fleet');
      for (const fault of faults) term.complain(...fault);
      await Promise.race(ends.map(aborted));
    } finally {
      this.term = undefined;
      await term.stop(LETTERS_MS);
    }
  }
}
