import { isoTime, isTime } from '@sysranger/protocol';
import type { Store } from '@sysranger/runtime';
import type { Ledger } from '@sysranger/state';
import type { EventRecord } from '../history/records.ts';
import type { Reset } from './resets.ts';
import { ruleOf } from './silence-terms.ts';
import type { Silence } from './silences.ts';

// An operator's commands write only to the stores of silences and resets, since a fleet gives them no right to write the
// history. The monitor finds their events there.

/** An event that a store shows. It has the same `id` each time that it is found. */
interface Found extends Omit<EventRecord, 'at' | 'host' | 'held'> {
  id: string;
  at?: number;
  host?: string;
}

export interface OperatorStores {
  silences: Pick<Store<Silence>, 'list'>;
  resets: Pick<Store<Reset>, 'list'>;
}

/** In a fleet, the host of an event that is not limited to some hosts. */
const ALL_HOSTS = '*';
/** A row that says that the stores have been reviewed before. */
const REVIEWED = 'reviewed';

const signed = (text: string, by?: string, reason?: string): Pick<Found, 'text' | 'by' | 'reason'> => ({
  text: `${by ?? 'an operator'} ${text}${reason ? `: ${reason}` : ''}`,
  by,
  reason: reason || undefined,
});

function ackEvents(ack: Silence, undo?: Silence): Found[] {
  const { alert, about, from } = ack;
  const { host, ruleset, line, label, instance } = about ?? {};
  const common = { alert, host, ruleset, line, label: label ?? undefined, instance };
  const what = about ? `the alert ${about.rule} for ${instance}` : `the alert ${alert}`;
  const given: Found = {
    ...common,
    id: `ack ${alert} ${from}`,
    at: from,
    action: 'ack',
    ...signed(`acknowledged ${what}`, ack.by, ack.reason),
  };
  if (!undo) return [given];
  const words = signed(`took back the acknowledgement of ${what}`, undo.by, undo.reason);
  return [given, { ...common, id: `unack ${alert} ${from}`, at: undo.from, action: 'unack', ...words }];
}

function silenceEvents(id: string, silence: Silence, now: number): Found[] {
  if (silence.takenBack) return ackEvents(silence.takenBack, silence);
  if (silence.alert) return ackEvents(silence);
  const { host, instance, from, until, by, reason, ended, endedBy, terms } = silence;
  const { rule } = ruleOf(silence);
  const options = (terms?.options ?? []).map((option) => `option ${option}`);
  const parts = [host && `host ${host}`, ...options, rule && `rule ${rule}`, instance && `instance ${instance}`];
  const covered = parts.filter(Boolean).join(', ') || 'everything';
  const what = `silence ${id} of ${terms?.repairsOnly ? `the repairs of ${covered}` : covered}`;
  const start = terms?.later && isTime(from) ? `, from ${isoTime(from)}` : '';
  // Once a silence has been ended, `until` no longer says how long it was meant to last.
  const span = ended || !isTime(until) ? '' : `, until ${isoTime(until)}`;
  const added: Found = {
    id: `silence ${id}`,
    at: terms?.later?.addedAt ?? from,
    host,
    instance,
    action: 'silence',
    ...signed(`added ${what}${start}${span}`, by, reason),
  };
  if (!ended && until > now) return [added];
  const words = endedBy ? signed(`ended ${what}`, endedBy) : { text: `${what} has ${ended ? 'ended' : 'run out'}` };
  return [added, { id: `unsilence ${id}`, at: until, host, instance, action: 'unsilence', ...words }];
}

function resetEvent({ id, rule, release, turn, by, at }: Reset): Found {
  if (turn)
    return {
      id,
      at,
      host: turn.host,
      action: 'reset',
      ...signed(`freed the turn of ${turn.rule ?? 'every rule'}`, by),
    };
  if (!release) return { id, at, action: 'reset', ...signed(`reset the limits of ${rule ?? 'every rule'}`, by) };
  const { host, user } = release;
  return { id, at, host, instance: user, action: 'release', ...signed(`released ${user} from the throttle`, by) };
}

/**
 * Returns the events in the stores that the ledger does not know, and notes them there. The caller writes them to the
 * history. `host` is given on one host, where every event is that host's.
 */
export async function newOperatorEvents(
  stores: OperatorStores,
  ledger: Ledger,
  now: number,
  host?: string,
): Promise<EventRecord[]> {
  const [silences, resets] = await Promise.all([stores.silences.list(), stores.resets.list()]);
  const found = [
    ...[...silences].flatMap(([id, silence]) => silenceEvents(id, silence, now)),
    ...[...resets.values()].map(resetEvent),
  ];
  const recorded = ledger.table<true>('operatorEvents');
  const isFirstReview = !recorded.get(REVIEWED);
  const present = new Set([REVIEWED, ...found.map(({ id }) => id)]);
  for (const [id] of recorded) if (!present.has(id)) recorded.delete(id);
  if (isFirstReview) recorded.set(REVIEWED, true);
  return found.flatMap(({ id, at, host: named, ...event }) => {
    if (recorded.get(id)) return [];
    recorded.set(id, true);
    const isDated = at !== undefined && isTime(at);
    // A request that an earlier release left has no time, and may be months old.
    if (!isDated && isFirstReview) return [];
    return { at: isoTime(isDated ? at : now), host: host ?? named ?? ALL_HOSTS, ...event, held: null };
  });
}
