import {
  type CollectorKind,
  descriptionOf,
  type Instance,
  isCalled,
  isThreadName,
  listsProcesses,
  namesBehindThreadName,
} from '@sysranger/protocol';
import { matcherFor } from './patterns.ts';
import type { Daemon } from './program.ts';
import type { Pattern, Selection } from './test-kinds.ts';

/** Null if that depends on a value that is unknown. */
export type Matches<T> = (subject: T) => boolean | null;

const NO_NAMES: readonly string[] = [];

/** One of the positive patterns must match, if there are any, and none of the negative ones. */
export function combinePatterns<T>(patterns: Pattern[], matcherOf: (text: string) => Matches<T>): Matches<T> {
  const anyOf = (negated: boolean): Matches<T> | undefined => {
    const matchers = patterns.filter((pattern) => pattern.negated === negated).map(({ text }) => matcherOf(text));
    if (matchers.length <= 1) return matchers[0];
    return (subject) => {
      const results = matchers.map((matches) => matches(subject));
      return results.includes(true) || (results.includes(null) ? null : false);
    };
  };
  const wanted = anyOf(false);
  const unwanted = anyOf(true);
  if (wanted && !unwanted) return wanted;
  return (subject) => {
    const isWanted = wanted ? wanted(subject) : true;
    if (isWanted === false) return false;
    const isUnwanted = unwanted ? unwanted(subject) : false;
    if (isUnwanted) return false;
    return isWanted === null || isUnwanted === null ? null : true;
  };
}

/**
 * The other names of a process, or null if it may have some that are unknown. A snapshot's processes have no `aliases`:
 * `Protect` and `Daemon` blocks add them to the process that they test.
 */
function otherNamesOfProcess(process: Instance): readonly string[] | null {
  const behind = isThreadName(process.name) ? namesBehindThreadName(process) : NO_NAMES;
  return typeof process.aliases === 'string' ? [...(behind ?? []), ...process.aliases.split(' ')] : behind;
}

/** Whether an instance of a collector passes a selection such as `name(…)` or `user(…)`. */
export function selectionMatcher(
  { field, idField, syntax, patterns }: Selection,
  kind: CollectorKind,
): Matches<Instance> {
  const { addsMissing = false } = descriptionOf(kind);
  const otherNames = listsProcesses(kind) ? otherNamesOfProcess : descriptionOf(kind).otherNames;
  return combinePatterns(patterns, (text): Matches<Instance> => {
    if (idField && /^\d+$/.test(text))
      return (instance) => (instance[idField] == null ? null : instance[idField] === Number(text));
    const matches = matcherFor(syntax, text);
    const matchesField: Matches<Instance> = (instance) => {
      const raw = instance[field];
      const value = typeof raw === 'number' || typeof raw === 'boolean' ? String(raw) : raw;
      // For a pattern that matches nothing, some collectors add an instance whose name is the pattern's own text. That
      // instance must match too, although a regular expression such as `ssh[d]` does not match its own text.
      return typeof value === 'string'
        ? matches(value) || ((addsMissing || instance.exists === false) && value === text)
        : null;
    };
    if (field !== 'name' || !otherNames) return matchesField;
    return (instance) => {
      const matched = matchesField(instance);
      const others = matched ? NO_NAMES : otherNames(instance);
      return others === null ? null : others.some(matches) || matched;
    };
  });
}

/** What tells a `Daemon` block's processes from the others, in the form that the host package takes. */
export function identityOf({ name, pidfile, selections }: Daemon): {
  name: string;
  pidfile?: string;
  matches?(process: Instance, otherName?: string): boolean | null;
  hasName(process: Instance): boolean;
  selectsByName: boolean;
  inAnyNamespace: boolean;
} {
  const matchers = selections.map((selection) => selectionMatcher(selection, 'process'));
  const matches = (process: Instance, otherName?: string): boolean | null => {
    const subject = otherName ? { ...process, aliases: otherName } : process;
    const results = matchers.map((one) => one(subject));
    return !results.includes(false) && (results.includes(null) ? null : true);
  };
  const inAnyNamespace = selections.some(({ field }) => field === 'cgroup');
  return {
    name,
    pidfile,
    matches: matchers.length > 0 ? matches : undefined,
    hasName: (process) => isCalled(process, name),
    selectsByName: selections.some(({ field }) => field === 'name'),
    inAnyNamespace,
  };
}
