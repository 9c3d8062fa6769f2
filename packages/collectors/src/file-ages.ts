import type { HostSource } from '@sysranger/host';
import type { Clock } from '@sysranger/runtime';

/** The clocks are not read at the same instant, so a smaller difference between them is no step. */
const MIN_STEP_MS = 1000;

interface Stamp {
  mtime: number;
  /** The sum of the clock's steps when the file was written. */
  steps: number;
}

/**
 * The ages of files. A file's time is from the wall clock, so a step of that clock would make every file older at once,
 * and a daemon that has just touched its file would seem to hang. Steps forward since the file was written are
 * therefore taken off. A step back is not made up for: the file may have its time from a server whose clock was right.
 */
export class FileAges {
  private stamps = new Map<string, Stamp>();
  private last?: { now: number; elapsed: number; uptime: number | null };
  /** In milliseconds: the sum of all the steps that were seen, now and when the last snapshot began. */
  private steps = 0;
  private earlierSteps = 0;
  private stepsAtStart = 0;

  constructor(
    private readonly source: Pick<HostSource, 'seconds'>,
    private readonly clock: Clock,
  ) {}

  /** Begins a snapshot of these paths, and forgets the others. */
  begin(paths: ReadonlySet<string>): void {
    this.stamps = new Map([...this.stamps].filter(([path]) => paths.has(path)));
    this.earlierSteps = this.stepsAtStart;
    this.noteStep();
    this.stepsAtStart = this.steps;
  }

  /** In seconds. */
  of(path: string, mtime: number): number {
    const now = this.clock.now();
    if (this.last && Math.abs(now - this.last.now - (this.clock.elapsed() - this.last.elapsed)) >= MIN_STEP_MS)
      this.noteStep();
    const ageSince = (steps: number): number => now - mtime - Math.max(0, this.steps - steps);
    let stamp = this.stamps.get(path);
    if (stamp?.mtime !== mtime) {
      // If the clock has just stepped, the file was written before that, unless its age would then be below zero.
      stamp = { mtime, steps: ageSince(this.earlierSteps) > -MIN_STEP_MS ? this.earlierSteps : this.steps };
      this.stamps.set(path, stamp);
    }
    // A host may boot with a wrong clock, and a step then puts it right. For older files, the wall clock is the true one.
    const isOfThisBoot = ageSince(stamp.steps) >= -MIN_STEP_MS && ageSince(stamp.steps) <= this.sinceBoot();
    return Math.max(0, Math.round(isOfThisBoot ? ageSince(stamp.steps) : now - mtime) / 1000);
  }

  private sinceBoot(): number {
    if (this.last?.uptime == null) return Infinity;
    return this.last.uptime * 1000 + this.clock.elapsed() - this.last.elapsed;
  }

  private noteStep(): void {
    const before = this.last;
    const last = { now: this.clock.now(), elapsed: this.clock.elapsed(), uptime: this.source.seconds() };
    this.last = last;
    if (!before) return;
    // While the host is suspended, time passes and the uptime counts it, but the monotonic clock does not.
    const byUptime = last.uptime === null || before.uptime === null ? 0 : (last.uptime - before.uptime) * 1000;
    const step = last.now - before.now - Math.max(last.elapsed - before.elapsed, byUptime);
    if (Math.abs(step) >= MIN_STEP_MS) this.steps += step;
  }
}
