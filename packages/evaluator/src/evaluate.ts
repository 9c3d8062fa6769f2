import {
  descriptionOf,
  type Firing,
  type Heading,
  type Instance,
  instanceDecoder,
  instanceKey,
} from '@sysranger/protocol';
import type { Subject } from './checks/check.ts';
import type { CompiledCollector, CompiledProgram } from './compile.ts';
import { NO_RULES } from './compile.ts';
import type { CompiledRule } from './compiled-rule.ts';
import { Contenders } from './contenders.ts';
import { withoutEditedTimers } from './edited-timers.ts';
import { firingOf, planOf } from './firing.ts';
import { type BucketReader, type LastBuckets, PLAIN_READER } from './last-buckets.ts';
import { type BucketMemory, type EvaluatedAt, formatMemory, type InstanceMemory, timeOfBucket } from './memory.ts';
import { dropUnchosen, memoryOfUnseen, nextMemory } from './next-memory.ts';
import { reviewOpenAlerts, type Standing } from './open-alerts.ts';
import type { Contender } from './ranking.ts';
import { RuleRun } from './rule-run.ts';
import type { ShortlistedRule } from './shortlist.ts';
import { ANYONE, type Conduct, type Strikes, strikeKey } from './strikes.ts';
import { type Trace, Tracer } from './trace.ts';
import { mightSucceed } from './what-if.ts';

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
  /** See `Subject.clockShift`. */
  clockShift?: number;
  /** By rule: the key of the instance that its `largest` chose in the previous snapshot. */
  chosen?: Record<string, string>;
  /** Instances are Avro bytes, or plain objects when they are evaluated in the thread that read them. */
  buckets: { index: number; instances: Uint8Array | Instance[]; memory: string | undefined }[];
  /** When the buckets were last evaluated, which is part of their memory. */
  evaluatedAt?: EvaluatedAt;
}

export interface TaskResult {
  firings: Firing[];
  /** The rules that neither fired nor showed that all is well, each with an instance's key. Their alerts stay open. */
  undecided: [rule: string, key: string][];
  /** The rules whose fault is still there, but which an exemption now keeps from firing. */
  unwatched: [rule: string, key: string][];
  /** By bucket index: the new memory as JSON text. Buckets with nothing to remember are left out. */
  memory: Record<number, string>;
  conduct: Conduct;
  /** By rule: the best few instances that reached its `largest`. */
  contenders: Record<string, Contender[]>;
  traces: Trace[];
  /** The rules that succeeded without an action, each with an instance's key. */
  exempted: [rule: string, key: string][];
}

/** The evaluation of one task. Most instances trigger no rule, so it avoids allocating keys and lists for them. */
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
  readonly contenders: Contenders;
  private readonly ruleRun = new RuleRun();
  /** Of the instance that is being evaluated. */
  private readonly standing: Standing = { fired: [], undecided: [], exemptedIn: [] };
  private readonly undecidedWhile?: string;
  private readonly traced: Set<string>;
  private readonly keepsHistory: boolean;

  constructor(
    private readonly compiled: CompiledCollector,
    private readonly task: Task,
    private readonly reader: BucketReader,
  ) {
    this.undecidedWhile = descriptionOf(compiled.kind).undecidedWhile;
    this.traced = new Set(task.watch?.traced);
    this.keepsHistory = compiled.tracked.length + compiled.averages.length > 0 || compiled.watched.length > 0;
    this.contenders = new Contenders(compiled);
  }

  bucket(index: number, instances: Instance[], memory: string | undefined): void {
    const { heading, strikes, chosen, clockShift } = this.task;
    const { ruleRun, compiled, traced } = this;
    const before = memory ? this.reader.memory(index, memory) : undefined;
    const lastAt = before && timeOfBucket(this.task.evaluatedAt, index);
    const after: [string, InstanceMemory][] = [];
    let unchanged = 0;
    for (const instance of instances) {
      const key = before || traced.size > 0 ? instanceKey(heading, instance) : undefined;
      const stored = key === undefined ? key : before?.get(key);
      if (key !== undefined && stored?.ifChosen) dropUnchosen(stored, key, chosen);
      const valid = stored?.timed ? withoutEditedTimers(stored, compiled.timed) : stored;
      const subject = { heading, instance, memory: valid, strikes, lastAt, clockShift };
      const tracer = key !== undefined && traced.has(key) ? new Tracer(compiled, subject) : undefined;
      this.applyRules(subject, tracer);
      if (tracer) this.result.traces.push(tracer.finish());
      const fired = this.reviewAlerts(subject);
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

  private applyRules(subject: Subject, tracer: Tracer | undefined): void {
    const { ruleRun } = this;
    ruleRun.path = tracer && [];
    const inTransition = this.undecidedWhile !== undefined && subject.instance[this.undecidedWhile] === true;
    const isMissing = subject.instance.exists === false;
    let firing: Firing | undefined;
    for (const ruleset of this.compiled.rulesets) {
      if (!ruleset.covers(subject)) continue;
      let doubt = false;
      const shortlist: ShortlistedRule[] = tracer
        ? ruleset.rules.map((compiled) => ({ compiled }))
        : ruleset.shortlist(subject);
      for (const { compiled, surelyFails } of shortlist) {
        if (isMissing && compiled.isHidden(String(subject.instance.name))) {
          this.leaveOpen([compiled], subject);
          continue;
        }
        if (!inTransition && surelyFails?.(subject)) continue;
        // For every instance that reaches `largest`, the ruleset ends as though the rule had succeeded.
        const succeeded = ruleRun.run(compiled, subject) || ruleRun.choice !== undefined;
        if (ruleRun.choice) this.contenders.add(compiled, subject, ruleRun.choice, doubt);
        else if (ruleRun.unknown || ruleRun.uncertain)
          this.contenders.addUncertain(compiled, subject, this.wasChosen(compiled, subject));
        if (succeeded && !ruleRun.choice && compiled.rule.opensAlert) ruleRun.acted = true;
        if (ruleRun.acted) {
          firing ??= this.addFiring(subject);
          firing.plans.push(planOf(compiled, subject, doubt));
        }
        if (ruleRun.acted || (ruleRun.choice?.acted && this.wasChosen(compiled, subject)))
          this.standing.fired.push(compiled.rule.id);
        const isUnsettled = ruleRun.unknown || ruleRun.absent || ruleRun.counting || ruleRun.uncertain;
        if (succeeded || isUnsettled || ruleRun.struck) this.recordRun(compiled, subject, succeeded);
        if (inTransition && !ruleRun.acted) this.leaveOpen([compiled], subject);
        tracer?.note(compiled, succeeded, ruleRun.path?.splice(0) ?? []);
        doubt ||= ruleRun.unknown;
        doubt ||= ruleRun.uncertain && !succeeded && compiled.isExemption && mightSucceed(compiled, subject);
        if (!succeeded || compiled.rule.continues) continue;
        // The rules below a worse fault are not tried, which is no sign that theirs have ended.
        if (ruleRun.acted || ruleRun.choice?.acted) this.supersede(ruleset.rules, compiled, subject);
        else if (subject.memory?.fired) this.standing.exemptedIn.push(compiled.rule.ruleset);
        break;
      }
    }
  }

  /** Whether the previous snapshot chose it. Which one this snapshot chooses is not known until its last batch. */
  private wasChosen({ rule }: CompiledRule, { heading, instance }: Subject): boolean {
    return this.task.chosen?.[rule.id] === instanceKey(heading, instance);
  }

  private supersede(rules: CompiledRule[], worse: CompiledRule, subject: Subject): void {
    const below = rules.slice(rules.indexOf(worse) + 1);
    this.leaveOpen(below, subject);
    if (below.some(({ hasStrikes }) => hasStrikes)) this.leaveEpisodeOpen(worse, subject);
  }

  private leaveOpen(rules: CompiledRule[], { heading, instance, memory }: Subject): void {
    for (const { rule } of rules) {
      if (rule.actions.length === 0 && !rule.opensAlert) continue;
      this.result.undecided.push([rule.id, instanceKey(heading, instance)]);
      if (memory?.fired) this.standing.undecided.push(rule.id);
    }
  }

  private leaveEpisodeOpen({ rule }: CompiledRule, { heading, instance, strikes }: Subject): void {
    const user = strikeKey(rule.ruleset, heading.collector, instance) ?? ANYONE;
    const { undecided } = this.result.conduct;
    if ((user === ANYONE || strikes?.open?.[user]) && !undecided.includes(user)) undecided.push(user);
  }

  /** Returns what to remember of the rules that have fired for the instance. */
  private reviewAlerts(subject: Subject): InstanceMemory['fired'] {
    const { standing, result } = this;
    if (standing.fired.length === 0 && !subject.memory?.fired) return undefined;
    const { fired, undecided, unwatched } = reviewOpenAlerts(this.compiled, subject, standing);
    const key = instanceKey(subject.heading, subject.instance);
    for (const rule of undecided) result.undecided.push([rule, key]);
    for (const rule of unwatched) result.unwatched.push([rule, key]);
    for (const list of Object.values(standing)) list.length = 0;
    return fired;
  }

  private addFiring(subject: Subject): Firing {
    const firing = firingOf(this.compiled.kind, subject, []);
    this.result.firings.push(firing);
    return firing;
  }

  /** Records what the rule's run found besides actions: a strike, an unknown value or an exemption. */
  private recordRun(compiled: CompiledRule, subject: Subject, succeeded: boolean): void {
    const { heading, instance } = subject;
    const { ruleRun, result } = this;
    if (compiled.hasStrikes) this.recordConduct(compiled, subject);
    if (ruleRun.acted) return;
    // A slow service that stops answering has no response time, but it has not recovered, so its alert stays open.
    const isUnknown = ruleRun.unknown || (ruleRun.absent && descriptionOf(heading.collector).absentKeepsAlertOpen);
    if (isUnknown || ruleRun.counting || ruleRun.uncertain) this.leaveOpen([compiled], subject);
    if (succeeded && !ruleRun.choice && this.task.watch?.exemptions)
      result.exempted.push([compiled.rule.id, instanceKey(heading, instance)]);
  }

  private recordConduct(compiled: CompiledRule, subject: Subject): void {
    const { heading, instance, strikes } = subject;
    const { struck, unknown, counting, uncertain } = this.ruleRun;
    const user = strikeKey(compiled.rule.ruleset, heading.collector, instance);
    const key = instanceKey(heading, instance);
    if (struck && user) this.result.conduct.struck.push([user, key]);
    // Every new process lacks a mean. So that keeps an episode open only for an instance that has offended in it.
    else if (unknown || counting || (uncertain && strikes?.open?.[user ?? '']?.includes(key)))
      this.leaveEpisodeOpen(compiled, subject);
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
  return { ...evaluation.result, contenders: evaluation.contenders.byRule() };
}
