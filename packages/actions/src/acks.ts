import { overwrite, type Store } from '@sysranger/runtime';
import type { Silence } from './silences.ts';

// An acknowledgement is kept among the silences, which every operator and notifier can already reach. Its `rule` is one
// that cannot exist, so that it silences nothing in a notifier that knows only of silences.

const NEVER = Date.parse('9000-01-01T00:00:00Z');

export const ackOf = (silences: ReadonlyMap<string, Silence>, alert: string): Silence | undefined =>
  silences.get(`ack-${alert}`);

/** Sets or removes the acknowledgements of `alerts`, and deletes those of alerts that are no longer `open`. */
export async function storeAcks(
  store: Store<Silence>,
  alerts: string[],
  ack: { by: string; reason: string } | null,
  open: ReadonlySet<string>,
): Promise<void> {
  for (const [key, { alert }] of await store.list())
    if (alert && (!open.has(alert) || (!ack && alerts.includes(alert)))) await store.delete(key);
  if (ack)
    for (const alert of alerts)
      await overwrite(store, `ack-${alert}`, () => ({ ...ack, alert, rule: '(ack)', from: Date.now(), until: NEVER }));
}
