import { type Instance, instanceDecoder, instanceKey } from '@sysranger/protocol';
import { type CompiledCollector, type CompiledProgram, NO_RULES } from './compile.ts';
import { withoutEditedTimers } from './edited-timers.ts';
import { type BucketReader, type LastBuckets, PLAIN_READER } from './last-buckets.ts';
import { type BucketMemory, formatMemory, type InstanceMemory, timeOfBucket } from './memory.ts';
import { dropUnchosen, memoryOfUnseen, nextMemory } from './next-memory.ts';
import { RuleApplier } from './rule-applier.ts';
import type { Task, TaskResult } from './task.ts';
import { Tracer } from './trace.ts';

/**
 * The evaluation of one task. It gives each instance its memory, has the rules applied to it, and builds its next
 * memory. Most instances have none, so their keys are not computed.
 */
class Evaluation {
  readonly result: TaskResult = {
    firings: [],
    undecided: [],
    unwatched: [],
    conduct: { struck: [], undecided: [] },
    traces: [],
    exempted: [],
    memory: {},
    contenders: {},
  };
  readonly applier: RuleApplier;
  private readonly traced: Set<string>;
  private readonly keepsHistory: boolean;

  constructor(
    private readonly compiled: CompiledCollector,
    private readonly task: Task,
    private readonly reader: BucketReader,
  ) {
    this.traced = new Set(task.watch?.traced);
    this.keepsHistory = compiled.tracked.length + compiled.averages.length > 0 || compiled.watched.length > 0;
    this.applier = new RuleApplier(compiled, task, this.result);
  }

  bucket(index: number, instances: Instance[], memory: string | undefined): void {
    const { heading, strikes, fleetStrikes, chosen, clockShift } = this.task;
    const { applier, compiled, traced } = this;
    const { ruleRun } = applier;
    const before = memory ? this.reader.memory(index, memory) : undefined;
    const lastAt = before && timeOfBucket(this.task.evaluatedAt, index);
    const after: [string, InstanceMemory][] = [];
    let unchanged = 0;
    for (const instance of instances) {
      const key = before || traced.size > 0 ? instanceKey(heading, instance) : undefined;
      const stored = key === undefined ? undefined : before?.get(key);
      if (key !== undefined && stored?.ifChosen) dropUnchosen(stored, key, chosen);
      const valid = stored?.timed ? withoutEditedTimers(stored, compiled.timed) : stored;
      const subject = { heading, instance, memory: valid, strikes, fleetStrikes, lastAt, clockShift };
      const tracer = key !== undefined && traced.has(key) ? new Tracer(compiled, subject) : undefined;
      applier.apply(subject, tracer);
      if (tracer) this.result.traces.push(tracer.finish());
      const fired = applier.reviewAlerts(subject);
      const hasTimers = ruleRun.timers.length + ruleRun.counts.size > 0 || valid?.counts;
      if (!this.keepsHistory && !hasTimers && !fired) continue;
      const kept = nextMemory(compiled, subject, ruleRun, fired);
      ruleRun.nextInstance();
      if (kept) after.push([key ?? instanceKey(heading, instance), kept]);
      if (kept && kept === stored) unchanged++;
    }
    if (before && heading.facts.cut) after.push(...this.unseen(before, instances));
    if (memory && unchanged === after.length && unchanged === before?.size) this.result.memory[index] = memory;
    else if (after.length > 0) this.result.memory[index] = formatMemory(after);
  }

  private unseen(before: BucketMemory, instances: Instance[]): [string, InstanceMemory][] {
    const { heading } = this.task;
    const seen = new Set(instances.map((instance) => instanceKey(heading, instance)));
    return [...before].flatMap(([key, memory]): [string, InstanceMemory][] => {
      const kept = seen.has(key) ? undefined : memoryOfUnseen(memory, heading);
      return kept ? [[key, kept]] : [];
    });
  }
}

/** A pure function: no clock, no I/O, and nothing kept from one call to the next that could change a result. */
export function evaluate(program: CompiledProgram, task: Task, last?: LastBuckets): TaskResult {
  const reader = last?.for(task.heading, task.version) ?? PLAIN_READER;
  const { collector } = task.heading;
  const evaluation = new Evaluation(program.get(collector) ?? NO_RULES, task, reader);
  let decode: ReturnType<typeof instanceDecoder> | undefined;
  for (const { index, instances, memory } of task.buckets) {
    if (Array.isArray(instances)) evaluation.bucket(index, instances, memory);
    else {
      decode ??= instanceDecoder(collector, task.version);
      evaluation.bucket(index, reader.instances(index, instances, decode), memory);
    }
  }
  return { ...evaluation.result, contenders: evaluation.applier.contenders.byRule() };
}
