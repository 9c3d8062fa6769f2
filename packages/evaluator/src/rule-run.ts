import { type Calls, walk } from '@sysranger/grammar';
import type { Subject } from './checks/check.ts';
import type { CompiledRule } from './compiled-rule.ts';

/**
 * Runs one rule, assuming that its repairs succeed, and records what happened: whether it reached an action, an unknown
 * value, and so on. One object is reused for all runs, to avoid allocation.
 */
export class RuleRun implements Calls {
  acted = false;
  unknown = false;
  absent = false;
  /** Whether the run reached a `strikes` call. */
  struck = false;
  /** The timer keys of the `for` calls that were reached. They accumulate across runs until the caller removes them. */
  readonly timers: string[] = [];
  /** If it is set, each call that is reached is added to it. */
  path?: { kind: keyof Calls; place: number }[];
  private tests: CompiledRule['tests'] = [];
  private subject?: Subject;

  run({ rule, tests }: CompiledRule, subject: Subject): boolean {
    this.acted = this.unknown = this.absent = this.struck = false;
    this.tests = tests;
    this.subject = subject;
    return walk(rule.body, this) === true;
  }

  test(place: number): boolean {
    this.path?.push({ kind: 'test', place });
    const test = this.tests[place];
    const result = this.subject && test?.check(this.subject);
    if (test?.timer) this.timers.push(test.timer);
    if (test?.strikes) this.struck = true;
    if (result === 'unknown') this.unknown = true;
    if (result === 'absent') this.absent = true;
    return result === 'passed';
  }

  action(place: number): boolean {
    this.path?.push({ kind: 'action', place });
    this.acted = true;
    return true;
  }
}
