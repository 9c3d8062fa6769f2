import type { Unit } from '@sysranger/protocol';
import { Mistake } from '../diagnostics.ts';
import type { Call, Text } from '../syntax.ts';
import type { Test } from '../test-kinds.ts';
import { parseAnyQuantity } from '../units.ts';
import { argument, literal } from './arguments.ts';
import type { Entry, Scope } from './entry.ts';
import { readPatterns } from './selections.ts';
import { readThresholds } from './thresholds.ts';

/** A custom field has no declared unit, so the unit is taken from the thresholds: `20M` makes it a size. */
function readValue(call: Call, { report }: Scope): Test {
  const field = literal(argument(call)).toLowerCase();
  const [, first, ...rest] = call.args;
  const equality = /^(?:(eq|==)|ne|!=)$/i.exec(first?.text ?? '');
  if (equality && rest.some(({ text, quoted }) => quoted || !/^[\d.+-]/.test(text))) {
    const patterns = readPatterns({ args: rest }, 'regex').map(({ text, negated }) => ({
      text,
      negated: negated === Boolean(equality[1]),
    }));
    return { kind: 'select', field, syntax: 'regex', patterns };
  }

  const found = new Set<Unit>();
  const readAmount = (given: Text): number => {
    const { value, unit = 'count' } = parseAnyQuantity(given.text) ?? {};
    if (unit !== 'count') found.add(unit);
    if (value !== undefined && found.size <= 1) return value;
    throw new Mistake(
      given,
      value === undefined ? `"${given.text}" is not a number` : 'these thresholds are of different kinds',
      'Write numbers of one kind, such as 5, -2.5, 90%, 20M or 6h. Text takes eq or ne.',
    );
  };
  const limits = readThresholds(call, call.args.slice(1), readAmount, report);
  return { kind: 'compare', from: 'instance', field, unit: [...found][0] ?? 'count', ...limits };
}

export const values: Record<string, Entry> = {
  value: {
    group: 'comparison',
    usage: 'value(field, [op,] threshold…)',
    takes: [2, Infinity],
    help: 'A field of a custom collector. With `eq` or `ne`, it also takes patterns for text.',
    collectors: ['custom'],
    read: (call, scope) => ({ test: readValue(call, scope) }),
  },
};
