import { countWaiting, type Link, listEvaluators } from '@sysranger/bus/nats';
import { systemClock, within } from '@sysranger/runtime';
import type { Endpoint } from './endpoint.ts';

/** A scrape must be answered even while the bus is not. */
const READ_MS = 2000;

/** Adds the gauges that show whether a fleet is being watched at all. Each has no sample while it cannot be read. */
export function watchFleet(
  metrics: Endpoint['metrics'],
  link: Link,
  countSilent: () => Promise<number | undefined>,
): void {
  const fromBus = (read: () => Promise<number | null | undefined>): (() => Promise<number | undefined>) => {
    let reading: Promise<number | null | undefined> | undefined;
    return async () => {
      if (!link.up) return undefined;
      reading ??= read()
        .catch(() => undefined)
        .finally(() => (reading = undefined));
      return (await within(systemClock, READ_MS, reading)) ?? undefined;
    };
  };
  metrics.gauge(
    'sysranger_backlog_batches',
    'Batches that wait for an evaluator.',
    fromBus(() => countWaiting(link)),
  );
  metrics.gauge(
    'sysranger_evaluators',
    'Evaluators that are running.',
    fromBus(async () => (await listEvaluators(link)).length),
  );
  metrics.gauge('sysranger_silent_hosts', 'Hosts whose report is overdue.', fromBus(countSilent));
}
