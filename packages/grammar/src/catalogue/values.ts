import type { Call } from '../syntax.ts';
import type { Test } from '../test-kinds.ts';
import { argument, literal } from './arguments.ts';
import type { Entry, Scope } from './entry.ts';
import { readLimits } from './measures.ts';
import { readPatterns } from './selections.ts';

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

  return { kind: 'compare', from: 'instance', field, ...readLimits(call, call.args.slice(1), undefined, report) };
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
