import type { Bus, Subscription } from '@sysranger/bus';
import type { Program } from '@sysranger/grammar';
import type { Choice } from '@sysranger/protocol';
import {
  advance,
  type Batch,
  BUCKETS,
  type Firing,
  groupByBucket,
  type Heading,
  headingOf,
  isAlreadyHandled,
  isBuiltIn,
  isRedelivered,
  listsProcesses,
  missedBefore,
  plural,
  type Snapshot,
  type Verdict,
} from '@sysranger/protocol';
import type { ReportTrouble, Store } from '@sysranger/runtime';
import type { Task, TaskResult, Watch } from './evaluate.ts';
import { memoryKey, type StoredMemory, withEvaluated } from './memory.ts';
import { Pool, type PoolOptions } from './pool.ts';
import type { Ranked } from './ranking.ts';
import { choicesOf, rankBatch } from './ranking.ts';
import { strikesAt, withStrikes } from './strikes.ts';
import { markUnchosen } from './trace.ts';

export interface EvaluatorOptions extends PoolOptions {
  bus: Bus;
  memory: Pick<Store<StoredMemory>, 'get' | 'put'>;
  reportTrouble?: ReportTrouble;
  onVerdict?(verdict: Verdict): void;
  /** For a replay or an explanation: `watch` says what extra detail to collect for a batch, and `onResults` gets it. */
  watcher?: { watch(heading: Heading): Watch; onResults(heading: Heading, results: TaskResult[]): void };
}

/** A batch whose instances are either Avro bytes or plain objects. */
type InputBatch = Omit<Batch, 'buckets'> & { buckets: Omit<Task['buckets'][number], 'memory'>[] };

/** Sorts by pid or by name, so that the order of actions does not depend on which bucket an instance hashes to. */
function sortFirings(firings: Firing[], byNumber: boolean): Firing[] {
  return firings.sort((a, b) => (byNumber ? Number(a.instance) - Number(b.instance) : 0) || (a.key < b.key ? -1 : 1));
}

function verdictOf(batch: InputBatch, results: TaskResult[], rules: string, choices?: Choice[]): Verdict {
  const undecided = new Map<string, string[]>();
  for (const [rule, key] of results.flatMap((result) => result.undecided)) {
    if (!undecided.get(rule)?.push(key)) undecided.set(rule, [key]);
  }
  return {
    ...headingOf(batch),
    first: batch.first,
    last: batch.last,
    origin: batch.origin,
    choices,
    version: choices ? undefined : batch.version,
    rules,
    firings: sortFirings(
      results.flatMap(({ firings }) => firings),
      listsProcesses(batch.collector),
    ),
    undecided: Array.from(undecided, ([rule, keys]) => ({ rule, keys })),
  };
}

type Buckets = StoredMemory['buckets'];

/** The memory with this batch's buckets replaced, or undefined if that changes nothing. */
function updatedBuckets(before: Buckets, { first, last }: InputBatch, results: TaskResult[]): Buckets | undefined {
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

  /**
   * Evaluates a snapshot without encoding it, which works only with `workers: 0`. Wait for each call to finish before
   * making the next for the same collector.
   */
  take(snapshot: Snapshot): Promise<void> {
    return this.handle({ ...headingOf(snapshot), first: 0, last: BUCKETS - 1, buckets: groupByBucket(snapshot) });
  }

  async stop(): Promise<void> {
    await this.subscription.close();
    await this.pool.close();
  }

  private async handle(batch: InputBatch): Promise<void> {
    // A host can send any collector name, so nothing is stored for collectors that the rules do not know. Their batches
    // get an empty verdict, as do ticks (see `Origin.tick`).
    const isUnknown = !isBuiltIn(batch.collector) && !this.pool.program.collectors.has(batch.collector);
    if (isUnknown || batch.origin?.tick != null)
      return this.options.bus.publish('verdicts', verdictOf(batch, [], this.pool.rules));
    while (!(await this.tryEvaluate(batch)));
  }

  /**
   * Returns false if the memory could not be saved because another evaluator changed it meanwhile. That happens when
   * this evaluator is presumed dead and its batch is delivered to another.
   */
  private async tryEvaluate(batch: InputBatch): Promise<boolean> {
    const { bus, memory, watcher } = this.options;
    const { host, collector, origin, version } = batch;
    const key = memoryKey(host, collector, origin?.mode);
    const { value, revision = 0 } = (await memory.get(key)) ?? {};
    const cursor = value?.cursor ?? [];
    const fleetBatch = origin && { ...batch, origin };
    if (fleetBatch && (isAlreadyHandled(cursor, fleetBatch) || isRedelivered(value?.handled, origin))) return true;
    if (origin?.leftOver && cursor.at(-1)?.[0] !== origin.run && batch.at <= (value?.at ?? -Infinity)) {
      const text = `the agent on ${host} sent spooled snapshots that are older than those already evaluated, as it does when its state was restored from a copy. They were dropped`;
      this.options.reportTrouble?.(`outdated ${host}`, text);
      return true;
    }
    const isNewReplay = origin?.mode === 'replay' && cursor.at(-1)?.[0] !== origin.run;
    const stored = isNewReplay ? undefined : value;
    const before = stored?.buckets ?? {};

    const { pool } = this;
    const window = pool.strikeWindows.get(collector);
    const strikesSoFar = window ? strikesAt(stored?.strikes, batch.at, window) : undefined;
    const buckets = batch.buckets.map(({ index, instances }) => ({ index, instances, memory: before[index] }));
    const results = await pool.run({
      heading: headingOf(batch),
      version,
      buckets,
      evaluatedAt: stored?.evaluatedAt,
      strikes: strikesSoFar,
      chosen: stored?.choices?.chosen,
      watch: watcher?.watch(batch),
    });
    const choosing = pool.choosing.filter((rule) => rule.collector === collector);
    const parts = results.map((result) => result.contenders);
    const { memory: choices, contenders } =
      choosing.length > 0 ? rankBatch(stored?.choices, batch, parts) : ({} as Partial<Ranked>);
    for (const trace of results.flatMap(({ traces }) => traces)) markUnchosen(trace, choosing, contenders);
    watcher?.onResults(batch, results);
    // Publish, then save: a crash between the two repeats a verdict, where the other order would lose one.
    const verdict = verdictOf(batch, results, pool.rules, contenders && choicesOf(contenders));
    await bus.publish('verdicts', verdict);
    this.options.onVerdict?.(verdict);
    const after = updatedBuckets(before, batch, results);
    const struck = [
      ...results.flatMap((result) => result.struck),
      ...Object.values(contenders ?? {}).flatMap(([best]) => best?.strike ?? []),
    ];
    const strikes = strikesSoFar && withStrikes(strikesSoFar, struck);
    const hasSeries = Object.values(after ?? before).some((text) => text.includes('"series"'));
    const evaluatedAt = hasSeries ? withEvaluated(stored?.evaluatedAt, batch) : undefined;
    const next = { buckets: after ?? before, evaluatedAt, strikes, choices };
    const hasChanged =
      hasSeries ||
      after ||
      strikes ||
      stored?.strikes ||
      JSON.stringify(choices ?? { chosen: {} }) !== JSON.stringify(stored?.choices ?? { chosen: {} });
    if (!fleetBatch) return !hasChanged || memory.put(key, next, revision);

    if (origin.sender === 'agent' && origin.mode === 'live') this.reportLoss(host, missedBefore(cursor, fleetBatch));
    const at = origin.sender === 'agent' ? batch.at : value?.at;
    return memory.put(key, { ...next, at, handled: origin.stored, cursor: advance(cursor, fleetBatch) }, revision);
  }

  private reportLoss(host: string, batches: number): void {
    if (batches === 0) return;
    const text = `${plural(batches, 'batch', 'batches')} from ${host} never arrived: its spool or the stream overflowed, or they were set aside`;
    this.options.reportTrouble?.(`lost ${host}`, text);
  }
}
