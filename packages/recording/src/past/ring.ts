import { appendFile, mkdir, rm, stat, statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Recorded } from '@sysranger/protocol';
import { Baseline } from './changes.ts';
import {
  BlockCodec,
  changesIn,
  DISORDER_MS,
  LONGEST_SEGMENT_MS,
  listSegments,
  readSegment,
  SEGMENT_HEADER,
  type Segment,
  segmentAfter,
} from './segment.ts';

export interface PastLimits {
  seconds: number;
  bytes: number;
}

/** A segment is at most this share of either limit, so that deleting one loses little. */
const SEGMENT_SHARE = 1 / 8;
/** A reader holds one segment in memory. */
const LARGEST_SEGMENT_BYTES = 8 * 2 ** 20;
/** Nothing is written unless this much of the filesystem stays free, or a twentieth of it if that is less. */
const RESERVE_BYTES = 100 * 2 ** 20;

/** The segment that is being written. */
interface Current {
  segment: SizedSegment;
  baseline: Baseline;
  codec: BlockCodec;
  latest: number;
}

type SizedSegment = Segment & { bytes: number };

/** A step of the clock, like the end of a segment's time or size, begins a new segment. */
function takes({ segment, latest }: Current, at: number, { seconds, bytes }: PastLimits): boolean {
  const end = segment.start + Math.min(LONGEST_SEGMENT_MS, seconds * 1000 * SEGMENT_SHARE);
  const hasRoom = segment.bytes < Math.min(LARGEST_SEGMENT_BYTES, bytes * SEGMENT_SHARE);
  return hasRoom && at < end && at >= latest - DISORDER_MS;
}

/**
 * How many of the oldest segments must go. A segment's age is the sum of the times between the starts of the later
 * ones, and each of those counts as at most a quarter of the limit. So no single step of the clock can wipe the past.
 */
function countExpired(segments: SizedSegment[], limits: PastLimits): number {
  const longest = limits.seconds * 1000;
  let bytes = 0;
  let age = 0;
  let later: Segment | undefined;
  for (const [place, segment] of [...segments.entries()].reverse()) {
    bytes += segment.bytes;
    if (later && (bytes > limits.bytes || age >= longest)) return place + 1;
    if (later) age += Math.min(Math.max(0, later.start - segment.start), longest / 4);
    later = segment;
  }
  return 0;
}

/** Goes on with a segment that an earlier run left whole, or else `once` would make one for each of its runs. */
async function resume(segment: SizedSegment): Promise<Current | undefined> {
  const bytes = await readSegment(segment);
  if (!bytes?.subarray(0, SEGMENT_HEADER.length).equals(SEGMENT_HEADER)) return undefined;
  const current = { segment, baseline: new Baseline(), codec: new BlockCodec(), latest: segment.start };
  const reader = changesIn(bytes, segment.path, current.codec);
  for (;;) {
    const next = reader.next();
    if (next.done) return next.value === 'whole' ? current : undefined;
    current.latest = Math.max(current.latest, current.baseline.apply(next.value).snapshot.at);
  }
}

/** The segments of one host's past, as their only writer sees them. */
export class Ring {
  private segments?: SizedSegment[];
  private current?: Current;

  constructor(private readonly folder: string) {}

  /** If this throws, some of the snapshots are lost, and the next call can succeed. */
  async append(snapshots: Recorded[], limits: PastLimits): Promise<void> {
    await this.requireRoom();
    try {
      const segments = (await this.isAsLeft()) && this.segments ? this.segments : await this.open();
      for (let rest = snapshots; rest[0]; ) {
        const current = this.segmentFor(segments, rest[0].snapshot.at, limits);
        const end = rest.findIndex(({ snapshot }, place) => place > 0 && !takes(current, snapshot.at, limits));
        const taken = end < 0 ? rest : rest.slice(0, end);
        await this.write(segments, current, taken, limits);
        rest = rest.slice(taken.length);
      }
    } catch (error) {
      // What is on the disk is not known any more, so the next call looks again.
      this.segments = undefined;
      this.current = undefined;
      throw error;
    }
  }

  /** Someone may have deleted or emptied the segment to make room. A block is worthless without those before it. */
  private async isAsLeft(): Promise<boolean> {
    const segment = this.current?.segment;
    return segment !== undefined && (await stat(segment.path).catch(() => undefined))?.size === segment.bytes;
  }

  private async open(): Promise<SizedSegment[]> {
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    const listed = await listSegments(this.folder);
    const segments: SizedSegment[] = [];
    for (const segment of listed) segments.push({ ...segment, bytes: (await stat(segment.path)).size });
    const last = segments.at(-1);
    this.current = last && (await resume(last));
    this.segments = segments;
    return segments;
  }

  private segmentFor(segments: SizedSegment[], at: number, limits: PastLimits): Current {
    if (this.current && takes(this.current, at, limits)) return this.current;
    const segment = { ...segmentAfter(this.folder, segments.at(-1), at), bytes: 0 };
    segments.push(segment);
    this.current = { segment, baseline: new Baseline(), codec: new BlockCodec(), latest: at };
    return this.current;
  }

  private async write(
    segments: SizedSegment[],
    current: Current,
    snapshots: Recorded[],
    limits: PastLimits,
  ): Promise<void> {
    const { segment, baseline, codec } = current;
    const block = codec.pack(snapshots.map((one) => baseline.changesTo(one)));
    const data = segment.bytes === 0 ? Buffer.concat([SEGMENT_HEADER, block]) : block;
    for (const { snapshot } of snapshots) current.latest = Math.max(current.latest, snapshot.at);
    segment.bytes += data.length;
    if (segment.bytes > limits.bytes)
      throw new Error('the size in keep(…) is too small for the snapshots of this host');
    for (const old of segments.splice(0, countExpired(segments, limits))) await rm(old.path, { force: true });

    await appendFile(segment.path, data, { mode: 0o600 });
  }

  private async requireRoom(): Promise<void> {
    const { bavail, blocks, bsize } = await statfs(dirname(this.folder));
    if (bavail * bsize < Math.min(RESERVE_BYTES, (blocks * bsize) / 20))
      throw new Error('its filesystem is nearly full');
  }
}
