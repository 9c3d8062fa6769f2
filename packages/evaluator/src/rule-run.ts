import { type Calls, walk } from '@sysranger/grammar';
import type { Subject } from './checks/check.ts';
import type { CompiledRule } from './compiled-rule.ts';
import type { Reached } from './next-memory.ts';

/**
 * Runs one rule, assuming that its repairs succeed, and records what happened: whether it reached an action, an unknown
 * value, and so on. One object is reused for all runs, to avoid allocation.
 */
export class RuleRun implements Calls, Reached {
  acted = false;
  unknown = false;
  absent = false;
  /** A timer is still counting. */
  counting = false;
  /** A test was not yet known, or only estimated. */
  uncertain = false;
  /** Whether the run reached a `strikes` call. */
  struck = false;
  /** Set if the run passed `largest` or `smallest`. What it reached after that call is recorded here, and not above. */
  choice?: { place: number; acted: boolean; struck: boolean };
  /** These three accumulate across the rules of an instance, until `nextInstance`. */
  readonly timers: string[] = [];
  readonly counts = new Map<string, number>();
  ifChosen?: Reached['ifChosen'];
  /** If it is set, each call that is reached is added to it. */
  path?: { kind: keyof Calls; place: number }[];
  private compiled?: CompiledRule;
  private subject?: Subject;

  run(compiled: CompiledRule, subject: Subject): boolean {
    this.acted = this.unknown = this.absent = this.struck = this.counting = this.uncertain = false;
    this.choice = undefined;
    this.compiled = compiled;
    this.subject = subject;
    return walk(compiled.rule.body, this) === true;
  }

  nextInstance(): void {
    this.timers.length = 0;
    if (this.counts.size > 0) this.counts.clear();
    this.ifChosen = undefined;
  }

  test(place: number): boolean {
    const { compiled, subject } = this;
    const test = compiled?.tests[place];
    if (!test || !subject) return false;
    this.path?.push({ kind: 'test', place });
    const result = test.check(subject);
    if (test.timer) this.reachTimer(compiled.rule.id, test.timer, test.hits?.(subject));
    if (test.kind === 'strikes') (this.choice ?? this).struck = true;
    if (test.kind === 'choose' && result === 'passed') this.choice = { place, acted: false, struck: false };
    if (result === 'unknown') this.unknown = true;
    if (result === 'absent') this.absent = true;
    if (result !== 'passed' && test.isTimer) this.counting = true;
    if (test.certainty && test.certainty(subject) !== 'certain') this.uncertain = true;
    return result === 'passed';
  }

  action(place: number): boolean {
    this.path?.push({ kind: 'action', place });
    (this.choice ?? this).acted = true;
    return true;
  }

  private reachTimer(rule: string, key: string, hits: number | undefined): void {
    if (hits === undefined) this.timers.push(key);
    else this.counts.set(key, hits);
    if (this.choice) this.ifChosen = { ...this.ifChosen, [rule]: [...(this.ifChosen?.[rule] ?? []), key] };
  }
}
