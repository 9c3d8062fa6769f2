import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import type { Rule } from '@sysranger/grammar';
import { chooses, type Program, programHash, rulesById } from '@sysranger/grammar';
import { errorText, MalformedMessage } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { Tasks } from '@sysranger/runtime';
import type { Piscina } from 'piscina';
import { type CompiledProgram, compile } from './compile.ts';
import { evaluate } from './evaluate.ts';
import { type SharedStrikes, sharedStrikesOf } from './fleet-strikes.ts';
import { isTiny, pack, SMALLEST_PART_BYTES, splitTask } from './parts.ts';
import type { Task, TaskResult } from './task.ts';
import type { WorkerAnswer } from './worker.ts';

const MAX_TRIES = 3;
const IDLE_WORKER_MS = 5 * 60_000;
/**
 * Nearly all that a worker allocates is garbage at once, so a larger V8 young generation would only use more memory.
 */
const YOUNG_GENERATION_MB = 3;

export interface PoolOptions {
  /** The path of the bundle that is built from worker.ts. */
  workerFile: string;
  /**
   * The most threads to use. All but one are started only when a snapshot is large enough to share out.
   * With 0 the main thread does the work, which is quicker where that thread has just read the instances itself.
   */
  workers?: number;
  /** The fewest bytes of instances that are worth another thread. Tests lower it to reach the workers with little data. */
  smallestPart?: number;
  log: Log;
}

/** Worker threads that each hold one compiled program, and nothing else. */
export class Pool {
  /** The hash of its program. */
  readonly rules: string;
  /** By collector: the longest window of its `strikes` calls, in milliseconds. */
  readonly strikeWindows = new Map<string, number>();
  /** By collector, where a `strikes` call has `fleet`. */
  readonly sharedStrikes: Map<string, SharedStrikes>;
  /** The rules that have `largest` or `smallest`. */
  readonly choosing: Rule[];
  private readonly ruleCounts = new Map<string, number>();
  private readonly threads?: Piscina;
  private compiled?: CompiledProgram;
  private readonly workers: number;
  private readonly running = new Tasks(() => {});

  constructor(
    readonly program: Program,
    private readonly options: PoolOptions,
  ) {
    this.workers = options.workers ?? Math.min(4, availableParallelism());
    this.rules = programHash(program);
    this.sharedStrikes = sharedStrikesOf(program);
    this.choosing = [...rulesById(program).values()].filter(chooses);
    for (const { collector, tests } of program.rulesets.flatMap(({ rules }) => rules)) {
      this.ruleCounts.set(collector, (this.ruleCounts.get(collector) ?? 0) + 1);
      const windows = tests.flatMap(({ test }) => (test.kind === 'strikes' ? test.seconds * 1000 : []));
      this.strikeWindows.set(collector, Math.max(this.strikeWindows.get(collector) ?? 0, ...windows));
    }
    if (this.workers > 0) this.threads = this.start();
  }

  /** The results come in the order of the buckets, however many workers shared them. */
  run(task: Task): Promise<TaskResult[]> {
    const { smallestPart = SMALLEST_PART_BYTES } = this.options;
    const inWorker = this.workers > 0 && !isTiny(task, this.ruleCounts.get(task.heading.collector) ?? 0, smallestPart);
    const tasks = inWorker && this.workers > 1 ? splitTask(task, this.workers, smallestPart) : [task];
    const parts = tasks.map((part) => this.runPart(part, inWorker));
    this.running.start(Promise.allSettled(parts));
    return Promise.all(parts);
  }

  async close(): Promise<void> {
    await this.running.idle();
    await this.threads?.destroy();
  }

  private start(): Piscina {
    // Piscina is loaded on demand, because an agent and a replay do not need it.
    const { Piscina }: typeof import('piscina') = createRequire(import.meta.url)('piscina');
    const threads = new Piscina({
      filename: this.options.workerFile,
      workerData: this.program,
      minThreads: 1,
      maxThreads: this.workers,
      idleTimeout: IDLE_WORKER_MS,
      recordTiming: false,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    // `close` waits for this, so that it never ends a thread that is still loading its code.
    this.running.start(threads.run(null, { name: 'ready' }));
    return threads.on('error', (error: unknown) => this.options.log.warn(`an idle worker failed: ${errorText(error)}`));
  }

  private async runPart(task: Task, inWorker: boolean): Promise<TaskResult> {
    const { log } = this.options;
    for (let tried = 1; inWorker && this.threads && tried <= MAX_TRIES; tried++) {
      const packed = pack(task);
      const transferList = [packed.bytes.buffer as ArrayBuffer];
      const answer: WorkerAnswer | undefined = await this.threads
        .run(packed, { transferList })
        .catch((error: unknown) => {
          log.warn(
            `a worker failed (${errorText(error)}); ${tried < MAX_TRIES ? 'trying again' : 'evaluating without one'}`,
          );
        });
      if (answer && 'malformed' in answer) throw new MalformedMessage(answer.malformed);
      if (answer) return answer;
    }
    this.compiled ??= compile(this.program);
    return evaluate(this.compiled, task);
  }
}
