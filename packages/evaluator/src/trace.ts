import type { Rule, Step } from '@sysranger/grammar';
import { instanceKey, instanceLabel, type TestResult } from '@sysranger/protocol';
import type { Subject } from './checks/check.ts';
import { readingOf } from './checks/index.ts';
import type { CompiledCollector } from './compile.ts';
import type { CompiledRule } from './compiled-rule.ts';
import { describeTest } from './describe-test.ts';
import type { Contender } from './ranking.ts';
import type { RuleRun } from './rule-run.ts';

export interface CallTrace {
  call: string;
  /** An action that is `reached` is taken to succeed. */
  result: TestResult | 'reached' | 'not reached';
  /** The value that a test read, or would have read if it had been reached, in words. */
  value?: string;
  /** The rule failed, and this is the last call that it made. */
  stopped?: true;
}

export interface RuleTrace extends Pick<Rule, 'ruleset' | 'file' | 'line' | 'label'> {
  /** `not covered`: the ruleset names other files or services only. */
  result: 'succeeded' | 'failed' | 'not tried' | 'not covered';
  /** The rule succeeded without `continue`, so the later rules of its ruleset were not tried for this instance. */
  ends: boolean;
  calls: CallTrace[];
  /** For a runner-up of `largest`: the calls as they are if it gets its turn, which only the notifier can tell. */
  callsInTurn?: CallTrace[];
}

/** How the rules of one collector went for one instance. */
export interface Trace {
  instance: string;
  key: string;
  name: string | null;
  rules: RuleTrace[];
}

type Path = NonNullable<RuleRun['path']>;

const callsIn = (step: Step): Path => ('steps' in step ? step.steps.flatMap(callsIn) : [step]);

/** Records what the real evaluation does. It decides nothing, so an explanation cannot differ from what happened. */
export class Tracer {
  private readonly tried = new Map<CompiledRule, { succeeded: boolean; path: Path }>();

  constructor(
    private readonly compiled: CompiledCollector,
    private readonly subject: Subject,
  ) {}

  note(rule: CompiledRule, succeeded: boolean, path: Path): void {
    this.tried.set(rule, { succeeded, path });
  }

  finish(): Trace {
    const { heading, instance } = this.subject;
    return {
      instance: instanceLabel(heading.collector, instance),
      key: instanceKey(heading, instance),
      name: typeof instance.name === 'string' ? instance.name : null,
      rules: this.compiled.rulesets.flatMap(({ rules }) =>
        rules.map((rule) =>
          this.traceOf(
            rule,
            rules.some((one) => this.tried.has(one)),
          ),
        ),
      ),
    };
  }

  private traceOf(compiled: CompiledRule, covered: boolean): RuleTrace {
    const { ruleset, file, line, label, body, tests, actions, continues } = compiled.rule;
    const { succeeded, path = [] } = this.tried.get(compiled) ?? {};
    const calls = callsIn(body).map(({ kind, place }): CallTrace => {
      const position = path.findIndex((one) => one.kind === kind && one.place === place);
      const [test, compiledTest] = kind === 'test' ? [tests[place], compiled.tests[place]] : [];
      if (!test || !compiledTest)
        return { call: actions[place]?.source ?? '', result: position < 0 ? 'not reached' : 'reached' };
      const reading = readingOf(compiledTest, this.subject);
      return {
        call: test.source,
        result: position < 0 ? 'not reached' : reading.result,
        value: describeTest(test.test, reading, this.subject),
        stopped: (succeeded === false && position === path.length - 1) || undefined,
      };
    });
    const ifTried = succeeded ? 'succeeded' : 'failed';
    const ifNotTried = covered ? 'not tried' : 'not covered';
    const result = succeeded === undefined ? ifNotTried : ifTried;
    return { ruleset, file, line, label, result, ends: succeeded === true && !continues, calls };
  }
}

/** A trace shows each instance as though `largest` had chosen it. This corrects it once the ranking is known. */
export function markUnchosen(trace: Trace, choosing: Rule[], contenders: Record<string, Contender[]> = {}): void {
  for (const { id, ruleset, file, line, body, tests } of choosing) {
    const [best] = contenders[id] ?? [];
    const index = callsIn(body).findIndex(({ kind, place }) => kind === 'test' && tests[place]?.test.kind === 'choose');
    const traced = trace.rules.find((one) => one.ruleset === ruleset && one.file === file && one.line === line);
    if (!traced) continue;
    const { calls } = traced;
    const call = calls[index];
    if (!best || best.key === trace.key || call?.result !== 'passed') continue;
    if (contenders[id]?.some(({ key }) => key === trace.key))
      traced.callsInTurn = calls.map((one) =>
        one === call ? { ...one, value: `${one.value}; ${best.label} comes first, but was spared` } : { ...one },
      );
    call.result = 'failed';
    call.value = `${call.value}, and ${best.label} comes first`;
    for (const later of calls.slice(index + 1)) later.result = 'not reached';
  }
}
