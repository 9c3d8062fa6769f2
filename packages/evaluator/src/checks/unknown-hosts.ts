import type { Measure } from '@sysranger/grammar';
import type { CompiledTest, Subject } from './check.ts';
import { measureOf } from './comparisons.ts';

// A count gives the hosts on which a rule is known to fire. It may also be firing on those that are silent or could not
// tell.

const FIRING_FIELDS = ['number', 'pct'];

function readsFiringHosts(measure: Measure): boolean {
  return (measure.ratio ?? [measure]).some(({ from, field }) => from === 'instance' && FIRING_FIELDS.includes(field));
}

/** The count as it would be with one more host firing, with two more, and so on for all the unknown hosts. */
function* higherCounts(subject: Subject): Generator<Subject> {
  const read = (field: string): number | null => measureOf({ from: 'instance', field }, subject);
  const number = read('number') ?? 0;
  const total = read('total');
  const unknown = read('unknown') ?? (total ?? number) - number;
  for (let more = 1; more <= unknown; more++) {
    const pct = total ? Math.min(100, (read('pct') ?? 0) + (100 * more) / total) : 100;
    // Without rounding, a third and two thirds could come out as just under 100.
    yield { ...subject, instance: { ...subject.instance, number: number + more, pct: Number(pct.toPrecision(12)) } };
  }
}

/**
 * Makes a test of a count `estimated` where the unknown hosts could change its result. `passesIf` gives its result for
 * a higher count than the real one.
 */
export function withUnknownHosts(
  compiled: CompiledTest,
  measure: Measure,
  passesIf: (higher: Subject, real: Subject) => boolean,
): CompiledTest {
  if (!readsFiringHosts(measure)) return compiled;
  const certainty: CompiledTest['certainty'] = (subject) => {
    const own = compiled.certainty?.(subject) ?? 'certain';
    if (own !== 'certain' || measureOf(measure, subject) === null) return own;
    const passes = compiled.check(subject) === 'passed';
    for (const higher of higherCounts(subject)) if (passesIf(higher, subject) !== passes) return 'estimated';
    return 'certain';
  };
  return { ...compiled, certainty };
}
