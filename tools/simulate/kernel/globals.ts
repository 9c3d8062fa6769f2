import { Kernel, type Scheduled } from './kernel.ts';

type Callback = (...args: unknown[]) => void;

class Timer {
  private scheduled?: Scheduled;
  private readonly kernel = Kernel.running;
  private readonly owner = Kernel.running.current;

  constructor(
    private readonly callback: () => void,
    private readonly delay: number,
    private readonly repeats: boolean = false,
  ) {
    this.refresh();
  }

  refresh(): this {
    this.close();
    const fire = (): void => {
      if (this.repeats) this.refresh();
      this.callback();
    };
    this.scheduled = this.kernel.schedule(this.delay, fire, this.owner, this.delay > 0 ? 'timer' : 'io');
    return this;
  }

  close(): void {
    if (this.scheduled) this.scheduled.task = undefined;
  }

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }
}

const timer =
  (repeats: boolean) =>
  (callback: Callback, delay: number = 1, ...args: unknown[]): Timer =>
    new Timer(() => callback(...args), Math.max(1, Math.ceil(delay)), repeats);

const clear = (one?: Timer): void => one?.close();

/** Gives this whole process simulated timers, clocks and random numbers, and takes away its means to send a signal. */
export function replaceGlobals(): void {
  Object.assign(globalThis, {
    setTimeout: timer(false),
    setInterval: timer(true),
    setImmediate: (callback: Callback, ...args: unknown[]) => new Timer(() => callback(...args), 0),
    clearTimeout: clear,
    clearInterval: clear,
    clearImmediate: clear,
  });
  Date.now = () => Kernel.running.wallTime();
  performance.now = () => Kernel.running.now - (Kernel.running.current?.startedAt ?? 0);
  Math.random = () => Kernel.running.random.fraction();
  process.kill = () => true;
  // The same seed must give the same run for every user, and in every time zone.
  process.geteuid = () => 0;
  process.env.TZ = 'UTC';
}
