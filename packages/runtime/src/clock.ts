export type Cancel = () => void;

/** All times are milliseconds. */
export interface Clock {
  /** Wall-clock time since the epoch. It may jump forwards or backwards. */
  now(): number;
  /** Monotonic time since an arbitrary moment. It never jumps. */
  elapsed(): number;
  after(delay: number, task: () => void | Promise<void>): Cancel;
}

/** setTimeout fires at once if asked for more than this, about 25 days. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  elapsed: () => performance.now(),
  after(delay, task) {
    let timer: NodeJS.Timeout;
    const wait = (left: number): void => {
      timer =
        left > LONGEST_TIMEOUT ? setTimeout(wait, LONGEST_TIMEOUT, left - LONGEST_TIMEOUT) : setTimeout(task, left);
    };
    wait(Math.max(0, delay));
    return () => clearTimeout(timer);
  },
};

/** Resolves after `delay`, or as soon as `signal` is aborted. */
export function sleep(clock: Clock, delay: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const wake = (): void => {
      cancel();
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const cancel = clock.after(delay, wake);
    signal?.addEventListener('abort', wake);
  });
}

interface Timer {
  due: number;
  task: () => void | Promise<void>;
}

/** Moves only when told to: the clock of a replay, and of tests. */
export class ManualClock implements Clock {
  /** In the order in which they are due. */
  private readonly timers: Timer[] = [];

  constructor(private time: number = 0) {}

  now(): number {
    return this.time;
  }

  elapsed(): number {
    return this.time;
  }

  after(delay: number, task: Timer['task']): Cancel {
    const timer = { due: this.time + Math.max(0, delay), task };
    this.timers.splice(this.timers.findLastIndex(({ due }) => due <= timer.due) + 1, 0, timer);
    return () => {
      const index = this.timers.indexOf(timer);
      if (index >= 0) this.timers.splice(index, 1);
    };
  }

  /**
   * Moves the clock forwards to `time`, never backwards. Each timer runs with the clock set to its due time, and the
   * promise callbacks that it triggers run before the next timer does.
   */
  async advanceTo(time: number): Promise<void> {
    for (let next = this.timers[0]; next && next.due <= time; next = this.timers[0]) {
      this.timers.shift();
      this.time = Math.max(this.time, next.due);
      void next.task();
      await new Promise(setImmediate);
    }
    this.time = Math.max(this.time, time);
  }

  advance(delay: number): Promise<void> {
    return this.advanceTo(this.time + delay);
  }

  /** Lets time pass without running any timer, as when the monitor gets no CPU. The next advance runs them late. */
  stall(delay: number): void {
    this.time += delay;
  }
}
