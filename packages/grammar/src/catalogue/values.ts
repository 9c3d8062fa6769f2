import { collectorKinds, findField, isBuiltIn, schemaOf } from '@sysranger/protocol';
import { Mistake } from '../parse/diagnostics.ts';
import type { Argument, Call, Text } from '../parse/syntax.ts';
import type { Operand, Test } from '../program/test-kinds.ts';
import { parseAnyQuantity } from '../program/units.ts';
import { argument, literal } from './arguments.ts';
import type { Entry, Scope } from './entry.ts';
import { readLimits, readMeasure } from './measures.ts';
import { readPatterns } from './selections.ts';
import { readThresholds } from './thresholds.ts';

/** `eq` or `ne` with patterns, as in `value(state, eq, CRITICAL)`. */
function readTextTest(field: string, isEqual: boolean, args: Argument[]): Test {
  const patterns = readPatterns({ args }, 'regex').map(({ text, negated }) => ({ text, negated: negated === isEqual }));
  return { kind: 'select', field, syntax: 'regex', patterns };
}

function readValue(call: Call, { kind, report }: Scope): Test {
  const given = argument(call);
  const name = literal(given).toLowerCase();
  const [, first, ...rest] = call.args;
  const equality = /^(?:(eq|==)|ne|!=)$/i.exec(first?.text ?? '');
  if (!isBuiltIn(kind)) {
    if (equality && rest.some(({ text, quoted }) => quoted || !/^[\d.+-]/.test(text)))
      return readTextTest(name, Boolean(equality[1]), rest);
    return {
      kind: 'compare',
      from: 'instance',
      field: name,
      ...readLimits(call, call.args.slice(1), undefined, report),
    };
  }
  const own = findField(schemaOf(kind), name);
  if (own?.kind !== 'text' && own?.kind !== 'flag') {
    const { from, field, unit } = readMeasure(given, kind, true);
    return { kind: 'compare', from, field, ...readLimits(call, call.args.slice(1), unit, report) };
  }
  const isFlag = own.kind === 'flag';
  if (!equality || rest.length === 0 || (isFlag && !rest.every(({ text }) => /^(true|false)$/.test(text))))
    throw new Mistake(
      call,
      `${name} is ${isFlag ? 'true or false' : 'text'}`,
      `Write value(${name}, eq, ${isFlag ? 'true' : 'PATTERN'}), or ne.`,
    );
  // A name is looked up and matched in a way of each collector's own.
  if (own.name === 'name') throw new Mistake(call, 'value cannot select by name', 'Write name(…).');
  return readTextTest(own.name, Boolean(equality[1]), rest);
}

function readRatio(call: Call, { kind, report }: Scope): Test {
  const [top, bottom] = [0, 1].map((index): Operand => {
    const { from, field } = readMeasure(argument(call, index), kind, true);
    return { from, field };
  }) as [Operand, Operand];
  const readAmount = (given: Text): number => {
    const { value, unit } = parseAnyQuantity(given.text) ?? {};
    if (value !== undefined && (unit === 'count' || unit === 'percent'))
      return unit === 'percent' ? value / 100 : value;
    throw new Mistake(
      given,
      `"${given.text}" is not a ratio`,
      'Write a plain number or a percentage, such as 2 or 90%.',
    );
  };
  return {
    kind: 'compare',
    from: top.from === 'facts' && bottom.from === 'facts' ? 'facts' : 'instance',
    field: `${top.field} / ${bottom.field}`,
    unit: 'count',
    ratio: [top, bottom],
    ...readThresholds(call, call.args.slice(2), readAmount, report),
  };
}

export const values: Record<string, Entry> = {
  value: {
    group: 'comparison',
    usage: 'value(field, [op,] threshold…)',
    takes: [2, Infinity],
    help: 'Any field of the collector, or a fact. With `eq` or `ne`, it also takes patterns for text, and `true` or `false`.',
    collectors: collectorKinds,
    read: (call, scope) => ({ test: readValue(call, scope) }),
  },
  ratio: {
    group: 'comparison',
    usage: 'ratio(a, b, [op,] threshold…)',
    takes: [3, Infinity],
    help: 'One field or fact divided by another. `90%` means 0.9, and division by zero is unknown.',
    collectors: collectorKinds,
    read: (call, scope) => ({ test: readRatio(call, scope) }),
  },
};
