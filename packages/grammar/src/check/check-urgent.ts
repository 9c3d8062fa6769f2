import { factsSchema, findField } from '@sysranger/protocol';
import { argument, checkCount, oneOf } from '../catalogue/arguments.ts';
import { readLimits, refuseGrowth, unitOf } from '../catalogue/measures.ts';
import type { Report } from '../parse/diagnostics.ts';
import type { Call } from '../parse/syntax.ts';
import type { Comparison } from '../program/test-kinds.ts';

/** The facts that are cheap enough to read several times a second. */
const URGENT_FACTS = ['mem', 'swap', 'loadavg', 'numprocs', 'pressure_cpu', 'pressure_memory', 'pressure_io'];

/** `urgent(fact, op, threshold)`, in the heading of a ruleset. */
export function readUrgent(call: Call, report: Report): Comparison {
  checkCount(call, { usage: 'urgent(mem, gt, 90)', takes: [2, 3] });
  const field = oneOf(argument(call), URGENT_FACTS, 'urgent fact');
  const limits = readLimits(call, call.args.slice(1), unitOf(findField(factsSchema, field)), report);
  refuseGrowth(call, limits);
  return { kind: 'compare', from: 'facts', field, ...limits };
}
