import { describeFileError } from '@sysranger/host';
import { InputError, isoTime, type Recorded } from '@sysranger/protocol';
import { Baseline } from './changes.ts';
import { Gaps, lifetimeOf } from './gaps.ts';
import {
  changesIn,
  DISORDER_MS,
  LONGEST_SEGMENT_MS,
  listSegments,
  pastFolderIn,
  readSegment,
  type Segment,
} from './segment.ts';

export interface Stretch {
  since: number;
  until: number;
  /** Snapshots come from this long before `since`, in milliseconds. */
  warmUp?: number;
  collectors: ReadonlySet<string>;
}

/** Reads what `keep` has kept. It takes no lock, so the monitor may be running. */
export class Past {
  /** From 0 to 1. */
  progress = 0;

  private constructor(
    private readonly segments: Segment[],
    private readonly warn: (text: string) => void,
  ) {}

  static async open(stateFolder: string, warn: (text: string) => void): Promise<Past> {
    const folder = pastFolderIn(stateFolder);
    const segments = await listSegments(folder).catch((error) => {
      throw new InputError(`cannot read the past in ${folder}: ${describeFileError(error)}`);
    });
    if (segments.length > 0) return new Past(segments, warn);
    throw new InputError(`no past is kept in ${stateFolder}; add config { keep(14d) } to the monitor's rules`);
  }

  /** The snapshots in the order in which they were taken. It warns of gaps at the end, and throws if there is no snapshot. */
  async *read({ since, until, warmUp = 0, collectors }: Stretch): AsyncGenerator<Recorded> {
    const gaps = new Gaps(since, until);
    const segments = this.covering(since - warmUp, until);
    let isEmpty = true;
    for (const [place, segment] of segments.entries()) {
      this.progress = place / segments.length;
      for (const recorded of await this.snapshotsIn(segment, collectors)) {
        const { at } = recorded.snapshot;
        if (at > until + DISORDER_MS) break;
        if (at < since - warmUp || at > until) continue;
        if (at >= since) isEmpty = false;
        gaps.see(recorded.snapshot);
        yield recorded;
      }
    }
    if (isEmpty)
      throw this.nothingKept(collectors, `from ${isoTime(since)} to ${isoTime(Math.min(until, Date.now()))}`);
    gaps.describe().forEach(this.warn);
  }

  /** Each collector's snapshot at or just before a moment. One that is too old to stand for that moment is left out. */
  async at(moment: number, collectors: ReadonlySet<string>): Promise<Recorded[]> {
    const found = new Map<string, Recorded>();
    const lastBefore = this.segments.findLast(({ start }) => start <= moment);
    const candidates = new Set([...this.covering(moment, moment), ...(lastBefore ? [lastBefore] : [])]);
    // The latest come first: where the clock has passed a moment twice, the second time counts.
    for (const segment of [...candidates].sort((a, b) => b.number - a.number)) {
      const inSegment = new Map<string, Recorded>();
      for (const recorded of await this.snapshotsIn(segment, collectors)) {
        const { at, collector } = recorded.snapshot;
        if (at > moment + DISORDER_MS) break;
        const isCurrent = at <= moment && moment - at <= lifetimeOf(recorded.snapshot);
        if (isCurrent && !recorded.context) inSegment.set(collector, recorded);
      }
      for (const [collector, recorded] of inSegment) if (!found.has(collector)) found.set(collector, recorded);
      if (found.size === collectors.size) break;
    }
    if (found.size === 0) throw this.nothingKept(collectors, `at ${isoTime(moment - (moment % 1000))}`);
    return [...found.values()];
  }

  private nothingKept(collectors: ReadonlySet<string>, when: string): InputError {
    const start = this.segments.reduce((earliest, one) => Math.min(earliest, one.start), Infinity);
    const names = [...collectors].join(' or ');
    return new InputError(
      `no ${names} snapshot was kept ${when}, so that is unknown. The past begins at ${isoTime(start)}.`,
    );
  }

  private covering(since: number, until: number): Segment[] {
    return this.segments.filter(
      ({ start }) => start - DISORDER_MS <= until && start + LONGEST_SEGMENT_MS + DISORDER_MS >= since,
    );
  }

  private async snapshotsIn(segment: Segment, collectors: ReadonlySet<string>): Promise<Iterable<Recorded>> {
    const bytes = await readSegment(segment).catch((error) => {
      this.warn(`cannot read ${segment.path}, so its time is unknown: ${describeFileError(error)}`);
      return undefined;
    });
    return bytes ? this.decode(bytes, segment, collectors) : [];
  }

  private *decode(bytes: Buffer, { path, start }: Segment, collectors: ReadonlySet<string>): Generator<Recorded> {
    const baseline = new Baseline();
    const reader = changesIn(bytes, path);
    let readTo = start;
    let next = reader.next();
    for (; !next.done; next = reader.next()) {
      readTo = next.value.heading.at;
      if (collectors.has(next.value.heading.collector)) yield baseline.apply(next.value);
    }
    if (next.value === 'damaged') this.warn(`${path} is damaged, and what it held after ${isoTime(readTo)} is lost`);
  }
}
