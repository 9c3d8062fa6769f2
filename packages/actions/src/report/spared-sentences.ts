import { sparedInDetail } from '@sysranger/protocol';
import { type ActionContext, comparativeOf } from './action-context.ts';
import type { Reader } from './reader.ts';

/** Says that the instance was not the first choice. An ordinary user learns nothing of the others. */
export function sparedSentences({ rule, repairs, spared = [] }: ActionContext, reader: Reader): string[] {
  const hostSpared = repairs.some(({ action, detail }) => 'largest' in action && sparedInDetail(detail) !== undefined);
  if (spared.length === 0 && !hostSpared) return [];
  const which = reader.user === undefined ? spared.map(({ text }) => `The ${text}.`) : [];
  return [`A ${comparativeOf(rule)} one was spared, because the monitor may not act on it.`, ...which];
}
