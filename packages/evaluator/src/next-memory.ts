import { type Heading, listsProcesses } from '@sysranger/protocol';
import { extendMean, meanKey } from './checks/averages.ts';
import { type Subject, seriesOf } from './checks/check.ts';
import { measureOf } from './checks/comparisons.ts';
import { hitsWithin } from './checks/counts.ts';
import { changeOf } from './checks/files.ts';
import { reachedSince } from './checks/times.ts';
import type { CompiledCollector, TrackedMeasure } from './compile.ts';
import { extend } from './growth.ts';
import type { InstanceMemory, Series } from './memory.ts';

/** The calls with a memory that evaluation has reached for one instance, by their timer keys. */
export interface Reached {
  timers: string[];
  counts: Map<string, number>;
  ifChosen?: InstanceMemory['ifChosen'];
}

/** A `count` keeps at least this many snapshots, so that the figure in a notice is right well past its threshold. */
const MIN_KEPT_HITS = 256;
const UNSEEN_MS = 7 * 24 * 3600_000;
const UNSEEN_PROCESS_MS = 10 * 60_000;

function setIfAny(next: InstanceMemory, part: 'series' | 'means' | 'counts', key: string, series?: Series): void {
  if (!series?.length) return;
  next[part] ??= {};
  next[part][key] = series;
}

/** Whether the field has had this value, and no other, for as long as it has been remembered. */
function isSteady({ heading, memory }: Subject, field: string, value: number | null): boolean {
  const series = memory?.series?.[field];
  const only = series?.length === 1 ? series[0] : undefined;
  return only !== undefined && only[1] === value && only[0] < heading.at;
}

/** Whether the memory holds nothing but steady values, and this snapshot adds nothing. Most processes are like that. */
function isUnchanged({ tracked, averages, watched }: CompiledCollector, subject: Subject, reached: Reached): boolean {
  const { memory } = subject;
  if (!memory?.series || averages.length + watched.length + reached.timers.length + reached.counts.size > 0)
    return false;
  if (Object.keys(memory).length > 1 || Object.keys(memory.series).length !== tracked.length) return false;
  return tracked.every((measure) => isSteady(subject, measure.field, measureOf(measure, subject)));
}

function nextSeries(subject: Subject, { field, windows }: TrackedMeasure, value: number): Series | undefined {
  if (isSteady(subject, field, value)) return subject.memory?.series?.[field];
  const series = extend(seriesOf(subject, field), subject.heading.at, value, windows);
  return series.every((sample) => sample[1] === value) ? series.slice(0, 1) : series;
}

/**
 * Builds an instance's memory for the next snapshot. Past values and hashes are kept whichever calls the rules
 * reached. Timers are kept only for the `for` calls that were reached.
 */
export function nextMemory(
  compiled: CompiledCollector,
  subject: Subject,
  reached: Reached,
  fired: InstanceMemory['fired'],
): InstanceMemory | undefined {
  const { heading, memory } = subject;
  if (!fired && isUnchanged(compiled, subject, reached)) return memory;
  const next: InstanceMemory = {};
  for (const measure of compiled.tracked) {
    const value = measureOf(measure, subject);
    if (value !== null) setIfAny(next, 'series', measure.field, nextSeries(subject, measure, value));
  }
  for (const average of compiled.averages) {
    const value = measureOf(average, subject);
    const before = memory?.means?.[meanKey(average)];
    setIfAny(
      next,
      'means',
      meanKey(average),
      value === null ? before : extendMean(before, heading, value, average.seconds),
    );
  }
  for (const { key, seconds, count } of memory?.counts || reached.counts.size > 0 ? compiled.counts : []) {
    const series = hitsWithin(subject, key, seconds);
    const hits = reached.counts.get(key);
    if (hits) series.push([heading.at, hits]);
    setIfAny(next, 'counts', key, series.slice(-Math.max(count + 1, MIN_KEPT_HITS)));
  }
  for (const field of compiled.watched) {
    const [before, now] = changeOf(subject, field);
    const state: InstanceMemory['content'] = now === null || now === before?.[0] ? before : [now, heading.at];
    if (!field) next.content = state;
    else if (state) next.fields = { ...next.fields, [field]: state };
  }
  if (reached.timers.length > 0) {
    const since = Object.fromEntries(reached.timers.map((timer) => [timer, reachedSince(subject, timer)]));
    next.timers = { at: heading.at, since };
  }
  if (reached.ifChosen) next.ifChosen = reached.ifChosen;
  if (next.timers || next.counts) {
    const keys = [...reached.timers, ...Object.keys(next.counts ?? {})];
    next.timed = Object.fromEntries(keys.map((key) => [key, compiled.timed.get(key) ?? '']));
  }
  if (fired) next.fired = fired;
  return next.series || next.content || next.fields || next.timed || next.means || fired ? next : undefined;
}

/**
 * The memory of an instance that a cut snapshot lacks. It may still be there, so what can be compared across a gap is
 * kept. A limit that cuts every snapshot must not let that grow for ever.
 */
export function memoryOfUnseen(memory: InstanceMemory, { at, collector }: Heading): InstanceMemory | undefined {
  const { content, fields, means, counts, timed, fired, unseenSince = at } = memory;
  if (Math.abs(at - unseenSince) > (listsProcesses(collector) ? UNSEEN_PROCESS_MS : UNSEEN_MS)) return undefined;
  if (!(content || fields || means || counts || fired)) return undefined;
  return { content, fields, means, counts, timed, fired, unseenSince };
}

/** Takes back what the last snapshot added to the timers after a `largest` that chose another instance. */
export function dropUnchosen(memory: InstanceMemory, key: string, chosen: Record<string, string> = {}): void {
  for (const [rule, timers] of Object.entries(memory.ifChosen ?? {})) {
    for (const timer of chosen[rule] === key ? [] : timers) {
      delete memory.timers?.since[timer];
      memory.counts?.[timer]?.pop();
    }
  }
}
