import {
  type CollectorKind,
  type Field,
  factsSchema,
  findField,
  isBuiltIn,
  schemaOf,
  type Unit,
} from '@sysranger/protocol';
import { Mistake, type Report, suggest } from '../parse/diagnostics.ts';
import type { Argument, Call, Text } from '../parse/syntax.ts';
import type { Comparison, Measure } from '../program/test-kinds.ts';
import { isUnit, parseAnyQuantity } from '../program/units.ts';
import { literal, readQuantity } from './arguments.ts';
import { readThresholds } from './thresholds.ts';

/** A field of a custom collector has no declared unit. */
type NamedMeasure = Omit<Measure, 'unit'> & { unit?: Unit };

/** An id is compared as a plain number. */
export function unitOf(field?: Field): Unit | undefined {
  return field?.kind === 'id' ? 'count' : field && isUnit(field.kind) ? field.kind : undefined;
}

/** Reads an argument that names a numeric field of the collector or, with `orFact`, a fact of the host. */
export function readMeasure(given: Argument, kind: CollectorKind, orFact: boolean): NamedMeasure {
  const name = literal(given).toLowerCase();
  const own = findField(schemaOf(kind), name);
  const fact = orFact ? findField(factsSchema, name) : undefined;
  if (own && unitOf(own)) return { from: 'instance', field: own.name, unit: unitOf(own) };
  if (fact && unitOf(fact)) return { from: 'facts', field: fact.name, unit: unitOf(fact) };
  if (!isBuiltIn(kind)) return { from: 'instance', field: name };
  const known = [...schemaOf(kind).fields, ...(orFact ? factsSchema.fields : [])].filter((one) => isUnit(one.kind));
  throw new Mistake(
    given,
    `a ${kind} has no measure "${given.text}"`,
    suggest(
      name,
      known.map((one) => one.name),
    ),
  );
}

/** Reads `[op,] threshold…`. If the unit is not known, it is taken from the thresholds: `20M` makes it a size. */
export function readLimits(
  call: Call,
  args: Argument[],
  unit: Unit | undefined,
  report: Report,
): Pick<Comparison, 'unit' | 'operator' | 'thresholds'> {
  const found = new Set<Unit>();
  const readAmount = (given: Text): number => {
    const [sign, text] = given.text.startsWith('-') ? [-1, given.text.slice(1)] : [1, given.text];
    if (unit) return sign * readQuantity(call.word.text.toLowerCase(), unit, { ...given, text });
    const { value, unit: written = 'count' } = parseAnyQuantity(given.text) ?? {};
    if (written !== 'count') found.add(written);
    if (value !== undefined && found.size <= 1) return value;
    throw new Mistake(
      given,
      value === undefined ? `"${given.text}" is not a number` : 'these thresholds are of different kinds',
      'Write numbers of one kind, such as 5, -2.5, 90%, 20M or 6h. Text takes eq or ne.',
    );
  };
  const limits = readThresholds(call, args, readAmount, report);
  return { unit: unit ?? [...found][0] ?? 'count', ...limits };
}

export function refuseGrowth(call: Call, { thresholds }: Pick<Comparison, 'thresholds'>): void {
  if (thresholds.some(({ growth }) => growth !== undefined))
    throw new Mistake(call, `${call.word.text} cannot compare growth`, 'Write a threshold without "+".');
}
