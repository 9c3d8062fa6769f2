import { formatDuration } from '@sysranger/grammar';
import { plural, printable, type SilenceView, type Status, shorten } from '@sysranger/protocol';
import { needsAttention } from '@sysranger/services';
import { type Colour, paint } from './colour.ts';
import { formatTable } from './table.ts';

/** A longer table is cut, unless --all is given. The rows that need attention come first. */
const MAX_ROWS = 25;

const table = (titles: string[], rows: string[][], colours?: (Colour | undefined)[]): string[] =>
  formatTable(
    titles.map((title) => ({ title })),
    rows,
    colours,
  );
const formatMs = (milliseconds: number): string => formatDuration(Math.max(0, Math.round(milliseconds / 1000)));

export function silenceTable(silences: SilenceView[], now: number): string[] {
  const rows = silences.map(({ id, host, rule, instance, until, by, reason }) => [
    ...[id, host ?? '*', rule ?? '*', instance ?? '*'],
    ...[formatMs(Date.parse(until) - now), by, reason],
  ]);
  return table(['id', 'host', 'rule', 'instance', 'ends in', 'by', 'reason'], rows);
}

function headline({ alerts, hosts, fleet }: Status): string[] {
  const silent = hosts.filter(({ state }) => state === 'silent').length;
  const differing = hosts.filter(({ rulesDiffer }) => rulesDiffer).length;
  const counts = [
    paint(plural(alerts.length, 'open alert'), alerts.some(({ state }) => state === 'firing') ? 'red' : 'green'),
    plural(hosts.length, 'host'),
    silent > 0 && paint(`${silent} silent`, 'red'),
    differing > 0 && paint(`${differing} with other rules`, 'yellow'),
  ];
  const lines = [counts.filter(Boolean).join(', ')];
  if (!fleet) return lines;
  const notifier =
    fleet.notifier === null ? paint('No notifier is active', 'red') : `The notifier is on ${printable(fleet.notifier)}`;
  const waiting =
    fleet.waiting === null
      ? paint('no evaluator has run', 'red')
      : `${plural(fleet.waiting, 'batch waits', 'batches wait')} for an evaluator`;
  return [...lines, `${notifier}, and ${waiting}`];
}

export function formatStatus(status: Status, all: boolean): string[] {
  const { alerts, hosts, outbox, silences, faults, throttles, stopped } = status;
  const now = Date.parse(status.at);
  const age = (time: string): string => formatMs(now - Date.parse(time));
  const failing = hosts.flatMap(({ name, failing: why }) => Object.entries(why).map((pair) => [name, ...pair]));
  const section = <T>(title: string, items: T[], format: (shown: T[]) => string[]): string[] => {
    const shown = all ? items : items.slice(0, MAX_ROWS);
    const rest = items.length > shown.length ? [`… and ${items.length - shown.length} more; --all lists them`] : [];
    return items.length === 0 ? [] : ['', paint(title, 'bold'), ...format(shown), ...rest];
  };
  return [
    ...headline(status),
    ...section('Alerts', alerts, (shown) =>
      table(
        ['host', 'rule', 'open for', 'state', 'instance', 'id'],
        shown.map(({ id, host, rule, collector, instance, name, since, state }) => [
          ...[host, rule, age(since), state],
          `${collector} ${instance}${name !== null && name !== instance ? ` (${shorten(name, 60)})` : ''}`,
          id.slice(0, 8),
        ]),
        shown.map(({ state }) => (state === 'firing' ? 'red' : 'dim')),
      ),
    ),
    ...section('Throttled users', throttles, (shown) =>
      table(
        ['host', 'user', 'limits', 'since', 'ends in', 'rule'],
        shown.map(({ host, user, limits, since, until, rules }) => [
          host,
          user,
          limits,
          `${age(since)} ago`,
          formatMs(Date.parse(until) - now),
          rules.join(', '),
        ]),
      ),
    ),
    ...section('Stopped rules', stopped, (shown) =>
      table(
        ['host', 'why'],
        shown.map(({ host, text }) => [host, text]),
        shown.map(() => 'red'),
      ),
    ),
    ...section('Hosts', hosts, (shown) =>
      table(
        ['host', 'last seen', 'state', 'alerts', 'rules'],
        shown.map(({ name, lastSeen, state, alerts: count, rules, rulesDiffer }) => [
          ...[name, `${age(lastSeen)} ago`, state, String(count)],
          rulesDiffer ? `${rules}, not ${status.rules}` : rules,
        ]),
        shown.map((host) => (host.state === 'silent' ? 'red' : needsAttention(host) ? 'yellow' : undefined)),
      ),
    ),
    ...section('Failing collectors', failing, (shown) => table(['host', 'collector', 'why'], shown)),
    ...section('Outbox', outbox, (shown) =>
      table(
        ['to', 'notices', 'waiting for', 'state'],
        shown.map(({ to, notices, since, state }) => [to, String(notices), age(since), state]),
        shown.map(({ state }) => (state === 'unsent' ? 'yellow' : undefined)),
      ),
    ),
    ...section('Silences', silences, (shown) => silenceTable(shown, now)),
    ...section("The monitor's own faults, in the last day", faults, (shown) =>
      table(
        ['reported', 'host', 'fault'],
        shown.map(({ at, host, text }) => [`${age(at)} ago`, host, text]),
      ),
    ),
  ];
}
