import type { StoredMsg } from '@nats-io/jetstream';
import { headers, nuid } from '@nats-io/transport-node';
import { subjectToken } from '@sysranger/protocol';
import type { ReportTrouble, Store, Stored } from '@sysranger/runtime';
import { refuseNewer } from '../storage/state-files.ts';
import { isConflict, type Link } from './link.ts';
import { packJson, unpackJson } from './packing.ts';
import { boundsOf, readStream } from './read-stream.ts';

const VERSION = 1;
const OPERATION = 'KV-Operation';

/** A value too large for one message is in parts, under keys of their own, and its own key only points at them. */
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
  private mirror = { seq: 0, entries: new Map<string, [key: string, value: T]>() };
  private lastList: Promise<unknown> = Promise.resolve();
  private nextList?: Promise<Map<string, T>>;

  constructor(
    private readonly link: Link,
    private readonly bucket: string,
    private readonly reportTrouble: ReportTrouble,
    /** Tells a value of the right shape from a damaged one. */
    private readonly isValue: (value: unknown) => boolean,
  ) {
    this.stream = `KV_${bucket}`;
  }

  async get(key: string): Promise<Stored<T> | undefined> {
    const head = await this.last(this.subjectOf(key));
    const [, value] = (head && (await this.open(head))) ?? [];
    return head && value !== undefined ? { value, revision: head.seq } : undefined;
  }

  async put(key: string, value: T, revision: number): Promise<boolean> {
    const subject = this.subjectOf(key);
    const pieces = packJson({ version: VERSION, key, value } satisfies Entry<T>);
    const parts = pieces.length > 1 ? { id: nuid.next(), count: pieces.length } : undefined;
    // A later writer must first read our head, so none of the parts that are there now can be a later writer's.
    const stale = parts ? await this.partsOf(subject) : [];
    for (const [i, piece] of parts ? pieces.entries() : [])
      await this.link.persist(({ jetstream }) => jetstream.publish(`${subject}.${parts?.id}.${i}`, piece));
    const [head] = parts ? packJson({ version: VERSION, key, parts } satisfies Entry<T>) : pieces;
    const written =
      (await this.swap(subject, head, revision)) || (revision === 0 && (await this.replaceVoid(subject, head)));
    if (written) await this.purge(stale);
    return written;
  }

  async delete(key: string): Promise<void> {
    const subject = this.subjectOf(key);
    if (!(await this.last(subject))) return;
    const [stale, tombstone] = [await this.partsOf(subject), headers()];
    tombstone.set(OPERATION, 'DEL');
    await this.link.persist(({ jetstream }) => jetstream.publish(subject, undefined, { headers: tombstone }));
    await this.purge(stale);
  }

  /** Has every write that finished before the call. It costs one request if nothing has changed, and callers share it. */
  list(): Promise<Map<string, T>> {
    const refresh = (): Promise<Map<string, T>> => {
      this.nextList = undefined;
      return this.refresh();
    };
    this.nextList ??= this.lastList.then(refresh, refresh);
    this.lastList = this.nextList;
    return this.nextList;
  }

  /** A key may hold "=" but not "%". */
  private subjectOf(key: string): string {
    return `$KV.${this.bucket}.${subjectToken(key).replaceAll('%', '=')}`;
  }

  private last(subject: string): Promise<StoredMsg | null> {
    return this.link.persist(({ manager }) => manager.streams.getMessage(this.stream, { last_by_subj: subject }));
  }

  private swap(subject: string, bytes: Uint8Array | undefined, lastSubjectSequence: number): Promise<boolean> {
    return this.link.persist(({ jetstream }) =>
      jetstream.publish(subject, bytes, { expect: { lastSubjectSequence } }).then(
        () => true,
        (error) => (isConflict(error) ? false : Promise.reject(error)),
      ),
    );
  }

  /** A key that was deleted or damaged counts as absent, but still has a revision. */
  private async replaceVoid(subject: string, bytes: Uint8Array | undefined): Promise<boolean> {
    const head = await this.last(subject);
    return head !== null && !(await this.open(head)) && this.swap(subject, bytes, head.seq);
  }

  /** A filter for each set of parts that a key has, those of writers that died included. */
  private async partsOf(subject: string): Promise<string[]> {
    const { state } = await this.link.persist(({ manager }) =>
      manager.streams.info(this.stream, { subjects_filter: `${subject}.>` }),
    );
    return [...new Set(Object.keys(state.subjects ?? {}).map((part) => part.replace(/\d+$/, '*')))];
  }

  /** By filter alone: given a sequence number as well, nats-server 2.9 purges past it. */
  private async purge(filters: string[]): Promise<void> {
    for (const filter of filters)
      await this.link.persist(({ manager }) => manager.streams.purge(this.stream, { filter }));
  }

  private async open(head: StoredMsg): Promise<[key: string, value: T] | undefined> {
    if (head.header.has(OPERATION)) return undefined;
    let entry = unpackJson<Entry<T>>([head.data]);
    refuseNewer(head.subject, entry?.version, VERSION);
    if (entry?.parts) {
      const { id, count } = entry.parts;
      const pieces = [];
      for (let i = 0; i < count; i++) pieces.push((await this.last(`${head.subject}.${id}.${i}`))?.data ?? Buffer.of());
      entry = unpackJson(pieces);
      const latest = entry ? head : await this.last(head.subject);
      if (latest && latest.seq !== head.seq) return this.open(latest);
    }
    if (typeof entry?.key === 'string' && this.isValue(entry.value)) return [entry.key, entry.value as T];
    this.reportTrouble(`damaged ${this.bucket}`, `${head.subject} is damaged. What it held is forgotten.`);
    return undefined;
  }

  private async refresh(): Promise<Map<string, T>> {
    const { last } = await boundsOf(this.link, this.stream);
    if (last < this.mirror.seq) this.mirror = { seq: 0, entries: new Map() };
    const { entries, seq } = this.mirror;
    for await (const head of readStream(this.link, this.stream, seq + 1, last)) {
      if (head.subject.split('.').length > 3) continue;
      const entry = await this.open(head);
      if (entry) entries.set(head.subject, entry);
      else entries.delete(head.subject);
    }
    this.mirror.seq = last;
    return new Map(entries.values());
  }
}
