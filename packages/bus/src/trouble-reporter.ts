import { COLLECTOR_FAILS, errorText, isLastingTopic, RELOAD_FAILED, type Trouble } from '@sysranger/protocol';
import type { Clock, Log, ReportTrouble } from '@sysranger/runtime';
import { Tasks } from '@sysranger/runtime';
import { Ledger } from '@sysranger/state';
import type { Bus } from './bus.ts';

/** A lasting trouble is reported again this often. The notifier decides how often the administrator hears of it. */
const REPEAT_MS = 10 * 60_000;

/** Logs troubles (problems of the monitor itself), and passes them to the notifier. */
export class TroubleReporter {
  private readonly reportedAt = new Map<string, number>();
  private readonly sending: Tasks;
  private beforeConnect?: Trouble[] = [];
  private bus?: Bus;
  private ledger = new Ledger();

  constructor(
    private readonly host: string,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.sending = new Tasks((error) => log.warn(`cannot pass that on to the administrator: ${errorText(error)}`));
  }

  readonly reportTrouble: ReportTrouble = (topic, text) => {
    if (!text) return this.end(topic);
    const now = this.clock.elapsed();
    for (const [old, at] of this.reportedAt) {
      if (now - at < REPEAT_MS) break;
      this.reportedAt.delete(old);
    }
    if (this.reportedAt.has(topic)) return;
    this.reportedAt.set(topic, now);
    if (isLastingTopic(topic)) this.setOpen(topic, true);
    this.log.warn(text);
    this.send({ host: this.host, topic, text });
  };

  /** Remembers the open troubles in this ledger, so that one can be ended after a restart. */
  keepIn(ledger: Ledger): void {
    const earlier = this.ledger.table<true>('troubles');
    this.ledger = ledger;
    for (const [topic] of earlier) this.setOpen(topic, true);
  }

  /**
   * Call it when rules have been loaded, with the collectors that will run. A reload that failed is then made good, and
   * any other collector fails no more.
   */
  noteRulesLoaded(collectors: readonly string[] = []): void {
    for (const [topic] of this.ledger.table('troubles')) {
      const collector = COLLECTOR_FAILS.nameIn(topic);
      const isUnused = collector !== undefined && !collectors.includes(collector);
      if (isUnused || RELOAD_FAILED.has(topic)) this.end(topic);
    }
  }

  /** Starts passing troubles on, beginning with those that were reported earlier, as while the state was opened. */
  connect(bus: Bus): void {
    this.bus = bus;
    for (const trouble of this.beforeConnect?.splice(0) ?? []) this.send(trouble);
  }

  idle(): Promise<void> {
    return this.sending.idle();
  }

  /** After this, troubles are only logged. */
  async disconnect(): Promise<void> {
    await this.idle();
    this.bus = undefined;
    this.beforeConnect = undefined;
  }

  private end(topic: string): void {
    this.reportedAt.delete(topic);
    if (!this.ledger.table('troubles').get(topic)) return;
    this.setOpen(topic, false);
    this.send({ host: this.host, topic, text: '' });
  }

  private setOpen(topic: string, isOpen: boolean): void {
    const table = this.ledger.table<true>('troubles');
    if (isOpen) table.set(topic, true);
    else table.delete(topic);
    this.sending.start(this.ledger.commit());
  }

  private send(trouble: Trouble): void {
    if (this.bus) this.sending.start(this.bus.publish('troubles', trouble));
    else this.beforeConnect?.push(trouble);
  }
}
