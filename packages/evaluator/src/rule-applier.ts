import { descriptionOf, type Firing, instanceKey } from '@sysranger/protocol';
import type { Subject } from './checks/check.ts';
import type { CompiledCollector, CompiledRuleset } from './compile.ts';
import type { CompiledRule } from './compiled-rule.ts';
import { Contenders } from './contenders.ts';
import { firingOf, planOf } from './firing.ts';
import type { InstanceMemory } from './memory.ts';
import { reviewOpenAlerts, type Standing } from './open-alerts.ts';
import { RuleRun } from './rule-run.ts';
import type { ShortlistedRule } from './shortlist.ts';
import { ANYONE, strikeKey } from './strikes.ts';
import type { Task, TaskResult } from './task.ts';
import type { Tracer } from './trace.ts';
import { mightSucceed } from './what-if.ts';

/**
 * Applies a collector's rules to one instance after another, and adds what they find to the task's result. Most
 * instances trigger no rule, so it avoids allocating keys and lists for them.
 */
export class RuleApplier {
  readonly contenders: Contenders;
  /** It has the timers that the current instance has reached. */
  readonly ruleRun = new RuleRun();
  /** Of the current instance. */
  private readonly standing: Standing = { fired: [], undecided: [], exemptedIn: [] };
  private readonly undecidedWhile?: string;
  /** The rulesets that cover the snapshot's host, and those of which that is unknown. */
  private readonly covering: CompiledRuleset[];
  private readonly perhapsCovering: CompiledRuleset[];
  /** Without the rules that do not cover the host, so that none of their alerts is kept open. */
  private readonly reviewed: CompiledCollector;

  constructor(
    private readonly compiled: CompiledCollector,
    private readonly task: Task,
    private readonly result: TaskResult,
  ) {
    this.undecidedWhile = descriptionOf(compiled.kind).undecidedWhile;
    this.contenders = new Contenders(compiled);
    const rulesetsWhere = (coverage: boolean | null): CompiledRuleset[] =>
      compiled.rulesets.filter(({ coversHost }) => coversHost(task.heading) === coverage);
    this.covering = rulesetsWhere(true);
    this.perhapsCovering = rulesetsWhere(null);
    const rules = [...this.covering, ...this.perhapsCovering].flatMap((ruleset) => ruleset.rules);
    const coversAll = rules.length === compiled.rules.size;
    this.reviewed = coversAll ? compiled : { ...compiled, rules: new Map(rules.map((one) => [one.rule.id, one])) };
  }

  /** Call `reviewAlerts` before going on to the next instance. */
  apply(subject: Subject, tracer: Tracer | undefined): void {
    const { ruleRun } = this;
    ruleRun.path = tracer && [];
    const inTransition = this.undecidedWhile !== undefined && subject.instance[this.undecidedWhile] === true;
    const isMissing = subject.instance.exists === false;
    let firing: Firing | undefined;
    for (const ruleset of this.perhapsCovering)
      if (ruleset.coversInstance(subject)) this.leaveUntried(ruleset.rules, subject);
    for (const ruleset of this.covering) {
      if (!ruleset.coversInstance(subject)) continue;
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
        if (ruleRun.acted || (succeeded && !ruleRun.choice && compiled.countsSuccess)) {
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
        if (ruleRun.acted || ruleRun.choice?.acted)
          this.leaveUntried(ruleset.rules.slice(ruleset.rules.indexOf(compiled) + 1), subject);
        else if (subject.memory?.fired) this.standing.exemptedIn.push(compiled.rule.ruleset);
        break;
      }
    }
  }

  /** Whether the previous snapshot chose it. Which one this snapshot chooses is not known until its last batch. */
  private wasChosen({ rule }: CompiledRule, { heading, instance }: Subject): boolean {
    return this.task.chosen?.[rule.id] === instanceKey(heading, instance);
  }

  /** For rules of one ruleset that are not tried, although their faults may be there. */
  private leaveUntried(rules: CompiledRule[], subject: Subject): void {
    this.leaveOpen(rules, subject);
    const striking = rules.find(({ hasStrikes }) => hasStrikes);
    if (striking) this.leaveEpisodeOpen(striking, subject);
  }

  private leaveOpen(rules: CompiledRule[], { heading, instance, memory }: Subject): void {
    for (const { rule } of rules) {
      if (rule.actions.length === 0 && !rule.opensAlert && !rule.isCounted) continue;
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
  reviewAlerts(subject: Subject): InstanceMemory['fired'] {
    const { standing, result } = this;
    if (standing.fired.length === 0 && !subject.memory?.fired) return undefined;
    const { fired, undecided, unwatched } = reviewOpenAlerts(this.reviewed, subject, standing);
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
