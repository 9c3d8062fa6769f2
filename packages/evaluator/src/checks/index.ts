import type { Logic, Pattern, Test } from '@sysranger/grammar';
import { holds, measuresGrowth, traitsOf } from '@sysranger/grammar';
import type { CollectorKind, Reading, TestResult } from '@sysranger/protocol';
import { descriptionOf } from '@sysranger/protocol';
import { compileAverage, passesWithHigherCount } from './averages.ts';
import type { CompiledTest } from './check.ts';
import { type Check, resultForMissingValue, resultOf, type Subject, seriesUpTo } from './check.ts';
import { compileCertainty, compileComparison, growthIn, measureOf } from './comparisons.ts';
import { compileHits, countWithin } from './counts.ts';
import { checkChanged, compileLineCount, compileMode, compileSearch } from './files.ts';
import { compileHostTest, compileMember, compileSelection } from './selections.ts';
import { compileDuring, reachedSince, secondsToFull, strikesOf } from './times.ts';
import { withUnknownHosts } from './unknown-hosts.ts';

/** The keys under which a test finds its stored state: the ruleset for `strikes`, and the timer for `for` and `count`. */
export interface Place {
  kind: CollectorKind;
  ruleset: string;
  timer: string;
  /** For `count`: the `match` that it follows. */
  counted?: Pattern[];
  /** A ruleset of its collector has `urgent`. */
  isUrgent?: boolean;
}

const OUTSIDE_ANY_RULE: Place = { kind: 'process', ruleset: '', timer: '' };
const OPPOSITE: Record<TestResult, TestResult> = {
  passed: 'failed',
  failed: 'passed',
  unknown: 'unknown',
  absent: 'absent',
};

function checkFlag(value: unknown, wanted: boolean): TestResult {
  return typeof value === 'boolean' ? resultOf(value === wanted) : 'unknown';
}

/**
 * Builds a test of a computed number. `figure` returns null if it is unknown, and undefined if it is known not to
 * exist.
 */
function derivedValueTest(
  figure: (subject: Subject) => number | null | undefined,
  meets: (value: number) => boolean,
): CompiledTest {
  return {
    check(subject) {
      const value = figure(subject);
      if (value === null) return 'unknown';
      return value === undefined ? 'absent' : resultOf(meets(value));
    },
    figures(subject) {
      const value = figure(subject);
      return { value: Number.isFinite(value) ? value : undefined };
    },
  };
}

function compileWithoutNegation(test: Test, { kind, ruleset, timer, counted, isUrgent = false }: Place): CompiledTest {
  switch (test.kind) {
    case 'compare': {
      const window = test.thresholds.find((threshold) => threshold.window)?.window;
      const figures: CompiledTest['figures'] = (subject) => {
        const value = measureOf(test, subject);
        return { value, growth: value === null ? null : growthIn(test, subject, value, window) };
      };
      const history: CompiledTest['history'] = (subject) => seriesUpTo(subject, test.field, measureOf(test, subject));
      const compiled = {
        check: compileComparison(test),
        figures,
        history,
        certainty: measuresGrowth(test) ? compileCertainty(test, isUrgent) : undefined,
      };
      if (!descriptionOf(kind).countsHosts) return compiled;
      return withUnknownHosts(compiled, test, (higher) => compiled.check(higher) === 'passed');
    }
    case 'select':
      return { check: compileSelection(test, kind) };
    case 'host':
    case 'arch':
    case 'option':
      return { check: compileHostTest(test.kind, test.patterns) };
    case 'command':
      return { check: ({ heading }) => checkFlag(heading.facts.tests?.[test.command], !test.negated) };
    case 'flag':
      // A filesystem that is listed is there, unless it says otherwise.
      if (test.field === 'exists' && descriptionOf(kind).reportsMissing === 'literal names')
        return { check: ({ instance }) => checkFlag(instance.exists ?? true, test.wanted) };
      return { check: ({ instance }) => checkFlag(instance[test.field], test.wanted) };
    case 'changed':
      return { check: (subject) => checkChanged(subject, test.field) };
    case 'mode':
      return { check: compileMode(test.modes) };
    case 'match': {
      const search = compileSearch(test.patterns);
      const countLines = compileLineCount(test.patterns);
      const check: Check = ({ instance }) => {
        const lines = search(instance);
        return lines === null ? resultForMissingValue(instance) : resultOf(lines.length > 0);
      };
      const figures: CompiledTest['figures'] = ({ instance }) => {
        const lines = search(instance);
        return lines?.length ? { text: lines.join('\n'), value: Math.max(lines.length, countLines(instance)) } : {};
      };
      return { check, figures };
    }
    case 'during':
      return { check: compileDuring(test) };
    case 'for':
      return derivedValueTest(
        (subject) => (subject.heading.at - reachedSince(subject, timer)) / 1000,
        (held) => held >= test.seconds,
      );
    case 'strikes':
      return derivedValueTest(
        (subject) => strikesOf(subject, ruleset, test),
        (count) => holds[test.operator](count, test.count),
      );
    case 'count': {
      const hits = compileHits(counted);
      const total = (subject: Subject): number => countWithin(subject, timer, test.seconds) + hits(subject);
      return { ...derivedValueTest(total, (count) => holds[test.operator](count, test.count)), hits };
    }
    case 'average':
      if (!descriptionOf(kind).countsHosts) return compileAverage(test);
      return withUnknownHosts(compileAverage(test), test, (higher, real) => passesWithHigherCount(test, higher, real));
    case 'choose':
      // Each instance is evaluated as though it were the one chosen. `ranking.ts` then finds which one is.
      return {
        check: (subject) => (measureOf(test, subject) === null ? resultForMissingValue(subject.instance) : 'passed'),
        figures: (subject) => ({ value: measureOf(test, subject) }),
      };
    case 'member':
      return { check: compileMember(test.patterns) };
    case 'fullin':
      return {
        ...derivedValueTest(
          (subject) => secondsToFull(subject, test.field),
          (left) => holds[test.operator](left, test.seconds),
        ),
        certainty: (subject) => (secondsToFull(subject, test.field) === undefined ? 'not yet known' : 'certain'),
        history: (subject) =>
          test.field ? undefined : seriesUpTo(subject, 'free', measureOf({ from: 'instance', field: 'free' }, subject)),
      };
  }
}

export function compileTest(
  { test, negated }: Omit<Logic['tests'][number], 'source'>,
  place: Place = OUTSIDE_ANY_RULE,
): CompiledTest {
  const plain = compileWithoutNegation(test, place);
  // A timer is reached only while the tests before it hold, so the fault has not ended.
  if (!negated) return traitsOf(test).isTimer ? { ...plain, isTimer: true } : plain;
  const check: Check = (subject) => {
    const result = plain.check(subject);
    return plain.certainty?.(subject) === 'not yet known' ? result : OPPOSITE[result];
  };
  return { ...plain, check };
}

export function readingOf({ check, figures }: CompiledTest, subject: Subject): Reading {
  const { value = null, growth = null, text = null } = figures?.(subject) ?? {};
  return { result: check(subject), value, growth, text };
}
