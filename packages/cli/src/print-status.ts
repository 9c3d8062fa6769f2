import { formatValue, listHosts } from '@sysranger/actions';
import { formatDuration, ruleTitle, units } from '@sysranger/grammar';
import { needsAttention } from '@sysranger/overview';
import {
  type AlertView,
  type HostView,
  plural,
  printable,
  type RuleView,
  type Status,
  shorten,
  type ThrottleView,
  type TurnsView,
  type UserView,
  type Watched,
} from '@sysranger/protocol';
import { type Colour, paint } from './colour.ts';
import { silenceTable } from './print-silences.ts';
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

function headline({ alerts, hosts, fleet, neverReported }: Status): string[] {
  const silent = hosts.filter(({ state }) => state === 'silent').length;
  const differing = hosts.filter(({ rulesDiffer }) => rulesDiffer).length;
  const counts = [
    paint(plural(alerts.length, 'open alert'), alerts.some(({ state }) => state === 'firing') ? 'red' : 'green'),
    plural(hosts.length, 'host'),
    silent > 0 && paint(`${silent} silent`, 'red'),
    neverReported?.length && paint(`${neverReported.length} never reported`, 'yellow'),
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

/** A table with a line under each row for its reason, which is too long for a column. */
function alertTable(alerts: AlertView[], age: (time: string) => string): string[] {
  const [titles = '', ...rows] = table(
    ['severity', 'host', 'rule', 'open for', 'state', 'instance', 'value', 'id'],
    alerts.map(({ id, host, rule, collector, instance, name, since, state, severity, value }) => [
      ...[severity ?? '?', host, rule, age(since), state],
      `${collector} ${instance}${name !== null && name !== instance ? ` (${shorten(name, 60)})` : ''}`,
      value ?? '',
      id.slice(0, 8),
    ]),
    alerts.map(({ state, severity }) => (state !== 'firing' ? 'dim' : severity === 'page' ? 'red' : 'yellow')),
  );
  const indent = ' '.repeat('severity  '.length);
  return [
    titles,
    ...alerts.flatMap(({ reason }, i) => [rows[i] ?? '', ...(reason ? [indent + printable(reason)] : [])]),
  ];
}

function userTable(users: UserView[], throttles: ThrottleView[]): string[] {
  const rows = users.map(({ host, name, cpu, size, number }) => [
    host,
    name,
    cpu === null ? '?' : units.count.format(cpu / 100),
    size === null ? '?' : units.size.format(size),
    String(number ?? '?'),
    throttles.find((one) => one.host === host && one.user === name)?.limits ?? '',
  ]);
  return table(['host', 'user', 'cores', 'memory', 'processes', 'throttle'], rows);
}

function ruleTable(rules: RuleView[], age: (time: string) => string): string[] {
  const rows = rules.map((rule) => [
    ruleTitle(rule),
    String(rule.fired ?? '?'),
    rule.lastFired ? `${age(rule.lastFired)} ago` : '',
    `${rule.actions?.join(' ') ?? ''}${rule.dryrun ? ' (dryrun)' : ''}`,
  ]);
  return table(['rule', 'fired', 'last', 'actions'], rows);
}

/** One row for the hosts that wait, and then one for each that has a turn. */
function turnRows({ rule, atmost, group, holders, waiting }: TurnsView, age: (time: string) => string): string[][] {
  const what = [rule, `${atmost}${group ? ` in ${group}` : ''}`];
  const [next, ...behind] = waiting;
  const others = behind.length > 0 ? `; then ${listHosts(behind.map(({ host }) => host))}` : '';
  return [
    ...(next ? [[...what, next.host, age(next.since), `waits, and is next${others}`]] : []),
    ...holders.map(({ host, since, until }) => [...what, host, age(since), `has a turn until ${until}`]),
  ];
}

const formatOptions = (options: HostView['options']): string => (options === null ? '?' : formatValue('text', options));

export function formatStatus(status: Status & Watched, all: boolean): string[] {
  const { alerts, hosts, outbox, silences, faults, throttles, stopped } = status;
  const now = Date.parse(status.at);
  const age = (time: string): string => formatMs(now - Date.parse(time));
  const failing = hosts.flatMap(({ name, failing: why }) => Object.entries(why).map((pair) => [name, ...pair]));
  const rulesByUse = (status.loadedRules ?? []).toSorted((a, b) => (b.fired ?? 0) - (a.fired ?? 0));
  const section = <T>(title: string, items: T[], format: (shown: T[]) => string[]): string[] => {
    const shown = all ? items : items.slice(0, MAX_ROWS);
    const rest = items.length > shown.length ? [`… and ${items.length - shown.length} more; --all lists them`] : [];
    return items.length === 0 ? [] : ['', paint(title, 'bold'), ...format(shown), ...rest];
  };
  return [
    ...headline(status),
    ...section('Alerts', alerts, (shown) => alertTable(shown, age)),
    ...section('Daemons, units and services', status.watched, (shown) =>
      table(
        ['state', 'host', 'kind', 'name', 'detail'],
        shown.map(({ state, host, collector, name, detail }) => [state, host, collector, name, detail]),
        shown.map(({ state }) => (state === 'up' ? undefined : state === 'down' ? 'red' : 'yellow')),
      ),
    ),
    ...(status.hostsLeftOut > 0
      ? [
          `(${plural(status.hostsLeftOut, 'more host was', 'more hosts were')} not asked; the console has a page for each)`,
        ]
      : []),
    ...section('Users', status.users, (shown) => userTable(shown, throttles)),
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
    ...section(
      'Turns',
      status.turns.flatMap((turns) => turnRows(turns, age)),
      (shown) => table(['rule', 'budget', 'host', 'for', 'state'], shown),
    ),
    ...section('Enrolled, but never reported', status.neverReported ?? [], (shown) => [printable(shown.join(', '))]),
    ...section('Hosts', hosts, (shown) =>
      table(
        ['host', 'last seen', 'state', 'alerts', 'rules', 'options'],
        shown.map(({ name, lastSeen, state, alerts: count, rules, rulesDiffer, options }) => [
          ...[name, `${age(lastSeen)} ago`, state, String(count)],
          rulesDiffer ? `${rules}, not ${status.rules}` : rules,
          formatOptions(options),
        ]),
        shown.map((host) => (host.state === 'silent' ? 'red' : needsAttention(host) ? 'yellow' : undefined)),
      ),
    ),
    ...section('Rules', rulesByUse, (shown) => ruleTable(shown, age)),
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
