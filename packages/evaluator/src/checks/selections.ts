import { matcherFor, type Pattern, type Selection } from '@sysranger/grammar';
import type { Heading, Instance, TestResult } from '@sysranger/protocol';
import { descriptionOf } from '@sysranger/protocol';
import { type Check, lacking, type Subject } from './check.ts';

/** Null where the value that the pattern needs is unknown. */
type Probe = (subject: Subject) => boolean | null;

/** One of the positive patterns must match, if there are any, and none of the negative ones. */
function combine(
  patterns: Pattern[],
  probeFor: (text: string) => Probe,
  unknown: (instance: Instance) => TestResult,
): Check {
  const anyOf = (negated: boolean): Probe | undefined => {
    const probes = patterns.filter((pattern) => pattern.negated === negated).map(({ text }) => probeFor(text));
    if (probes.length <= 1) return probes[0];
    return (subject) => {
      const results = probes.map((probe) => probe(subject));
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
  const probeFor = (text: string): Probe => {
    if (idField && /^\d+$/.test(text))
      return ({ instance }) => (instance[idField] == null ? null : instance[idField] === Number(text));
    const matches = matcherFor(syntax, text);
    return ({ instance, heading }) => {
      const raw = instance[field];
      const value = typeof raw === 'number' || typeof raw === 'boolean' ? String(raw) : raw;
      // A daemon with no processes is named by the very pattern that found none.
      return typeof value === 'string'
        ? matches(value) || (value === text && descriptionOf(heading.collector).addsMissing === true)
        : null;
    };
  };
  return combine(patterns, probeFor, lacking);
}

/** The spellings that a pattern may match; null stands for one that is unknown. */
const spellings: Record<'host' | 'arch' | 'option', (heading: Heading) => (string | null | undefined)[]> = {
  host: ({ host }) => [host, host.split('.')[0]],
  arch: ({ facts: { arch, os } }) => [arch, os, arch && os && `${os}-${arch}`],
  option: ({ facts: { options } }) =>
    options ? Object.entries(options).flatMap(([name, value]) => [name, `${name}=${value}`]) : [null],
};

/** These depend on the host alone, so they are settled once for a whole batch. */
export function compileHostTest(kind: keyof typeof spellings, patterns: Pattern[]): Check {
  const probeFor = (text: string): Probe => {
    const matches = matcherFor('regex', text, true);
    return ({ heading }) => {
      const all = spellings[kind](heading);
      return all.some((one) => one != null && matches(one)) || (all.some((one) => one == null) ? null : false);
    };
  };
  const check = combine(patterns, probeFor, () => 'unknown');
  let last: { heading: Heading; result: TestResult } | undefined;
  return (subject) => {
    if (last?.heading !== subject.heading) last = { heading: subject.heading, result: check(subject) };
    return last.result;
  };
}
