import { WHOLE_FLEET } from '../../model/budgets.ts';
import type { DecisionContext } from '../context.ts';

/** Reports a trouble of the whole fleet, or with an empty text ends it. A replay shows what is logged. */
export function tellAdmin({ sink, log }: DecisionContext, topic: string, text: string): void {
  if (text) log.warn(text);
  sink.reportTrouble({ host: WHOLE_FLEET, topic, text });
}
