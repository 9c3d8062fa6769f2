import type { JetStreamPublishOptions, StoredMsg } from '@nats-io/jetstream';
import { nuid } from '@nats-io/transport-node';
import type { Log, ReportTrouble } from '@sysranger/runtime';
import { KeyedQueue, sleep, systemClock } from '@sysranger/runtime';
import type { Change, Journal } from '@sysranger/state';
import { Interrupted, isConflict } from './errors.ts';
import { headersOf, type Label, LEDGER_SUBJECT, labelOf, lastEntry, readLedger } from './ledger-entries.ts';
import { Link, type Session } from './link.ts';
import { packJson } from './packing.ts';
import { boundsOf } from './read-stream.ts';
import { STREAMS } from './streams.ts';

const KEEPALIVE_MS = 2000;
const POLL_MS = 1000;
/**
 * A standby takes over after this many polls find no new entry. It counts polls and not time, so that an outage of the
 * bus does not make the writer look dead.
 */
const QUIET_POLLS = 8;
/** A new base (a full copy of the ledger) is written after this many entries, as loading takes a request for each. */
const ENTRIES_PER_BASE = 2000;
const MIN_BYTES_PER_BASE = 2 ** 20;
const EMPTY_BODY = [Buffer.of()];

export { readLedger };

export interface JournalOptions {
  host: string;
  log: Log;
  reportTrouble: ReportTrouble;
  signal: AbortSignal;
  /** Awaited before each commit is written, for data that must be stored first, such as the history. */
  before?(): Promise<void>;
  /** Why the fleet does not work, if it does not. Keepalives carry it to `doctor` and `fleet status`. */
  problem?(): string | undefined;
  /** The hash of the writer's rules. Keepalives carry it to `status`. */
  rules?(): string;
  /** Set if this process was the writer when the stream lost its entries. It then takes over from a `blank` writer. */
  isRestoring?: boolean;
}

/** The host of the notifier that last wrote, and when; undefined if it has stopped, or there never was one. */
export async function lastWriter(
  link: Link,
): Promise<(Pick<Label, 'host' | 'problem' | 'rules'> & { at: number }) | undefined> {
  const entry = await lastEntry(link);
  const label = entry && labelOf(entry);
  if (!entry || !label || label.kind === 'release') return undefined;
  return { host: label.host, at: entry.time.getTime(), problem: label.problem, rules: label.rules };
}

/**
 * A ledger's journal in a stream, with one writer at a time. Each write gives the sequence number of the entry that it
 * expects to follow, and the server refuses it if that entry is not the last. So a new writer's first entry makes the
 * old writer's next one fail, without relying on any clock.
 */
export class NatsJournal implements Journal {
  stored: Change[] = [];
  /** Whether this process took over an empty ledger, or one whose writer was `blank` and had to give way. */
  foundNothing = false;
  /** Whether `lost` fired because the stream has lost entries, and not because another writer took over. */
  wasWiped = false;
  private readonly ownership = Link.signal();
  private readonly queue = new KeyedQueue();
  private writtenAt = 0;
  /** What was written since the last base. A new writer's first commit is a base, to limit what its successor reads. */
  private sinceBase = { entries: ENTRIES_PER_BASE, bytes: 0, baseBytes: 0 };

  private constructor(
    private readonly link: Link,
    private readonly options: JournalOptions,
    private seq: number,
  ) {}

  /** Waits until there is no writer, or the writer has gone quiet, and then takes its place. */
  static async acquire(link: Link, options: JournalOptions): Promise<NatsJournal> {
    const { log, signal, reportTrouble, isRestoring } = options;
    let sawWriter = false;
    for (let seen: number | undefined, quiet = 0; ; await sleep(systemClock, POLL_MS, signal)) {
      const entry = await lastEntry(link, signal);
      const seq = entry?.seq ?? 0;
      const label = entry && labelOf(entry);
      quiet = seq === seen ? quiet + 1 : 0;
      // If the ledger empties under a standby, the active notifier gets its usual time to put back what it knows.
      const isFree = label ? label.kind === 'release' || (isRestoring && label.blank) : !sawWriter;
      sawWriter ||= Boolean(label);
      if (isFree || quiet >= QUIET_POLLS) {
        const journal = new NatsJournal(link, options, seq);
        journal.foundNothing = !label || Boolean(isRestoring && label.blank);
        if (await journal.write('beat', EMPTY_BODY).catch(() => false)) {
          void journal.sendKeepalives();
          journal.stored = await readLedger(link, reportTrouble);
          return journal;
        }
      } else if (label && seen === undefined) log.info(`standing by for the notifier on ${label.host}`);
      seen = seq;
    }
  }

  /** Fires once this process is no longer the writer. */
  get lost(): AbortSignal {
    return this.ownership.signal;
  }

  async append(changes: Change[], everything: () => Change[]): Promise<void> {
    const { entries, bytes, baseBytes } = this.sinceBase;
    const isBase = entries >= ENTRIES_PER_BASE || bytes > Math.max(MIN_BYTES_PER_BASE, baseBytes);
    const parts = packJson(isBase ? everything() : changes, this.link.partBytes);
    await this.options.before?.();
    const seq = await this.write(isBase ? 'base' : 'changes', parts);
    if (!isBase) return;
    this.sinceBase = { entries: 0, bytes: 0, baseBytes: parts.reduce((sum, { length }) => sum + length, 0) };
    await this.link.persist(
      ({ manager, names }) => manager.streams.purge(names.stream(STREAMS.ledger), { seq }),
      this.lost,
    );
  }

  /**
   * Resolves only if no other notifier can have taken over yet. Call it before a side effect that the server cannot
   * refuse as it would a write, such as sending a mail.
   */
  async confirm(): Promise<void> {
    if (this.lost.aborted || systemClock.elapsed() - this.writtenAt > 2 * KEEPALIVE_MS)
      await this.write('beat', EMPTY_BODY);
  }

  /** Gives up the journal, so that a standby can take over at once. */
  async release(): Promise<void> {
    await this.write('release', EMPTY_BODY).finally(() => this.ownership.abort());
  }

  private async sendKeepalives(): Promise<void> {
    while (!this.lost.aborted) {
      await sleep(systemClock, KEEPALIVE_MS, this.lost);
      await this.write('beat', EMPTY_BODY).catch(() => this.ownership.abort());
    }
  }

  /** Returns the sequence number of the first part. */
  private write(kind: Label['kind'], parts: Buffer[]): Promise<number> {
    return this.queue.run('write', async () => {
      const numbers: number[] = [];
      for (const [part, body] of parts.entries()) {
        const began = systemClock.elapsed();
        const { host, problem, rules, isRestoring } = this.options;
        const about = {
          blank: (this.foundNothing && !isRestoring) || undefined,
          problem: problem?.(),
          rules: rules?.(),
        };
        const label = { kind, host, id: nuid.next(), part, parts: parts.length, ...about };
        this.seq = await this.publish(label, body);
        this.writtenAt = began;
        this.sinceBase.entries++;
        this.sinceBase.bytes += body.length;
        numbers.push(this.seq);
      }
      if (kind === 'release') this.ownership.abort();
      return numbers[0] ?? this.seq;
    });
  }

  private async publish(label: Label, body: Buffer): Promise<number> {
    const { link } = this;
    let expect: Partial<JetStreamPublishOptions['expect']> = { lastSubjectSequence: this.seq };
    let entry: StoredMsg | null = null;
    const tryOnce = async ({ jetstream, names }: Session): Promise<number | undefined> => {
      try {
        return (await jetstream.publish(names.subject(LEDGER_SUBJECT), body, { headers: headersOf(label), expect }))
          .seq;
      } catch (error) {
        if (!isConflict(error)) throw error;
      }
      const { last } = await boundsOf(link, STREAMS.ledger);
      entry = await lastEntry(link);
      // The conflicting entry may be our own, stored by an earlier try whose reply was lost.
      if (entry && labelOf(entry)?.id === label.id) return entry.seq;
      if ((entry?.seq ?? 0) !== this.seq) return undefined;
      // Nobody else has written, but a write that was refused has used up a sequence number. See `lastEntry`.
      expect = { lastSequence: last };
      return tryOnce(await link.ready(this.lost));
    };
    const seq = await link.persist(tryOnce, this.lost);
    if (seq !== undefined) return seq;
    this.lose(entry);
    throw new Interrupted('another notifier has taken over');
  }

  private lose(lastEntryFound: StoredMsg | null): void {
    // A writer that took over in the usual way is never `blank`, and writes after our last entry.
    this.wasWiped = !lastEntryFound || lastEntryFound.seq < this.seq || labelOf(lastEntryFound)?.blank === true;
    this.ownership.abort();
  }
}
