import type { Rule } from '@sysranger/grammar';
import {
  type CollectorName,
  deriveId,
  descriptionOf,
  type Firing,
  fieldsOf,
  type Heading,
  type Instance,
  instanceDecoder,
  instanceKey,
  instanceLabel,
  type Plan,
  type Value,
} from '@sysranger/protocol';
import type { Subject } from './checks/check.ts';
import { measureOf } from './checks/comparisons.ts';
import { contentOf } from './checks/files.ts';
import { readingOf } from './checks/index.ts';
import { reachedSince } from './checks/times.ts';
import type { CompiledCollector, CompiledProgram } from './compile.ts';
import type { CompiledRule } from './compiled-rule.ts';
import { extend } from './growth.ts';
import { type BucketMemory, formatMemory, type InstanceMemory, parseMemory } from './memory.ts';
import { RuleRun } from './rule-run.ts';
import type { Candidate } from './shortlist.ts';
import { type Strikes, strikeKey } from './strikes.ts';
import { type Trace, Tracer } from './trace.ts';

/** Extra detail to collect for an explanation or a replay. It does not change any result. */
export interface Watch {
  /** The keys of the instances to trace. */
  traced?: string[];
  exemptions?: boolean;
}

/** Some buckets of a snapshot, with their memory. */
export interface Task {
  heading: Heading;
  /** The version of the schema that the instances were encoded with. */
  version?: number;
  watch?: Watch;
  strikes?: Strikes;
  /** Instances are Avro bytes, or plain objects when they are evaluated in the thread that read them. */
  buckets: { index: number; instances: Uint8Array | Instance[]; memory: string | undefined }[];
}

export interface TaskResult {
  firings: Firing[];
  /** The rules that met an unknown value, each with an instance's key. */
  undecided: [rule: string, key: string][];
  /** By bucket index: the new memory as JSON text. Buckets with nothing to remember are left out. */
  memory: Record<number, string>;
  /** The `strikeKey` of each user for whom a `strikes` call was reached. */
  struck: string[];
  traces: Trace[];
  /** The rules that succeeded without an action, each with an instance's key. */
  exempted: [rule: string, key: string][];
}

/**
 * Evaluates every test of the rule, even those that were not reached. If a repair fails, the notifier may follow
 * another branch of the rule, and needs the results of the tests there.
 */
function planOf({ rule, tests }: CompiledRule, subject: Subject, doubt: boolean): Plan {
  const readings = tests.map((test) => readingOf(test, subject));
  // The id of a file change or a matched line is derived from its content, not from the time. So an event that is seen
  // again after a crash gets the same id.
  const events = rule.tests.flatMap(({ test, negated }, place): unknown[] => {
    if (negated || readings[place]?.result !== 'passed') return [];
    if (test.kind === 'changed') return [subject.memory?.content, contentOf(subject.instance)];
    return test.kind === 'match' ? [readings[place].text] : [];
  });
  const change = events.length > 0 ? deriveId(...events) : null;
  return { rule: rule.id, fingerprint: rule.fingerprint, lineage: rule.lineage, doubt, change, readings };
}

/**
 * Builds an instance's memory for the next snapshot. Past values and digests are kept whichever calls the rules
 * reached. Timers are kept only for the `for` calls that were reached, which `timers` lists.
 */
function nextMemory(
  { tracked, watchesContent }: CompiledCollector,
  subject: Subject,
  timers: string[],
): InstanceMemory | undefined {
  const { heading, instance, memory } = subject;
  const next: InstanceMemory = {};
  for (const measure of tracked) {
    const value = measureOf(measure, subject);
    if (value === null) continue;
    next.series ??= {};
    next.series[measure.field] = extend(memory?.series?.[measure.field], heading.at, value, measure.windows);
  }
  if (watchesContent) {
    const content = contentOf(instance);
    next.content = content === null || content === memory?.content?.[0] ? memory?.content : [content, heading.at];
  }
  if (timers.length > 0)
    next.timers = {
      at: heading.at,
      since: Object.fromEntries(timers.map((timer) => [timer, reachedSince(subject, timer)])),
    };
  return next.series || next.content || next.timers ? next : undefined;
}

function valuesOf(collector: CollectorName, instance: Instance): Record<string, Value> {
  const values = Object.fromEntries(fieldsOf(collector, instance).map(({ name }) => [name, instance[name] ?? null]));
  for (const name of descriptionOf(collector).unreportedFields ?? []) values[name] = null;
  return values;
}

/** The evaluation of one task. Most instances trigger no rule, so it avoids allocating keys and lists for them. */
class Evaluation {
  readonly result: TaskResult = { firings: [], undecided: [], struck: [], traces: [], exempted: [], memory: {} };
  private readonly ruleRun = new RuleRun();
  private readonly undecidedWhile?: string;
  private readonly traced: Set<string>;
  private readonly keepsHistory: boolean;

  constructor(
    private readonly compiled: CompiledCollector,
    private readonly task: Task,
  ) {
    this.undecidedWhile = descriptionOf(compiled.kind).undecidedWhile;
    this.traced = new Set(task.watch?.traced);
    this.keepsHistory = compiled.tracked.length > 0 || compiled.watchesContent;
  }

  bucket(index: number, instances: Instance[], memory: string | undefined): void {
    const { heading, strikes } = this.task;
    const { ruleRun, compiled, traced } = this;
    const before = memory ? parseMemory(memory) : undefined;
    let after: BucketMemory | undefined;
    for (const instance of instances) {
      const key = before || traced.size > 0 ? instanceKey(heading, instance) : undefined;
      const subject = { heading, instance, memory: key === undefined ? key : before?.get(key), strikes };
      const tracer = key !== undefined && traced.has(key) ? new Tracer(compiled, subject) : undefined;
      this.applyRules(subject, tracer);
      if (tracer) this.result.traces.push(tracer.finish());
      if (!this.keepsHistory && ruleRun.timers.length === 0) continue;
      const kept = nextMemory(compiled, subject, ruleRun.timers.splice(0));
      if (kept) after = (after ?? new Map()).set(key ?? instanceKey(heading, instance), kept);
    }
    if (after) this.result.memory[index] = formatMemory(after);
  }

  private applyRules(subject: Subject, tracer: Tracer | undefined): void {
    const { ruleRun } = this;
    ruleRun.path = tracer && [];
    const inTransition = this.undecidedWhile !== undefined && subject.instance[this.undecidedWhile] === true;
    let firing: Firing | undefined;
    for (const ruleset of this.compiled.rulesets) {
      if (!ruleset.covers(subject)) continue;
      let doubt = false;
      const candidates: Candidate[] = tracer
        ? ruleset.rules.map((compiled) => ({ compiled }))
        : ruleset.shortlist(subject);
      for (const { compiled, precheck } of candidates) {
        if (precheck?.(subject) === 'failed') continue;
        const succeeded = ruleRun.run(compiled, subject);
        if (ruleRun.acted) {
          firing ??= this.addFiring(subject);
          firing.plans.push(planOf(compiled, subject, doubt));
        }
        if (succeeded || ruleRun.unknown || ruleRun.absent || ruleRun.struck)
          this.recordRun(compiled.rule, subject, succeeded);
        if (inTransition && !ruleRun.acted)
          this.result.undecided.push([compiled.rule.id, instanceKey(subject.heading, subject.instance)]);
        tracer?.note(compiled, succeeded, ruleRun.path?.splice(0) ?? []);
        doubt ||= ruleRun.unknown;
        if (succeeded && !compiled.rule.continues) break;
      }
    }
  }

  private addFiring({ heading, instance }: Subject): Firing {
    const firing = {
      instance: instanceLabel(heading.collector, instance),
      key: instanceKey(heading, instance),
      values: valuesOf(this.compiled.kind, instance),
      plans: [],
    };
    this.result.firings.push(firing);
    return firing;
  }

  /** Records what the rule's run found besides actions: a strike, an unknown value or an exemption. */
  private recordRun({ id, actions, ruleset }: Rule, { heading, instance }: Subject, succeeded: boolean): void {
    const { ruleRun, result } = this;
    const struck = ruleRun.struck && strikeKey(ruleset, heading.collector, instance);
    if (struck) result.struck.push(struck);
    if (ruleRun.acted) return;
    // A slow service that stops answering has no response time, but it has not recovered, so its alert stays open.
    const isUndecided = ruleRun.unknown || (ruleRun.absent && descriptionOf(heading.collector).absentKeepsAlertOpen);
    if (isUndecided && actions.length > 0) result.undecided.push([id, instanceKey(heading, instance)]);
    if (succeeded && this.task.watch?.exemptions) result.exempted.push([id, instanceKey(heading, instance)]);
  }
}

/** A pure function: no clock, no I/O, and nothing kept from one call to the next that could change a result. */
export function evaluate(program: CompiledProgram, task: Task): TaskResult {
  const { collector } = task.heading;
  const evaluation = new Evaluation(
    program.get(collector) ?? { kind: 'custom', rulesets: [], tracked: [], watchesContent: false },
    task,
  );
  let decode: ReturnType<typeof instanceDecoder> | undefined;
  for (const { index, instances, memory } of task.buckets) {
    if (Array.isArray(instances)) evaluation.bucket(index, instances, memory);
    else {
      decode ??= instanceDecoder(collector, task.version);
      evaluation.bucket(index, decode(instances), memory);
    }
  }
  return evaluation.result;
}
