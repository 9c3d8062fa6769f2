import { errorText, type Trouble } from '@sysranger/protocol';
import type { Clock, Log, ReportTrouble } from '@sysranger/runtime';
import { Tasks } from '@sysranger/runtime';
import type { Bus } from './bus.ts';

/** A lasting trouble is reported again this often. The notifier decides how often the administrator hears of it. */
const REPEAT_MS = 10 * 60_000;

/** Logs troubles (problems of the monitor itself), and passes them to the notifier. */
export class TroubleReporter {
  private readonly reportedAt = new Map<string, number>();
  private readonly sending: Tasks;
  private beforeConnect?: Trouble[] = [];
  private bus?: Bus;

  constructor(
    private readonly host: string,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.sending = new Tasks((error) => log.warn(`cannot pass that on to the administrator: ${errorText(error)}`));
  }

  readonly reportTrouble: ReportTrouble = (topic, text) => {
    const now = this.clock.elapsed();
    for (const [old, at] of this.reportedAt) {
      if (now - at < REPEAT_MS) break;
      this.reportedAt.delete(old);
    }
    if (this.reportedAt.has(topic)) return;
    this.reportedAt.set(topic, now);
    this.log.warn(text);
    this.send({ host: this.host, topic, text });
  };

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
    this.bus = this.beforeConnect = undefined;
  }

  private send(trouble: Trouble): void {
    if (this.bus) this.sending.start(this.bus.publish('troubles', trouble));
    else this.beforeConnect?.push(trouble);
  }
}
