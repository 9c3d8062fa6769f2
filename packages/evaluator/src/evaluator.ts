import type { Bus, Subscription } from '@sysranger/bus';
import type { Program } from '@sysranger/grammar';
import type { Origin } from '@sysranger/protocol';
import {
  advance,
  BUCKETS,
  groupByBucket,
  type Heading,
  headingOf,
  isAlreadyHandled,
  isBuiltIn,
  isRedelivered,
  missedBefore,
  plural,
  readClock,
  type Snapshot,
  type Verdict,
} from '@sysranger/protocol';
import type { ReportTrouble, Store } from '@sysranger/runtime';
import { hasChanged, updatedBuckets, withMemory } from './batch-memory.ts';
import { EpisodeStore } from './episode-store.ts';
import { fleetStrikesAt, withHostEpisodes } from './fleet-strikes.ts';
import { memoryKey, type StoredMemory, withEvaluated } from './memory.ts';
import { Pool, type PoolOptions } from './pool.ts';
import { choicesOf, rankBatch } from './ranking.ts';
import { strikesAt, withConduct } from './strikes.ts';
import type { InputBatch, TaskResult, Watch } from './task.ts';
import { markUnchosen } from './trace.ts';
import { verdictOf } from './verdict.ts';

export interface EvaluatorOptions extends PoolOptions {
  bus: Bus;
  memory: Pick<Store<StoredMemory>, 'get' | 'put'>;
  reportTrouble?: ReportTrouble;
  onVerdict?(verdict: Verdict): void;
  onTick?(origin: Origin): void;
  /** In a rehearsal: when the bus got the snapshot that is being played. */
  heardAt?(): number;
  /** For a replay or an explanation: `watch` says what extra detail to collect for a batch, and `onResults` gets it. */
  watcher?: { watch(heading: Heading): Watch; onResults(heading: Heading, results: TaskResult[]): void };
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
    if (batch.origin?.tick != null) this.options.onTick?.(batch.origin);
    if (isUnknown || batch.origin?.tick != null)
      return this.options.bus.publish('verdicts', verdictOf(batch, [], this.pool.rules));
    let isSaved = false;
    while (!isSaved) isSaved = await this.tryEvaluate(batch);
  }

  /**
   * Returns false if the memory could not be saved because another evaluator changed it meanwhile. That happens when
   * this evaluator is presumed dead and its batch is delivered to another.
   */
  private async tryEvaluate(batch: InputBatch): Promise<boolean> {
    const { memory } = this.options;
    const { host, collector, origin } = batch;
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
    const next = await this.evaluate(batch, stored);
    if (!fleetBatch) return !hasChanged(stored, next) || memory.put(key, next, revision);

    if (origin.sender === 'agent' && origin.mode === 'live') this.reportLoss(host, missedBefore(cursor, fleetBatch));
    const at = origin.sender === 'agent' ? batch.at : value?.at;
    return memory.put(key, { ...next, at, handled: origin.stored, cursor: advance(cursor, fleetBatch) }, revision);
  }

  /** Publishes the batch's verdict, and returns the memory to save. A crash between the two only repeats a verdict. */
  private async evaluate(batch: InputBatch, stored: StoredMemory | undefined): Promise<StoredMemory> {
    const { bus, watcher, onVerdict } = this.options;
    const { pool } = this;
    const { collector, first, last } = batch;
    const { step, reading } = readClock(stored?.clock, batch);
    const clockShift = (stored?.clock?.shift ?? 0) + step;
    const at = batch.at - clockShift;
    const before = stored?.buckets ?? {};
    const window = pool.strikeWindows.get(collector);
    const strikesSoFar = window ? strikesAt(stored?.strikes, at, window) : undefined;
    const heading = { ...headingOf(batch), at };
    const shared = pool.sharedStrikes.get(collector);
    const episodes = shared && new EpisodeStore(this.options.memory, collector, batch.origin);
    const fleetStrikes =
      shared && fleetStrikesAt(shared, await episodes?.read(), stored?.fleetTime, heading, this.heardAt(batch));
    const results = await pool.run({
      heading,
      fleetStrikes,
      version: batch.version,
      buckets: withMemory(batch, before),
      evaluatedAt: stored?.evaluatedAt,
      strikes: strikesSoFar,
      clockShift,
      chosen: stored?.choices?.chosen,
      watch: watcher?.watch(batch),
    });
    const choosing = pool.choosing.filter((rule) => rule.collector === collector);
    const parts = results.map((result) => result.contenders);
    const ranked = choosing.length > 0 ? rankBatch(stored?.choices, batch, parts) : undefined;
    const contenders = ranked?.contenders;
    for (const trace of results.flatMap(({ traces }) => traces)) markUnchosen(trace, choosing, contenders);
    watcher?.onResults(batch, results);
    const verdict = verdictOf(batch, results, pool.rules, contenders && choicesOf(contenders));
    await bus.publish('verdicts', verdict);
    onVerdict?.(verdict);

    const buckets = updatedBuckets(before, batch, results) ?? before;
    const conduct = {
      struck: results.flatMap((result) => result.conduct.struck),
      undecided: results.flatMap((result) => result.conduct.undecided),
    };
    for (const [best] of Object.values(contenders ?? {}))
      if (best?.strike) conduct.struck.push([best.strike, best.key]);
    const strikes =
      strikesSoFar && withConduct(strikesSoFar, conduct, { first, last, isCut: Boolean(batch.facts.cut) });
    if (fleetStrikes)
      await episodes?.update(fleetStrikes.byUser, (byUser) => withHostEpisodes({ ...fleetStrikes, byUser }, strikes));
    const texts = Object.values(buckets);
    const hasSeries = texts.some((text) => text.includes('"series"'));
    return {
      buckets,
      evaluatedAt: hasSeries ? withEvaluated(stored?.evaluatedAt, { first, last, at }) : undefined,
      clock: reading && (texts.length > 0 || strikes || shared) ? { ...reading, shift: clockShift } : undefined,
      strikes,
      fleetTime: fleetStrikes?.time,
      choices: ranked?.memory,
    };
  }

  /** A replay on the bus goes faster than its snapshots were taken, so the bus's time says nothing of them. */
  private heardAt({ origin }: InputBatch): number | undefined {
    return origin && origin.mode !== 'replay' ? origin.stored?.[1] : this.options.heardAt?.();
  }

  private reportLoss(host: string, batches: number): void {
    if (batches === 0) return;
    const text = `${plural(batches, 'batch', 'batches')} from ${host} never arrived: its spool or the stream overflowed, or they were set aside`;
    this.options.reportTrouble?.(`lost ${host}`, text);
  }
}
