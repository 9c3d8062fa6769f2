import { GAP_PERIODS, type Heading, isoTime, plural } from '@sysranger/protocol';
import { LONGEST_SEGMENT_MS } from './segment.ts';

const MAX_LISTED = 5;

/** For how long a snapshot stands for the host. One from `once` does not say when the next will come. */
export function lifetimeOf({ every }: Pick<Heading, 'every'>): number {
  return every === null ? LONGEST_SEGMENT_MS : GAP_PERIODS * every * 1000;
}

/** Finds the parts of a stretch of time for which a collector has no snapshot. */
export class Gaps {
  private readonly last = new Map<string, Pick<Heading, 'at' | 'every'>>();
  /** By the time at which they end, to the minute, so that the same gap in several collectors is told once. */
  private readonly found = new Map<number, { from: number; to: number; collectors: string[] }>();

  constructor(
    private readonly since: number,
    private readonly until: number,
  ) {}

  see({ collector, at, every }: Heading): void {
    this.check(collector, this.last.get(collector) ?? { at: this.since, every }, at);
    this.last.set(collector, { at, every });
  }

  /** Call it after the last snapshot. */
  describe(): string[] {
    for (const [collector, last] of this.last) this.check(collector, last, Math.min(this.until, Date.now()));
    const gaps = [...this.found.values()];
    const lines = gaps.slice(0, MAX_LISTED).map(({ from, to, collectors }) => {
      const what = collectors.length < this.last.size ? `no ${collectors.join(' or ')} snapshot` : 'nothing';
      return `${what} was kept from ${isoTime(from)} to ${isoTime(to)}, so that time is unknown`;
    });
    return gaps.length > MAX_LISTED
      ? [...lines, `the past has ${plural(gaps.length - MAX_LISTED, 'more gap')}`]
      : lines;
  }

  private check(collector: string, last: Pick<Heading, 'at' | 'every'>, to: number): void {
    if (to - last.at <= lifetimeOf(last) || to <= this.since) return;
    const key = Math.round(to / 60_000);
    const gap = this.found.get(key) ?? { from: Math.max(last.at, this.since), to, collectors: [] };
    if (!gap.collectors.includes(collector)) gap.collectors.push(collector);
    this.found.set(key, gap);
  }
}
