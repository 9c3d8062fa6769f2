import { collectorsWhere } from '@sysranger/protocol';
import type { Choose } from '../program/test-kinds.ts';
import { argument } from './arguments.ts';
import type { Entry } from './entry.ts';
import { readMeasure } from './measures.ts';

function choice(order: Choose['order'], extreme: string): Entry {
  return {
    group: 'selection',
    usage: `${order}(measure)`,
    takes: [1, 1],
    help: `Of the instances that reach this call, only the one with the ${extreme} value goes on.`,
    collectors: collectorsWhere(({ identity }) => identity !== 'host'),
    read(call, { kind }) {
      const { from, field, unit = 'count' } = readMeasure(argument(call), kind, false);
      return { test: { kind: 'choose', order, from, field, unit } };
    },
  };
}

export const choices: Record<string, Entry> = {
  largest: choice('largest', 'highest'),
  smallest: choice('smallest', 'lowest'),
};
