import { errorText, type Trouble } from '@sysranger/protocol';
import type { Clock, Log, ReportTrouble } from '@sysranger/runtime';
import { Tasks } from '@sysranger/runtime';
import type { Bus } from './bus.ts';

/** A fault that lasts is reported again this often. The notifier decides how often the administrator hears of it. */
const AGAIN_MS = 10 * 60_000;

/** Logs the monitor's own faults, and passes them to the notifier. */
export class TroubleReporter {
  private readonly lastAt = new Map<string, number>();
  private readonly sending: Tasks;
  private early?: Trouble[] = [];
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
    for (const [old, at] of this.lastAt) {
      if (now - at < AGAIN_MS) break;
      this.lastAt.delete(old);
    }
    if (this.lastAt.has(topic)) return;
    this.lastAt.set(topic, now);
    this.log.warn(text);
    this.send({ host: this.host, topic, text });
  };

  /** Faults can turn up while the state is being opened, before anything listens. They wait for this call. */
  connect(bus: Bus): void {
    this.bus = bus;
    for (const trouble of this.early?.splice(0) ?? []) this.send(trouble);
  }

  idle(): Promise<void> {
    return this.sending.idle();
  }

  /** Later faults are only logged. */
  async disconnect(): Promise<void> {
    await this.idle();
    this.bus = this.early = undefined;
  }

  private send(trouble: Trouble): void {
    if (this.bus) this.sending.start(this.bus.publish('troubles', trouble));
    else this.early?.push(trouble);
  }
}
