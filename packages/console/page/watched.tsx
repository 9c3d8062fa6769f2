import type { Status, ThrottleView, UserView, Watched, WatchedView } from '@sysranger/protocol';
import type { VNode } from 'preact';
import { usePolled } from './api.ts';
import { between, quantity, shown } from './format.ts';
import { Badge, Failure, HostLink, Section, Table, useFilter } from './widgets.tsx';

const TONES = { up: 'good', down: 'bad', changing: 'warn', unknown: 'warn' } as const;

export function WatchedTable({ watched, status }: { watched: WatchedView[]; status: Status }): VNode {
  // The last snapshot of a host that has gone silent says nothing of its daemons now.
  const silent = new Set(status.hosts.filter(({ state }) => state === 'silent').map(({ name }) => name));
  return (
    <Table
      label="Daemons, units and services"
      rows={watched}
      empty="The rules name no daemon, unit or service."
      keyOf={({ host, collector, name }) => JSON.stringify([host, collector, name])}
      columns={[
        {
          title: 'State',
          cell: ({ host, state }) => (
            <Badge tone={silent.has(host) ? 'plain' : TONES[state]}>{silent.has(host) ? `was ${state}` : state}</Badge>
          ),
        },
        { title: 'Name', cell: ({ name }) => <b>{shown(name)}</b> },
        { title: 'Kind', cell: ({ collector }) => collector },
        { title: 'Host', cell: ({ host }) => <HostLink name={host} /> },
        { title: 'Detail', kind: 'rest', cell: ({ detail }) => shown(detail) },
        { title: 'Seen', kind: 'figure', cell: ({ at }) => `${between(at, status.at)} ago` },
      ]}
    />
  );
}

function Throttle({ throttle, now }: { throttle?: ThrottleView; now: string }): VNode | null {
  if (!throttle) return null;
  return (
    <>
      <Badge tone="warn">throttled</Badge> {shown(throttle.limits)} for another {between(now, throttle.until)}, by{' '}
      {shown(throttle.rules.join(', '))}
    </>
  );
}

/** A throttled user is listed even with no process left. */
export function UserTable({
  users,
  throttles,
  now,
}: {
  users: UserView[];
  throttles: ThrottleView[];
  now: string;
}): VNode {
  const keyOf = (host: string, name: string): string => JSON.stringify([host, name]);
  const throttleOf = new Map(throttles.map((one) => [keyOf(one.host, one.user), one]));
  const listed = new Set(users.map(({ host, name }) => keyOf(host, name)));
  const absent = throttles
    .filter(({ host, user }) => !listed.has(keyOf(host, user)))
    .map(({ host, user }) => ({ host, name: user, number: null, cpu: null, size: null }));
  return (
    <Table
      label="Users"
      rows={[...users, ...absent]}
      empty='Users are not collected. A fleet has them if a ruleset uses "collector(user)", and one host under "run --listen".'
      keyOf={({ host, name }) => keyOf(host, name)}
      columns={[
        { title: 'User', cell: ({ name }) => <b>{shown(name)}</b> },
        { title: 'Host', cell: ({ host }) => <HostLink name={host} /> },
        { title: 'Cores', kind: 'figure', cell: ({ cpu }) => quantity('count', cpu === null ? null : cpu / 100) },
        { title: 'Memory', kind: 'figure', cell: ({ size }) => quantity('size', size) },
        { title: 'Processes', kind: 'figure', cell: ({ number }) => quantity('count', number) },
        {
          title: 'Throttle',
          kind: 'rest',
          cell: ({ host, name }) => <Throttle throttle={throttleOf.get(keyOf(host, name))} now={now} />,
        },
      ]}
    />
  );
}

function LeftOut({ data }: { data?: Watched }): VNode | null {
  return data?.hostsLeftOut ? (
    <p class="quiet">{data.hostsLeftOut} more hosts are left out here. Each has this list on its own page.</p>
  ) : null;
}

export function ServicesPage({ status }: { status: Status }): VNode {
  const { data, error } = usePolled<Watched>('watched');
  const [watched, filter] = useFilter(data?.watched ?? [], ({ host, collector, name, state }) =>
    [host, collector, name, state].join(' '),
  );
  return (
    <Section title="Daemons, units and services" tools={filter}>
      <Failure error={error} />
      {data && <WatchedTable watched={watched} status={status} />}
      <LeftOut data={data} />
    </Section>
  );
}

export function UsersPage({ status }: { status: Status }): VNode {
  const { data, error } = usePolled<Watched>('watched');
  const [users, filter] = useFilter(data?.users ?? [], ({ host, name }) => `${host} ${name}`);
  const throttles =
    users.length === data?.users.length
      ? status.throttles
      : status.throttles.filter(({ host, user }) => users.some((one) => one.host === host && one.name === user));
  return (
    <Section title="Users, by what they use" tools={filter}>
      <Failure error={error} />
      {data && <UserTable users={users} throttles={throttles} now={status.at} />}
      <LeftOut data={data} />
    </Section>
  );
}
