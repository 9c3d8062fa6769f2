import type { EventView, HostDetail, Instance, Status, Watched } from '@sysranger/protocol';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { AlertTable } from './alerts.tsx';
import { usePolled } from './api.ts';
import { Chart, type Mark } from './chart.tsx';
import { between, localTime, quantity, shown } from './format.ts';
import { HostState, remarksOn } from './overview.tsx';
import { linkTo } from './route.ts';
import { UserTable, WatchedTable } from './watched.tsx';
import { Badge, Failure, Section, Table } from './widgets.tsx';

const TOP_PROCESSES = 10;
const TOP_USERS = 10;
const MAX_MARKS = 200;
const NOT_COLLECTED =
  'They are not collected. A fleet has what its rules use, and one host has them under "run --listen".';

function Processes({ processes }: Pick<HostDetail, 'processes'>): VNode {
  const [order, setOrder] = useState<'cpu' | 'size'>('cpu');
  const rows = processes?.instances
    .toSorted((a, b) => Number(b[order] ?? -1) - Number(a[order] ?? -1))
    .slice(0, TOP_PROCESSES);
  const choices = (
    <span class="links">
      <button type="button" aria-pressed={order === 'cpu'} onClick={() => setOrder('cpu')}>
        By CPU
      </button>
      <button type="button" aria-pressed={order === 'size'} onClick={() => setOrder('size')}>
        By memory
      </button>
    </span>
  );
  return (
    <Section
      title={processes ? `Top processes, of ${processes.count} at ${localTime(processes.at)}` : 'Top processes'}
      tools={processes && choices}
    >
      <Table
        label="Processes"
        rows={rows ?? []}
        empty={NOT_COLLECTED}
        keyOf={({ pid }) => String(pid)}
        columns={[
          { title: 'Pid', kind: 'figure', cell: ({ pid }) => shown(pid) },
          { title: 'User', cell: ({ user }) => shown(user) },
          { title: 'CPU', kind: 'figure', cell: ({ cpu }) => quantity('percent', cpu) },
          { title: 'Memory', kind: 'figure', cell: ({ size }) => quantity('size', size) },
          { title: 'Time', kind: 'figure', cell: ({ time }) => quantity('duration', time) },
          { title: 'Nice', kind: 'figure', cell: ({ nice }) => shown(nice) },
          {
            title: 'Command',
            kind: 'rest',
            cell: ({ cmd, name }) => <code title={shown(cmd)}>{shown(cmd ?? name)}</code>,
          },
        ]}
      />
    </Section>
  );
}

function Fullness({ disk: { pct, stale } }: { disk: Instance }): VNode {
  if (stale) return <Badge tone="bad">stale</Badge>;
  if (typeof pct !== 'number') return <span>{shown(null)}</span>;
  return (
    <span>
      <meter min={0} max={100} low={80} high={90} optimum={0} value={pct} /> {quantity('percent', pct)}
    </span>
  );
}

function Disks({ filesystems }: Pick<HostDetail, 'filesystems'>): VNode {
  return (
    <Section title={filesystems ? `Disks, at ${localTime(filesystems.at)}` : 'Disks'}>
      <Table
        label="Disks"
        rows={filesystems?.instances ?? []}
        empty={NOT_COLLECTED}
        keyOf={({ name }) => String(name)}
        columns={[
          { title: 'Mount', kind: 'rest', cell: ({ name }) => shown(name) },
          { title: 'Type', cell: ({ type, readonly }) => `${shown(type)}${readonly ? ', read-only' : ''}` },
          { title: 'Full', cell: (disk) => <Fullness disk={disk} /> },
          { title: 'Used', kind: 'figure', cell: ({ size }) => quantity('size', size) },
          { title: 'Free', kind: 'figure', cell: ({ free }) => quantity('size', free) },
          { title: 'Inodes', kind: 'figure', cell: ({ inodes }) => quantity('percent', inodes) },
        ]}
      />
    </Section>
  );
}

const CHARTS = [
  ['loadavg', 'Load', 'count'],
  ['cpu', 'CPU', 'percent'],
  ['memory', 'Memory in use', 'size'],
  ['numprocs', 'Processes', 'count'],
] as const;

/** Each repair and each notice to a person that a rule has carried out, or would have in a dry run. */
function marksOf(events: EventView[]): Mark[] {
  return events.flatMap(({ at, call, held, action, label, ruleset, line, instance }) => {
    if (!call || (held && held !== 'dryrun') || action === 'log' || action === 'mcons') return [];
    return { at: Date.parse(at) / 1000, text: shown(`${label ?? `${ruleset}:${line}`}: ${action} for ${instance}`) };
  });
}

function Charts({ detail: { charts, limits }, events }: { detail: HostDetail; events: EventView[] }): VNode {
  const marks = marksOf(events);
  return (
    <>
      <div class="charts">
        {CHARTS.map(([name, title, unit]) => (
          <Chart
            key={name}
            title={title}
            unit={unit}
            points={charts[name]}
            limits={limits.filter(({ chart }) => chart === name)}
            marks={marks}
          />
        ))}
      </div>
      <p class="quiet legend">
        A dashed line is a rule's limit. An upright line is a repair or a notice; point at it to see which.
      </p>
    </>
  );
}

export function HostPage({ name, status }: { name: string; status: Status }): VNode {
  const { data, error } = usePolled<HostDetail>(`host?${new URLSearchParams({ name })}`);
  const seen = usePolled<Watched>(`watched?${new URLSearchParams({ host: name })}`).data;
  const events = usePolled<EventView[]>(`events?${new URLSearchParams({ host: name, limit: String(MAX_MARKS) })}`).data;
  const throttles = status.throttles.filter((one) => one.host === name);
  const host = status.hosts.find((one) => one.name === name);
  if (!host) return <p class="quiet">No host called {shown(name)} has reported.</p>;
  const links = (
    <span class="links">
      <a href={linkTo('history', { host: name })}>History</a>
      <a href={linkTo('silences', { host: name })}>Silence</a>
    </span>
  );
  return (
    <>
      <Section title={shown(name)} tools={links}>
        <p>
          <HostState host={host} /> Last seen {between(host.lastSeen, status.at)} ago. {remarksOn(host)}
        </p>
        <Failure error={error} />
        {data && <Charts detail={data} events={events ?? []} />}
      </Section>
      <Section title="Alerts">
        <AlertTable alerts={status.alerts.filter((alert) => alert.host === name)} now={status.at} />
      </Section>
      {seen && seen.watched.length > 0 && (
        <Section title="Daemons, units and services">
          <WatchedTable watched={seen.watched} status={status} />
        </Section>
      )}
      {seen && seen.users.length + throttles.length > 0 && (
        <Section title="Users, by what they use">
          <UserTable
            users={seen.users.filter(
              ({ name: user }, place) => place < TOP_USERS || throttles.some((one) => one.user === user),
            )}
            throttles={throttles}
            now={status.at}
          />
        </Section>
      )}
      {data && <Processes processes={data.processes} />}
      {data && <Disks filesystems={data.filesystems} />}
    </>
  );
}
