import { HISTORY_LOGS, type HistoryRecord, historyLines, parseHistory } from '@sysranger/actions';
import { appendToArchive, type Link, readArchive } from '@sysranger/bus/nats';

/** Writes the fleet's history. Records that come while it is writing share the next message. */
export class HistoryWriter {
  private readonly waiting: HistoryRecord[][] = [];
  private last: Promise<void> = Promise.resolve();

  constructor(
    private readonly link: Link,
    private readonly onError: (error: unknown) => void,
  ) {}

  readonly add = (records: HistoryRecord[]): void => {
    this.waiting.push(records);
    // If others were waiting, their write is already queued and will take these too.
    if (this.waiting.length === 1) this.last = this.last.then(() => this.write()).catch(this.onError);
  };

  readonly written = (): Promise<void> => this.last;

  private async write(): Promise<void> {
    const lines = historyLines(this.waiting.splice(0).flat());
    await Promise.all(HISTORY_LOGS.map((log) => appendToArchive(this.link, log, lines[log])));
  }
}

export async function* readFleetHistory(link: Link, warn: (text: string) => void): AsyncGenerator<HistoryRecord> {
  for (const log of HISTORY_LOGS) yield* parseHistory(`the fleet's ${log}`, readArchive(link, log), warn);
}
