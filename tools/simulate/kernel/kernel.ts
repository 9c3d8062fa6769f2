import type { Random } from '../random.ts';

/** Every story begins on this Monday morning. */
export const START = Date.parse('2026-01-05T10:00:00Z');

const realImmediate = setImmediate;

/** A machine's wall clock, which is `offset` milliseconds ahead of the true time. */
export interface WallClock {
  offset: number;
}

/** What a program waits for. After a pause, Node runs the overdue timers first, and then looks for I/O. */
export type Wait = 'timer' | 'io';

/** The kinds of I/O at which a disturbance can be aimed. */
export type Operation = 'scan' | 'connect' | 'file' | 'spawn' | 'signal' | 'store' | 'send';

export interface Scheduled {
  /** The true time, in milliseconds after `START`. */
  at: number;
  order: number;
  wait: Wait;
  owner?: Program;
  task?: () => void;
}

/** One process of the monitor. It can be paused or killed between any two of its callbacks. */
export class Program {
  isAlive = true;
  isPaused = false;
  /** What came due while it was paused. */
  readonly overdue: Scheduled[] = [];
  /** Each is called once, just after the program has begun the next operation of that kind. */
  readonly traps: { operation: Operation; spring(): void }[] = [];

  constructor(
    readonly name: string,
    readonly clock: WallClock,
    readonly startedAt: number,
  ) {}
}

const isBefore = (a: Scheduled, b: Scheduled): boolean => a.at < b.at || (a.at === b.at && a.order < b.order);

/** Runs programs in simulated time, one callback after another. All that a callback leads to belongs to its program. */
export class Kernel {
  static running: Kernel;

  now = 0;
  current?: Program;
  /** Latest first, so that the next is taken from the end. */
  private readonly queue: Scheduled[] = [];
  private count = 0;

  constructor(readonly random: Random) {
    Kernel.running = this;
  }

  /** Without an owner, the task belongs to the world, which nothing pauses. */
  schedule(delay: number, task: () => void, owner?: Program, wait: Wait = 'io'): Scheduled {
    const scheduled = { at: this.now + delay, order: this.count++, wait, owner, task };
    let low = 0;
    let high = this.queue.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (isBefore(scheduled, this.queue[middle] as Scheduled)) low = middle + 1;
      else high = middle;
    }
    this.queue.splice(low, 0, scheduled);
    return scheduled;
  }

  /** Notes that the current program has begun an operation. */
  begin(operation: Operation): void {
    const traps = this.current?.traps ?? [];
    const index = traps.findIndex((trap) => trap.operation === operation);
    for (const { spring } of index < 0 ? [] : traps.splice(index, 1)) this.schedule(this.random.integer(0, 3), spring);
  }

  /** I/O of the current program. The work is done half-way through, so a crash can come before it or after it. */
  io<T>(operation: Operation, work: () => T, takes: number = this.random.integer(1, 4)): Promise<T> {
    const owner = this.current;
    this.begin(operation);
    return new Promise((resolve, reject) => {
      const perform = (): void => {
        if (owner?.isAlive === false) return;
        try {
          const result = work();
          this.schedule(takes / 2, () => resolve(result), owner);
        } catch (error) {
          this.schedule(takes / 2, () => reject(error), owner);
        }
      };
      this.schedule(takes / 2, perform);
    });
  }

  pause(program: Program, duration: number): void {
    if (program.isPaused) return;
    program.isPaused = true;
    this.schedule(duration, () => {
      program.isPaused = false;
      const overdue = program.overdue.splice(0);
      for (const wait of ['timer', 'io'])
        for (const one of overdue.filter((other) => other.wait === wait)) this.schedule(0, () => one.task?.(), program);
    });
  }

  async runUntil(end: number): Promise<void> {
    for (let next = this.queue.at(-1); next && next.at <= end; next = this.queue.at(-1)) {
      this.queue.pop();
      this.now = next.at;
      const { owner, task } = next;
      if (!task || owner?.isAlive === false) continue;
      if (owner?.isPaused) {
        owner.overdue.push(next);
        continue;
      }
      this.current = owner;
      task();
      // This lets every promise callback that the task has triggered run before the next task.
      if (owner) await new Promise((resolve) => realImmediate(resolve));
      this.current = undefined;
    }
    this.now = end;
  }

  wallTime(clock: WallClock | undefined = this.current?.clock): number {
    return START + Math.floor(this.now) + (clock?.offset ?? 0);
  }
}
