import { nuid } from '@nats-io/transport-node';
import type { Log, ReportTrouble } from '@sysranger/runtime';
import { KeyedQueue, sleep, systemClock } from '@sysranger/runtime';
import type { Change, Journal } from '../storage/ledger.ts';
import { headersOf, type Label, LEDGER_SUBJECT, labelOf, lastEntry, readLedger } from './ledger-entries.ts';
import { Interrupted, isConflict, Link } from './link.ts';
import { packJson } from './packing.ts';
import { STREAMS } from './streams.ts';

const BEAT_MS = 2000;
const POLL_MS = 1000;
/** Polls are counted, not timed, so that time in which the bus was away is not held against the writer. */
const QUIET_POLLS = 8;
/** Loading takes a request for each entry. */
const ENTRIES_A_BASE = 2000;
const LEAST_BYTES_A_BASE = 2 ** 20;
const NOTHING = [Buffer.of()];

export { readLedger };

export interface JournalOptions {
  host: string;
  log: Log;
  reportTrouble: ReportTrouble;
  signal: AbortSignal;
  /** Resolves once all that must be stored before a commit is. */
  before?(): Promise<void>;
}

/** The host of the notifier that last wrote, and when; undefined if it has stopped, or there never was one. */
export async function lastWriter(link: Link): Promise<{ host: string; at: number } | undefined> {
  const entry = await lastEntry(link);
  const label = entry && labelOf(entry);
  return entry && label && label.kind !== 'release' ? { host: label.host, at: entry.time.getTime() } : undefined;
}

/**
 * A ledger's journal in a stream, with one writer at a time. Each entry names the one before it, and the server
 * refuses it otherwise. So the write that takes the journal over also shuts the old writer out, whatever its clock says.
 */
export class NatsJournal implements Journal {
  stored: Change[] = [];
  private readonly over = Link.signal();
  private readonly queue = new KeyedQueue();
  private writtenAt = 0;
  /** Since the last base. A new writer starts with one, which bounds what the next must read. */
  private since = { entries: ENTRIES_A_BASE, bytes: 0, baseBytes: 0 };

  private constructor(
    private readonly link: Link,
    private readonly options: JournalOptions,
    private seq: number,
  ) {}

  /** Waits until there is no writer, or the writer has gone quiet, and then takes its place. */
  static async acquire(link: Link, options: JournalOptions): Promise<NatsJournal> {
    const { log, signal, reportTrouble } = options;
    for (let seen: number | undefined, quiet = 0; ; await sleep(systemClock, POLL_MS, signal)) {
      const entry = await lastEntry(link, signal);
      const [seq, label] = [entry?.seq ?? 0, entry && labelOf(entry)];
      quiet = seq === seen ? quiet + 1 : 0;
      if (!label || label.kind === 'release' || quiet >= QUIET_POLLS) {
        const journal = new NatsJournal(link, options, seq);
        if (await journal.write('beat', NOTHING).catch(() => false)) {
          void journal.keepBeating();
          journal.stored = await readLedger(link, reportTrouble);
          return journal;
        }
      } else if (seen === undefined) log.info(`standing by for the notifier on ${label.host}`);
      seen = seq;
    }
  }

  /** Fires once this process is no longer the writer. */
  get lost(): AbortSignal {
    return this.over.signal;
  }

  async append(changes: Change[], everything: () => Change[]): Promise<void> {
    const { entries, bytes, baseBytes } = this.since;
    const isBase = entries >= ENTRIES_A_BASE || bytes > Math.max(LEAST_BYTES_A_BASE, baseBytes);
    const parts = packJson(isBase ? everything() : changes);
    await this.options.before?.();
    const seq = await this.write(isBase ? 'base' : 'changes', parts);
    if (!isBase) return;
    this.since = { entries: 0, bytes: 0, baseBytes: parts.reduce((sum, { length }) => sum + length, 0) };
    await this.link.persist(({ manager }) => manager.streams.purge(STREAMS.ledger, { seq }), this.lost);
  }

  /** Resolves if no other can have taken over yet. For acts that the journal cannot refuse, such as a mail. */
  async confirm(): Promise<void> {
    if (this.lost.aborted || systemClock.elapsed() - this.writtenAt > 2 * BEAT_MS) await this.write('beat', NOTHING);
  }

  /** Lets another take over at once. */
  async release(): Promise<void> {
    await this.write('release', NOTHING).finally(() => this.over.abort());
  }

  private async keepBeating(): Promise<void> {
    while (!this.lost.aborted) {
      await sleep(systemClock, BEAT_MS, this.lost);
      await this.write('beat', NOTHING).catch(() => this.over.abort());
    }
  }

  /** Returns the sequence number of the first part. */
  private write(kind: Label['kind'], parts: Buffer[]): Promise<number> {
    return this.queue.run('write', async () => {
      const numbers: number[] = [];
      for (const [part, body] of parts.entries()) {
        const began = systemClock.elapsed();
        const label = { kind, host: this.options.host, id: nuid.next(), part, parts: parts.length };
        this.seq = await this.publish(label, body);
        this.writtenAt = began;
        this.since.entries++;
        this.since.bytes += body.length;
        numbers.push(this.seq);
      }
      if (kind === 'release') this.over.abort();
      return numbers[0] ?? this.seq;
    });
  }

  private async publish(label: Label, body: Buffer): Promise<number> {
    const options = { headers: headersOf(label), expect: { lastSubjectSequence: this.seq } };
    const stored = await this.link.persist(
      ({ jetstream }) =>
        jetstream
          .publish(LEDGER_SUBJECT, body, options)
          .catch((error) => (isConflict(error) ? undefined : Promise.reject(error))),
      this.lost,
    );
    if (stored) return stored.seq;
    // The entry in the way may be this very one, from a try whose answer was lost.
    const entry = await lastEntry(this.link);
    if (entry && labelOf(entry)?.id === label.id) return entry.seq;
    this.over.abort();
    throw new Interrupted('another notifier has taken over');
  }
}
