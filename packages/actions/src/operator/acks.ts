import type { AlertView, Signature } from '@sysranger/protocol';
import { overwrite, type Store } from '@sysranger/runtime';
import { deleteLongEnded, type Silence } from './silences.ts';

// An acknowledgement is kept among the silences, which every operator and notifier can already reach. Its `rule` is one
// that cannot exist, so that it silences nothing in a notifier that knows only of silences.

const NEVER = Date.parse('9000-01-01T00:00:00Z');

export const ackOf = (silences: ReadonlyMap<string, Silence>, alert: string): Silence | undefined =>
  silences.get(`ack-${alert}`);

/** Acknowledges `alerts`, and deletes the acknowledgements of alerts that are no longer `open`. */
export async function storeAcks(
  store: Store<Silence>,
  alerts: AlertView[],
  ack: Signature,
  open: ReadonlySet<string>,
): Promise<void> {
  for (const [key, { alert }] of await store.list()) if (alert && !open.has(alert)) await store.delete(key);
  for (const { id, host, ruleset, line, label, rule, instance } of alerts) {
    const about = { host, ruleset, line, label, rule, instance };
    await overwrite(store, `ack-${id}`, () => ({
      ...ack,
      alert: id,
      about,
      rule: '(ack)',
      from: Date.now(),
      until: NEVER,
    }));
  }
}

/** Each acknowledgement leaves a silence behind that has ended and covers no time, from which the history learns of this. */
export async function takeBackAcks(store: Store<Silence>, alerts: AlertView[], undo: Signature): Promise<void> {
  const now = Date.now();
  await deleteLongEnded(store, now);
  const silences = await store.list();
  for (const { id } of alerts) {
    const takenBack = ackOf(silences, id);
    if (!takenBack) continue;
    const trace = { ...undo, takenBack, rule: '(ack)', from: now, until: now, ended: true };
    await overwrite(store, `unack-${id}-${takenBack.from}`, () => trace);
    await store.delete(`ack-${id}`);
  }
}
