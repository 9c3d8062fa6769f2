import type { ReportedTrouble } from '@sysranger/actions';
import {
  ackOf,
  describeStop,
  fleetStops,
  loadedRules,
  openAlerts,
  reportedTroubles,
  rulesInUse,
  type Silence,
  shownSilences,
  silencedAlerts,
  stoppedRules,
  turnsInUse,
  waitingNotices,
} from '@sysranger/actions';
import { hashesDiffer, ruleTitle, WHOLE_FLEET } from '@sysranger/grammar';
import type { TroubleView } from '@sysranger/protocol';
import {
  type AlertView,
  type HostRecord,
  type HostView,
  isoTime,
  SEVERITIES,
  type Status,
  throttlesIn,
} from '@sysranger/protocol';
import { groupBy } from '@sysranger/runtime';
import type { Ledger } from '@sysranger/state';
import { HOST_STATUS_MS } from './host-status-writer.ts';

const TROUBLES_SHOWN_MS = 24 * 3600_000;

export interface StatusSources {
  now: number;
  ledger: Ledger;
  silences: ReadonlyMap<string, Silence>;
  hosts: ReadonlyMap<string, HostRecord>;
  fleet: Status['fleet'];
  /** The hash of the rules that the hosts are expected to run. By default, that of the notifier's rules. */
  rules?: string;
  /** The hosts that have credentials. */
  enrolled?: string[];
}

const STATE_ORDER: AlertView['state'][] = ['firing', 'acked', 'inhibited', 'settling', 'silenced'];

/** Sorts by state. Within a state, each rule's alerts stay together, and the rule with the worst one comes first. */
function worstFirst(alerts: AlertView[]): AlertView[] {
  const rank = ({ state, severity }: AlertView): number =>
    STATE_ORDER.indexOf(state) * SEVERITIES.length + SEVERITIES.indexOf(severity ?? 'log');
  const sorted = alerts.toSorted((a, b) => rank(a) - rank(b));
  const groups = groupBy(sorted, ({ state, ruleset, rule }) => JSON.stringify([state, ruleset, rule]));
  return [...groups.values()].flat();
}

function alertsIn({ ledger, silences, hosts, now }: StatusSources): AlertView[] {
  const isSilenced = silencedAlerts(ledger, silences, now, (host) => hostTime(hosts.get(host), now));
  const newestFirst = openAlerts(ledger).sort((a, b) => b.openedAt - a.openedAt);
  const views = newestFirst.map((alert): AlertView => {
    const { id, host, ruleset, line, label = null, collector, instance, name, openedAt, quiet, inhibited } = alert;
    const ack = ackOf(silences, id);
    let state: AlertView['state'] = 'firing';
    if (isSilenced(alert)) state = 'silenced';
    else if (quiet) state = 'settling';
    else if (ack) state = 'acked';
    else if (inhibited) state = 'inhibited';
    return {
      id,
      ack: ack ? { at: isoTime(ack.from), by: ack.by, reason: ack.reason } : null,
      host,
      ruleset,
      line,
      label,
      rule: ruleTitle(alert),
      collector,
      instance,
      name,
      since: isoTime(openedAt),
      state,
      severity: alert.severity ?? null,
      reason: alert.latest?.reason ?? null,
      value: alert.latest?.value ?? null,
      limit: alert.latest?.limit ?? null,
    };
  });
  return worstFirst(views);
}

function stateOf({ retired, every, heardAt }: HostRecord, now: number): HostView['state'] {
  if (retired) return 'retiring';
  if (every === null) return 'unscheduled';
  return now - heardAt > 1.5 * every * 1000 + HOST_STATUS_MS ? 'silent' : 'reporting';
}

export function needsAttention({ state, rulesDiffer, failing }: HostView): boolean {
  return state === 'silent' || rulesDiffer || Object.keys(failing).length > 0;
}

const viewOfTrouble = ({ at, host, text }: ReportedTrouble): TroubleView => ({ at: isoTime(at), host, text });

/** What the host's own clock says now. */
const hostTime = (record: HostRecord | undefined, now: number): number =>
  now + (record ? record.at - record.heardAt : 0);

export function statusOf(sources: StatusSources): Status {
  const { now, ledger, silences, fleet, rules = rulesInUse(ledger) ?? null } = sources;
  const alerts = alertsIn(sources);
  const counts = new Map<string, number>();
  for (const { host } of alerts) counts.set(host, (counts.get(host) ?? 0) + 1);
  const hosts = Array.from(
    sources.hosts,
    ([name, record]): HostView => ({
      name,
      lastSeen: isoTime(record.heardAt),
      state: stateOf(record, now),
      rules: record.rules,
      rulesDiffer: rules !== null && hashesDiffer(record.rules, rules),
      alerts: counts.get(name) ?? 0,
      loadavg: record.facts.loadavg ?? null,
      numcpus: record.facts.numcpus ?? null,
      options: record.facts.options ?? null,
      failing: record.facts.failing ?? {},
    }),
  );
  const { compare } = new Intl.Collator('en', { numeric: true });
  hosts.sort(
    (a, b) => Number(needsAttention(b)) - Number(needsAttention(a)) || b.alerts - a.alerts || compare(a.name, b.name),
  );
  const faults = reportedTroubles(ledger)
    .filter(({ at, heardAt = at, endedAt }) => endedAt === undefined && now - heardAt < TROUBLES_SHOWN_MS)
    .sort((a, b) => b.at - a.at)
    .map(viewOfTrouble);
  const stoppedEverywhere = fleetStops(ledger).flatMap((stop) =>
    stop.droppedAt === undefined ? { at: stop.at, host: WHOLE_FLEET, text: describeStop(stop) } : [],
  );
  const stopped = [...stoppedEverywhere, ...stoppedRules(ledger)].map(viewOfTrouble);
  const throttles = [...sources.hosts]
    .flatMap(([host, { facts }]) => throttlesIn(host, facts))
    .filter(({ host, until }) => Date.parse(until) > hostTime(sources.hosts.get(host), now));
  const outbox = waitingNotices(ledger);
  return {
    at: isoTime(now),
    rules,
    fleet,
    alerts,
    hosts,
    outbox,
    silences: shownSilences(ledger, silences, now),
    faults,
    throttles,
    stopped,
    turns: turnsInUse(ledger),
    neverReported: sources.enrolled?.filter((name) => !sources.hosts.has(name)) ?? null,
    loadedRules: loadedRules(ledger) ?? null,
  };
}
