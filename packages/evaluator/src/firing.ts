import {
  type CollectorKind,
  deriveId,
  descriptionOf,
  type Firing,
  fieldsOf,
  instanceKey,
  instanceLabel,
  type Plan,
} from '@sysranger/protocol';
import type { Subject } from './checks/check.ts';
import { changeOf } from './checks/files.ts';
import { readingOf } from './checks/index.ts';
import type { CompiledRule } from './compiled-rule.ts';
import { evenlySpaced } from './history.ts';
import { repairsOnAGuess } from './what-if.ts';

/**
 * Evaluates every test of the rule, even those that were not reached. If a repair fails, the notifier may follow
 * another branch of the rule, and needs the results of the tests there. Unless the instance `isChosen`, a `largest`
 * fails, and the rule ends there.
 */
export function planOf(compiled: CompiledRule, subject: Subject, earlierDoubt: boolean, isChosen = false): Plan {
  const { rule, tests } = compiled;
  const doubt = earlierDoubt || repairsOnAGuess(compiled, subject);
  const readings = tests.map((test) => {
    const reading = readingOf(test, subject);
    if (test.kind === 'choose' && !isChosen && reading.result === 'passed') reading.result = 'failed';
    const series = reading.result === 'passed' ? test.history?.(subject) : undefined;
    return series ? { ...reading, ...evenlySpaced(series, test.kind === 'average') } : reading;
  });
  // The id of a file change or a matched line is derived from its content, not from the time. So an event that is seen
  // again after a crash gets the same id.
  const events = rule.tests.flatMap(({ test, negated }, place): unknown[] => {
    if (negated || readings[place]?.result !== 'passed') return [];
    if (test.kind === 'changed') return changeOf(subject, test.field);
    return test.kind === 'match' ? [readings[place].text] : [];
  });
  const change = events.length > 0 ? deriveId(...events) : null;
  return { rule: rule.id, fingerprint: rule.fingerprint, lineage: rule.lineage, doubt, change, readings };
}

export function firingOf(kind: CollectorKind, { heading, instance }: Subject, plans: Plan[]): Firing {
  const { unreportedFields = [], topOf } = descriptionOf(kind);
  const fields = fieldsOf(kind, instance).filter(({ name }) => !topOf || name !== 'top');
  const values = Object.fromEntries(fields.map(({ name }) => [name, instance[name] ?? null]));
  for (const name of unreportedFields) values[name] = null;
  const firing = {
    instance: instanceLabel(heading.collector, instance),
    key: instanceKey(heading, instance),
    values,
    plans,
  };
  return topOf && typeof instance.top === 'string' ? { ...firing, top: instance.top } : firing;
}
