import type { Average } from '@sysranger/grammar';
import {
  type Comparison,
  collectorsOf,
  type Measure,
  measuresGrowth,
  namesIn,
  type Program,
  type Rule,
  type Ruleset,
  snapshotCoverageOf,
  variablesIn,
  walk,
} from '@sysranger/grammar';
import type { CollectorName, Heading, Instance, TestResult } from '@sysranger/protocol';
import { type CollectorKind, descriptionOf, kindOf } from '@sysranger/protocol';
import type { Subject } from './checks/check.ts';
import { compileTest } from './checks/index.ts';
import { compileSelection } from './checks/selections.ts';
import { FULLIN_WINDOW_MS } from './checks/times.ts';
import { type CompiledRule, compileRule } from './compiled-rule.ts';
import { timedBy } from './edited-timers.ts';
import { compileShortlist, type ShortlistedRule } from './shortlist.ts';

/** A pause or an unknown value makes the notifier begin `settle` again. */
const SETTLE_MARGIN_MS = 10 * 60_000;

export interface CompiledRuleset {
  rules: CompiledRule[];
  /** Null if that depends on a fact that is unknown. */
  coversHost(heading: Heading): boolean | null;
  coversInstance(subject: Subject): boolean;
  /** The rules worth trying for an instance. Some that are sure to fail at their first test are left out. */
  shortlist(subject: Subject): ShortlistedRule[];
}

/** A field or fact whose past values are kept, and the windows (in milliseconds, shortest first) that need them. */
export interface TrackedMeasure extends Omit<Measure, 'unit'> {
  windows: number[];
}

/** All that the rules ask of one collector's instances. */
export interface CompiledCollector {
  kind: CollectorKind;
  rulesets: CompiledRuleset[];
  tracked: TrackedMeasure[];
  averages: Average[];
  /** The `count` calls, each with its timer key. */
  counts: { key: string; seconds: number; count: number }[];
  /** The fields that `changed` watches, with undefined for a file's content. */
  watched: (string | undefined)[];
  /** By timer key: a hash of what the timer times. */
  timed: ReadonlyMap<string, string>;
  /** By id. */
  rules: ReadonlyMap<string, CompiledRule>;
  /** How long after a rule last fired its alert may still be open, in milliseconds. */
  alertLife: number;
  protects: ReturnType<typeof compileProtect>;
}

export const NO_RULES: CompiledCollector = {
  kind: 'custom',
  rulesets: [],
  tracked: [],
  averages: [],
  counts: [],
  watched: [],
  timed: new Map(),
  rules: new Map(),
  alertLife: 0,
  protects: () => false,
};

export type CompiledProgram = ReadonlyMap<CollectorName, CompiledCollector>;

/** Files and services are collected for all rulesets together, but each sees only those that it names. */
function compileCoverage({ kind, rules }: Ruleset): CompiledRuleset['coversInstance'] {
  const names = descriptionOf(kind).namedOnly ? namesIn(rules).map((test) => compileSelection(test, kind)) : [];
  return names.length === 0 ? () => true : (subject) => names.some((check) => check(subject) === 'passed');
}

/** `fullin` needs the same past values as this comparison of growth, so it is tracked as one. */
function fullinAsComparison(field: string = 'free'): Comparison {
  const thresholds = [{ growth: 0, window: FULLIN_WINDOW_MS / 1000 }];
  return { kind: 'compare', from: 'instance', field, unit: 'count', operator: 'gt', thresholds };
}

function compileRuleset(ruleset: Ruleset, isUrgent: boolean): CompiledRuleset {
  const rules = ruleset.rules.map((rule) => compileRule(rule, isUrgent));
  return {
    rules,
    coversHost: snapshotCoverageOf(ruleset),
    coversInstance: compileCoverage(ruleset),
    shortlist: compileShortlist(rules),
  };
}

function trackedBy(rules: Rule[], program: Program): TrackedMeasure[] {
  const tracked = new Map<string, TrackedMeasure>();
  for (const rule of rules) {
    const printsDelta = variablesIn(rule, program).includes('delta');
    for (const { test: given } of rule.tests) {
      const test = given.kind === 'fullin' ? fullinAsComparison(given.field) : given;
      if (test.kind !== 'compare' || !(printsDelta || measuresGrowth(test))) continue;
      const windows = test.thresholds.flatMap(({ window }) => (window ? window * 1000 : []));
      windows.push(...(tracked.get(test.field)?.windows ?? []));
      tracked.set(test.field, {
        from: test.from,
        field: test.field,
        ratio: test.ratio,
        windows: windows.sort((a, b) => a - b),
      });
    }
  }
  return [...tracked.values()];
}

function compileCollector(program: Program, collector: CollectorName): CompiledCollector {
  const rulesets = program.rulesets.filter((ruleset) => ruleset.collector === collector);
  const rules = rulesets.flatMap((ruleset) => ruleset.rules);
  const isUrgent = rulesets.some(({ urgent }) => urgent);
  const compiled = rulesets.map((ruleset) => compileRuleset(ruleset, isUrgent));
  const countsIn = ({ rule, tests }: CompiledRule): CompiledCollector['counts'] =>
    rule.tests.flatMap(({ test }, place) => (test.kind === 'count' ? { ...test, key: tests[place]?.timer ?? '' } : []));
  const compiledRules = compiled.flatMap((ruleset) => ruleset.rules);
  return {
    timed: timedBy(compiledRules, program),
    rules: new Map(compiledRules.map((one) => [one.rule.id, one])),
    alertLife: 2 * program.settings.settle * 1000 + SETTLE_MARGIN_MS,
    kind: kindOf(collector, program.collectors),
    rulesets: compiled,
    averages: rules.flatMap(({ tests }) => tests.flatMap(({ test }) => (test.kind === 'average' ? test : []))),
    counts: compiledRules.flatMap(countsIn),
    protects: compileProtect(program),
    tracked: trackedBy(rules, program),
    watched: [
      ...new Set(
        rules.flatMap(({ tests }) => tests.flatMap(({ test }) => (test.kind === 'changed' ? [test.field] : []))),
      ),
    ],
  };
}

export function compile(program: Program): CompiledProgram {
  return new Map(collectorsOf(program).map((name) => [name, compileCollector(program, name)]));
}

/**
 * The returned function says whether a `Protect` covers a process, or gives null if that depends on an unknown value.
 */
export function compileProtect({ protect }: Program): (heading: Heading, process: Instance) => boolean | null {
  const blocks = protect.map(({ body, tests }) => ({ body, checks: tests.map((one) => compileTest(one).check) }));
  return (heading, instance) => {
    const subject = { heading, instance, memory: undefined };
    const covered = (counts: (result?: TestResult) => boolean): boolean =>
      blocks.some(({ body, checks }) =>
        walk(body, { test: (place) => counts(checks[place]?.(subject)), action: () => true }),
      );
    if (covered((result) => result === 'passed')) return true;
    return covered((result) => result !== 'failed') ? null : false;
  };
}
