import type { Bus, Subscription } from '@sysranger/bus';
import type { Program } from '@sysranger/grammar';
import {
  advance,
  type Batch,
  BUCKETS,
  type Firing,
  groupByBucket,
  type Heading,
  headingOf,
  isBehind,
  isBuiltIn,
  listsProcesses,
  missedBefore,
  plural,
  type Snapshot,
  type Verdict,
} from '@sysranger/protocol';
import type { ReportTrouble, Store } from '@sysranger/runtime';
import type { Task, TaskResult, Watch } from './evaluate.ts';
import { memoryKey, type StoredMemory } from './memory.ts';
import { Pool, type PoolOptions } from './pool.ts';
import { strikesAt, withStrikes } from './strikes.ts';

export interface EvaluatorOptions extends PoolOptions {
  bus: Bus;
  memory: Pick<Store<StoredMemory>, 'get' | 'put'>;
  reportTrouble?: ReportTrouble;
  onVerdict?(verdict: Verdict): void;
  /** For a replay or an explanation: what to note of each batch, and who gets it. */
  watcher?: { watch(heading: Heading): Watch; onResults(heading: Heading, results: TaskResult[]): void };
}

/** A batch, whose instances may not have been encoded. */
type Observed = Omit<Batch, 'buckets'> & { buckets: Omit<Task['buckets'][number], 'memory'>[] };

/** By pid or by name, so that the order of actions owes nothing to hashing. */
function inOrder(firings: Firing[], byNumber: boolean): Firing[] {
  return firings.sort((a, b) => (byNumber ? Number(a.instance) - Number(b.instance) : 0) || (a.key < b.key ? -1 : 1));
}

function verdictOf(batch: Observed, results: TaskResult[], rules: string): Verdict {
  const undecided = new Map<string, string[]>();
  for (const [rule, key] of results.flatMap((result) => result.undecided)) {
    if (!undecided.get(rule)?.push(key)) undecided.set(rule, [key]);
  }
  return {
    ...headingOf(batch),
    first: batch.first,
    last: batch.last,
    origin: batch.origin,
    rules,
    firings: inOrder(
      results.flatMap(({ firings }) => firings),
      listsProcesses(batch.collector),
    ),
    undecided: Array.from(undecided, ([rule, keys]) => ({ rule, keys })),
  };
}

type Buckets = StoredMemory['buckets'];

/** The memory with this batch's buckets replaced, or undefined if that changes nothing. */
function updated(before: Buckets, { first, last }: Observed, results: TaskResult[]): Buckets | undefined {
  const outside = Object.entries(before).filter(([index]) => Number(index) < first || Number(index) > last);
  const after: Buckets = Object.assign(Object.fromEntries(outside), ...results.map(({ memory }) => memory));
  for (let index = first; index <= last; index++) if (after[index] !== before[index]) return after;
  return undefined;
}

/** The service that turns observations into verdicts. */
export class Evaluator {
  private pool: Pool;
  private readonly subscription: Subscription;

  constructor(
    program: Program,
    private readonly options: EvaluatorOptions,
  ) {
    this.pool = new Pool(program, options);
    this.subscription = options.bus.subscribe('observations', (batch) => this.handle(batch));
  }

  /** Batches that have begun are finished by the old rules. */
  reload(program: Program): Promise<void> {
    const old = this.pool;
    this.pool = new Pool(program, this.options);
    return old.close();
  }

  /** For a pool with no workers, which has no use for bytes. One call must finish before the next for its collector. */
  take(snapshot: Snapshot): Promise<void> {
    return this.handle({ ...headingOf(snapshot), first: 0, last: BUCKETS - 1, buckets: groupByBucket(snapshot) });
  }

  async stop(): Promise<void> {
    await this.subscription.close();
    await this.pool.close();
  }

  private async handle(batch: Observed): Promise<void> {
    // A host can make up any number of collectors, and none of them may cost memory.
    const isUnknown = !isBuiltIn(batch.collector) && !this.pool.program.collectors.has(batch.collector);
    if (isUnknown || batch.origin?.tick != null)
      return this.options.bus.publish('verdicts', verdictOf(batch, [], this.pool.rules));
    while (!(await this.attempt(batch)));
  }

  /** Returns false if another evaluator changed the memory meanwhile, having taken this one for dead. */
  private async attempt(batch: Observed): Promise<boolean> {
    const { bus, memory, watcher } = this.options;
    const { host, collector, origin, version } = batch;
    const key = memoryKey(host, collector, origin?.mode);
    const { value, revision = 0 } = (await memory.get(key)) ?? {};
    const cursor = value?.cursor ?? [];
    const placed = origin && { ...batch, origin };
    if (placed && isBehind(cursor, placed)) return true;
    const isNewReplay = origin?.mode === 'replay' && cursor.at(-1)?.[0] !== origin.run;
    const stored = isNewReplay ? undefined : value;
    const before = stored?.buckets ?? {};

    const { pool } = this;
    const window = pool.strikeWindows.get(collector);
    const open = window ? strikesAt(stored?.strikes, batch.at, window) : undefined;
    const buckets = batch.buckets.map(({ index, instances }) => ({ index, instances, memory: before[index] }));
    const results = await pool.run({
      heading: headingOf(batch),
      version,
      buckets,
      strikes: open,
      watch: watcher?.watch(batch),
    });
    watcher?.onResults(batch, results);
    // Publish, then save: a crash between the two repeats a verdict, where the other order would lose one.
    const verdict = verdictOf(batch, results, pool.rules);
    await bus.publish('verdicts', verdict);
    this.options.onVerdict?.(verdict);
    const after = updated(before, batch, results);
    const strikes =
      open &&
      withStrikes(
        open,
        results.flatMap(({ struck }) => struck),
      );
    if (!placed)
      return !(after || strikes || stored?.strikes) || memory.put(key, { buckets: after ?? before, strikes }, revision);

    if (origin.sender === 'agent' && origin.mode === 'live') this.reportLoss(host, missedBefore(cursor, placed));
    return memory.put(key, { buckets: after ?? before, strikes, cursor: advance(cursor, placed) }, revision);
  }

  private reportLoss(host: string, batches: number): void {
    if (batches === 0) return;
    const text = `${plural(batches, 'batch', 'batches')} from ${host} never arrived: its spool or the stream overflowed, or they were set aside`;
    this.options.reportTrouble?.(`lost ${host}`, text);
  }
}
