import { WHOLE_FLEET } from '@sysranger/grammar';
import type { DecisionContext } from '../context.ts';

/** Reports a trouble of the whole fleet, or with an empty text ends it. It names no host, so any notifier can end it. */
export function tellAdmin({ sink, log }: DecisionContext, topic: string, text: string): void {
  // A replay shows only what is logged.
  if (text) log.warn(text);
  sink.reportTrouble({ host: WHOLE_FLEET, topic, text });
}
