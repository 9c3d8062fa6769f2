import type { Program as Rules } from '@sysranger/grammar';
import { type Kernel, type Operation, Program, type WallClock } from '../kernel/kernel.ts';

export interface Running {
  reload(rules: Rules): Promise<void>;
  stop(): Promise<unknown>;
}

/** One of the monitor's services, as systemd would keep it: it is started again whenever it has ended. */
export class Service {
  private program?: Program;
  private running?: Promise<Running>;

  constructor(
    private readonly kernel: Kernel,
    private readonly name: string,
    readonly clock: WallClock,
    private readonly launch: () => Promise<Running>,
  ) {
    this.startIn(kernel.random.integer(1, 900));
  }

  reload(readRules: () => Rules, delay: number): void {
    this.ask((running) => running.reload(readRules()), delay);
  }

  pause(duration: number): void {
    if (this.program) this.kernel.pause(this.program, duration);
  }

  crash(downFor: number): void {
    if (!this.program) return;
    this.program.isAlive = false;
    this.program = undefined;
    this.startIn(downFor);
  }

  restart(downFor: number): void {
    const { program } = this;
    this.ask(async (running) => {
      await running.stop();
      if (this.program === program) this.crash(downFor);
    });
  }

  /** Calls `spring` once, when the service next begins such an operation. */
  trap(operation: Operation, spring: () => void): void {
    this.program?.traps.push({ operation, spring });
  }

  private ask(request: (running: Running) => Promise<void>, delay: number = 0): void {
    if (this.program) this.kernel.schedule(delay, () => void this.running?.then(request), this.program);
  }

  private startIn(delay: number): void {
    const start = (): void => {
      this.running = this.launch();
    };
    this.kernel.schedule(delay, () => {
      this.program = new Program(this.name, this.clock, this.kernel.now);
      this.kernel.schedule(0, start, this.program);
    });
  }
}
