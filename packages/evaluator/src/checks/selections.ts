import { matcherFor, type Pattern, type Selection } from '@sysranger/grammar';
import type { Heading, Instance, TestResult } from '@sysranger/protocol';
import { descriptionOf } from '@sysranger/protocol';
import { type Check, resultForMissingValue, type Subject } from './check.ts';

/** Whether one pattern matches. Null if the value that it is matched against is unknown. */
type PatternTest = (subject: Subject) => boolean | null;

/** One of the positive patterns must match, if there are any, and none of the negative ones. */
function combinePatterns(
  patterns: Pattern[],
  testFor: (text: string) => PatternTest,
  unknown: (instance: Instance) => TestResult,
): Check {
  const anyOf = (negated: boolean): PatternTest | undefined => {
    const tests = patterns.filter((pattern) => pattern.negated === negated).map(({ text }) => testFor(text));
    if (tests.length <= 1) return tests[0];
    return (subject) => {
      const results = tests.map((test) => test(subject));
      return results.includes(true) || (results.includes(null) ? null : false);
    };
  };
  const [wanted, unwanted] = [anyOf(false), anyOf(true)];
  return (subject) => {
    const isWanted = wanted ? wanted(subject) : true;
    if (isWanted === false) return 'failed';
    const isUnwanted = unwanted ? unwanted(subject) : false;
    if (isUnwanted) return 'failed';
    return isWanted === null || isUnwanted === null ? unknown(subject.instance) : 'passed';
  };
}

export function compileSelection({ field, idField, syntax, patterns }: Selection): Check {
  const testFor = (text: string): PatternTest => {
    if (idField && /^\d+$/.test(text))
      return ({ instance }) => (instance[idField] == null ? null : instance[idField] === Number(text));
    const matches = matcherFor(syntax, text);
    return ({ instance, heading }) => {
      const raw = instance[field];
      const value = typeof raw === 'number' || typeof raw === 'boolean' ? String(raw) : raw;
      // When a pattern matches no process, the daemon collector adds an instance whose name is the pattern's own text.
      // That instance must match too, although a regular expression such as `ssh[d]` does not match its own text.
      return typeof value === 'string'
        ? matches(value) || (value === text && descriptionOf(heading.collector).addsMissing === true)
        : null;
    };
  };
  return combinePatterns(patterns, testFor, resultForMissingValue);
}

/** The strings that a `host`, `arch` or `option` pattern is tried against. A null or undefined one is unknown. */
const spellings: Record<'host' | 'arch' | 'option', (heading: Heading) => (string | null | undefined)[]> = {
  host: ({ host }) => [host, host.split('.')[0]],
  arch: ({ facts: { arch, os } }) => [arch, os, arch && os && `${os}-${arch}`],
  option: ({ facts: { options } }) =>
    options ? Object.entries(options).flatMap(([name, value]) => [name, `${name}=${value}`]) : [null],
};

/** `host`, `arch` and `option` depend only on the heading, so the result is computed once for a whole batch. */
export function compileHostTest(kind: keyof typeof spellings, patterns: Pattern[]): Check {
  const testFor = (text: string): PatternTest => {
    const matches = matcherFor('regex', text, true);
    return ({ heading }) => {
      const all = spellings[kind](heading);
      return all.some((one) => one != null && matches(one)) || (all.some((one) => one == null) ? null : false);
    };
  };
  const check = combinePatterns(patterns, testFor, () => 'unknown');
  let last: { heading: Heading; result: TestResult } | undefined;
  return (subject) => {
    if (last?.heading !== subject.heading) last = { heading: subject.heading, result: check(subject) };
    return last.result;
  };
}
