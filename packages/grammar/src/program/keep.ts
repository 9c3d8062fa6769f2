import { type CollectorName, collectorsWhere, descriptionOf } from '@sysranger/protocol';
import { type Needs, needsOf } from './needs.ts';
import type { Program, Rule } from './program.ts';
import type { Test } from './test-kinds.ts';

/** What `keep` adds to every snapshot, and to the scan of the processes. */
const KEPT_FACTS = ['mem', 'swap', 'memtotal', 'pressure_cpu', 'pressure_memory', 'pressure_io'];
export const KEPT_PROCESS_FIELDS = ['age', 'parent', 'exe', 'cgroup'];

/** No rule has a longer memory unless it says so. `fullin` looks back for this long. */
const LEAST_WARM_UP_SECONDS = 3600;

/** A site's own collector that has the name of a built-in one runs a command, so only rules can ask for it. */
export function keptCollectors({ collectors }: Program): CollectorName[] {
  return collectorsWhere(({ keptWith }) => keptWith).filter((name) => !collectors.has(name));
}

/** What the rules need of a collector, and what `keep` does. */
export function needsWithKeep(program: Program, collector: CollectorName): Needs {
  const needs = needsOf(program, collector);
  const isUsed = program.rulesets.some((ruleset) => ruleset.collector === collector);
  const fields = new Set([...needs.fields, ...KEPT_FACTS, ...(descriptionOf(collector).keptWith ?? [])]);
  return { ...needs, fields, isOptional: needs.isOptional || !isUsed };
}

function secondsRememberedBy(test: Test): number {
  if (test.kind === 'compare') return Math.max(0, ...test.thresholds.map(({ window = 0 }) => window));
  return 'seconds' in test && test.kind !== 'fullin' ? test.seconds : 0;
}

/** For how long a replay must run before its timers, strikes, limits and alerts stand as they would have. */
export function warmUpSeconds({ rulesets, settings }: Program): number {
  const memoryOf = ({ tests }: Rule): number => tests.reduce((sum, { test }) => sum + secondsRememberedBy(test), 0);
  const { repeat, settle, ratelimit, killlimit, restartlimit, fleetlimit } = settings;
  const limits = [ratelimit, killlimit, restartlimit, fleetlimit].map((limit) => limit?.seconds ?? 0);
  const ofRules = rulesets.flatMap(({ rules }) => rules).reduce((most, rule) => Math.max(most, memoryOf(rule)), 0);
  return ofRules + Math.max(LEAST_WARM_UP_SECONDS, repeat, settle, ...limits);
}
