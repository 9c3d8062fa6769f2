import type { StoredMsg } from '@nats-io/jetstream';
import { headers, nuid } from '@nats-io/transport-node';
import { plural, STATE_DAMAGED, subjectToken } from '@sysranger/protocol';
import type { ReportTrouble, Store, Stored } from '@sysranger/runtime';
import { refuseNewerFormat } from '@sysranger/state';
import { isConflict, isForbidden } from './errors.ts';
import type { Link } from './link.ts';
import { packJson, unpackJson } from './packing.ts';
import { boundsOf, lastMessage, readStream } from './read-stream.ts';

const VERSION = 1;
const OPERATION = 'KV-Operation';

/**
 * What is stored under a key, called its head. A value too large for one message is split into parts under keys of
 * their own, and the head then has `parts` in place of `value`.
 */
interface Entry<T> {
  version: number;
  key: string;
  value?: T;
  parts?: { id: string; count: number };
}

/** A NATS key-value bucket. Every read goes to the leader, since a replica that lags would undo compare-and-set. */
export class NatsStore<T> implements Store<T> {
  private readonly stream: string;
  /** What `list` has seen so far, by subject. */
  private mirror = { seq: 0, created: '', entries: new Map<string, [key: string, value: T]>() };
  /** What the bucket has lost and could not be put back, by subject. */
  private readonly lost = new Map<string, [key: string, value: T]>();
  private lastList: Promise<unknown> = Promise.resolve();
  private nextList?: Promise<Map<string, T>>;

  constructor(
    private readonly link: Link,
    private readonly bucket: string,
    private readonly reportTrouble: ReportTrouble,
    /** Tells a value of the right shape from a damaged one. */
    private readonly isValue: (value: unknown) => boolean,
    /** Whether `list` puts back what it has seen, should the bucket lose it. */
    private readonly restores: boolean = false,
  ) {
    this.stream = `KV_${bucket}`;
  }

  async get(key: string): Promise<Stored<T> | undefined> {
    const head = await this.last(this.subjectOf(key));
    const [, value] = (head && (await this.readEntry(head))) ?? [];
    return head && value !== undefined ? { value, revision: head.seq } : undefined;
  }

  async put(key: string, value: T, revision: number): Promise<boolean> {
    const subject = this.subjectOf(key);
    await this.link.ready();
    const pieces = packJson({ version: VERSION, key, value } satisfies Entry<T>, this.link.partBytes);
    const parts = pieces.length > 1 ? { id: nuid.next(), count: pieces.length } : undefined;
    // The parts that exist now can be purged once our write succeeds. None can belong to a later writer, since that
    // writer must first read the head that we have yet to write.
    const stale = parts ? await this.partsOf(subject) : [];
    for (const [i, piece] of parts ? pieces.entries() : [])
      await this.link.store(`${subject}.${parts?.id}.${i}`, piece);
    const [head] = parts ? packJson({ version: VERSION, key, parts } satisfies Entry<T>, this.link.partBytes) : pieces;
    const written =
      (await this.compareAndSet(subject, head, revision)) ||
      (revision === 0 && (await this.replaceAbsent(subject, head)));
    if (written) await this.purge(stale);
    return written;
  }

  async delete(key: string): Promise<void> {
    const subject = this.subjectOf(key);
    this.lost.delete(subject);
    if (!(await this.last(subject))) return;
    const stale = await this.partsOf(subject);
    const tombstone = headers();
    tombstone.set(OPERATION, 'DEL');
    await this.link.store(subject, undefined, { headers: tombstone });
    await this.purge(stale);
  }

  /**
   * The result includes every write that finished before the call. Concurrent callers share one refresh, which costs a
   * single request if nothing has changed.
   */
  list(): Promise<Map<string, T>> {
    const refresh = (): Promise<Map<string, T>> => {
      this.nextList = undefined;
      return this.refresh();
    };
    this.nextList ??= this.lastList.then(refresh, refresh);
    this.lastList = this.nextList;
    return this.nextList;
  }

  /** NATS allows "=" in a key but not "%", so "=" stands in for the escape character. */
  private subjectOf(key: string): string {
    return `$KV.${this.bucket}.${subjectToken(key).replaceAll('%', '=')}`;
  }

  private plainSubjectOf({ subject }: StoredMsg): string {
    return `$KV.${this.bucket}.${subject.split('.')[2]}`;
  }

  private last(subject: string): Promise<StoredMsg | null> {
    return lastMessage(this.link, this.stream, subject);
  }

  private compareAndSet(
    subject: string,
    bytes: Uint8Array | undefined,
    lastSubjectSequence: number,
    isRefusal: (error: unknown) => boolean = isConflict,
  ): Promise<boolean> {
    return this.link.persist(({ jetstream, names }) =>
      jetstream.publish(names.destination(subject), bytes, { expect: { lastSubjectSequence } }).then(
        () => true,
        (error) => (isRefusal(error) ? false : Promise.reject(error)),
      ),
    );
  }

  /** Writes over a deleted or damaged key. Callers see such a key as absent, but it still has a revision in NATS. */
  private async replaceAbsent(subject: string, bytes: Uint8Array | undefined): Promise<boolean> {
    const head = await this.last(subject);
    return head !== null && !(await this.readEntry(head)) && this.compareAndSet(subject, bytes, head.seq);
  }

  /** Returns a subject filter for each set of parts under a key, including sets left by writers that died. */
  private async partsOf(subject: string): Promise<string[]> {
    const { state } = await this.link.persist(({ manager, names }) =>
      manager.streams.info(names.stream(this.stream), { subjects_filter: names.subject(`${subject}.>`) }),
    );
    return [...new Set(Object.keys(state.subjects ?? {}).map((part) => part.replace(/\d+$/, '*')))];
  }

  /**
   * Purges by subject filter only. If it is given a sequence number as well, nats-server 2.9 purges past that number.
   */
  private async purge(filters: string[]): Promise<void> {
    for (const filter of filters)
      await this.link.persist(({ manager, names }) => manager.streams.purge(names.stream(this.stream), { filter }));
  }

  private async readEntry(head: StoredMsg): Promise<[key: string, value: T] | undefined> {
    if (head.header.has(OPERATION)) return undefined;
    const subject = this.plainSubjectOf(head);
    let entry = unpackJson<Entry<T>>([head.data]);
    refuseNewerFormat(head.subject, entry?.version, VERSION);
    if (entry?.parts) {
      const { id, count } = entry.parts;
      const pieces = [];
      for (let i = 0; i < count; i++) pieces.push((await this.last(`${subject}.${id}.${i}`))?.data ?? Buffer.of());
      entry = unpackJson(pieces);
      const latest = entry ? head : await this.last(subject);
      if (latest && latest.seq !== head.seq) return this.readEntry(latest);
    }
    if (typeof entry?.key === 'string' && this.isValue(entry.value)) return [entry.key, entry.value as T];
    this.reportTrouble(STATE_DAMAGED.topicFor(this.bucket), `${head.subject} is damaged. What it held is forgotten.`);
    return undefined;
  }

  private async refresh(): Promise<Map<string, T>> {
    const { last, created } = await boundsOf(this.link, this.stream);
    const isRemade = last < this.mirror.seq || created !== this.mirror.created;
    if (isRemade) {
      for (const [subject, entry] of this.restores ? this.mirror.entries : []) this.lost.set(subject, entry);
      this.mirror = { seq: 0, created, entries: new Map() };
    }
    const { entries, seq } = this.mirror;
    for await (const head of readStream(this.link, this.stream, seq + 1, last)) {
      if (head.subject.split('.').length > 3) continue;
      const entry = await this.readEntry(head);
      const subject = this.plainSubjectOf(head);
      if (entry) entries.set(subject, entry);
      else entries.delete(subject);
      this.lost.delete(subject);
    }
    this.mirror.seq = last;
    if (isRemade && this.lost.size > 0) await this.putBack();
    return new Map([...this.lost.values(), ...entries.values()]);
  }

  /** An entry stays in `lost` until a refresh has read it from the bucket. */
  private async putBack(): Promise<void> {
    let forbidden = false;
    const isRefusal = (error: unknown): boolean => {
      forbidden ||= isForbidden(error);
      return forbidden || isConflict(error);
    };
    for (const [subject, [key, value]] of this.lost) {
      const [bytes] = packJson({ version: VERSION, key, value } satisfies Entry<T>, Number.MAX_SAFE_INTEGER);
      if (!forbidden) await this.compareAndSet(subject, bytes, 0, isRefusal);
    }
    const what = `the bus has lost ${plural(this.lost.size, 'entry', 'entries')} of ${this.link.names.stream(this.bucket)}`;
    const fate = forbidden
      ? 'The notifier may not write to that bucket, so they hold only until it stops'
      : 'The notifier has put them back';
    this.reportTrouble(`lost ${this.bucket} ${this.mirror.created}`, `${what}. ${fate}`);
  }
}
