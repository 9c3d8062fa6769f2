import {
  combinePatterns,
  type HostTest,
  hostTestMatcher,
  type Matches,
  matcherFor,
  type Pattern,
  type Selection,
  selectionMatcher,
} from '@sysranger/grammar';
import type { AccountGroup, CollectorKind, Heading, Instance, TestResult } from '@sysranger/protocol';
import { parseGroups } from '@sysranger/protocol';
import { type Check, resultForMissingValue, resultOf, type Subject } from './check.ts';

export function compileSelection(selection: Selection, kind: CollectorKind): Check {
  const matches = selectionMatcher(selection, kind);
  return ({ instance }) => {
    const matched = matches(instance);
    return matched === null ? resultForMissingValue(instance) : resultOf(matched);
  };
}

/** `host`, `arch` and `option` depend only on the heading, so the result is computed once for a whole batch. */
export function compileHostTest(kind: HostTest['kind'], patterns: Pattern[]): Check {
  const matches = hostTestMatcher({ kind, patterns });
  const check = ({ heading }: Subject): TestResult => {
    const matched = matches(heading);
    return matched === null ? 'unknown' : resultOf(matched);
  };
  let last: { heading: Heading; result: TestResult } | undefined;
  return (subject) => {
    if (last?.heading !== subject.heading) last = { heading: subject.heading, result: check(subject) };
    return last.result;
  };
}

/** Without the list of groups, only the primary one can be told. */
export function compileMember(patterns: Pattern[]): Check {
  const matches = combinePatterns(patterns, (text): Matches<Instance> => {
    const matchesName = matcherFor('regex', text);
    const isIt = ({ name, id }: AccountGroup): boolean =>
      /^\d+$/.test(text) ? id === Number(text) : matchesName(name);
    return ({ groups, group, gid }) => {
      if (typeof groups === 'string') return parseGroups(groups).some(isIt);
      // Without the list of groups, only a match of the primary group gives an answer.
      const isPrimary = typeof group === 'string' && isIt({ name: group, id: Number(gid ?? Number.NaN) });
      return isPrimary ? true : null;
    };
  });
  return ({ instance }) => {
    const matched = matches(instance);
    return matched === null ? 'unknown' : resultOf(matched);
  };
}
