import type { HostView, Status, Watched } from '@sysranger/protocol';
import type { VNode } from 'preact';
import { AlertTable } from './alerts.tsx';
import { usePolled } from './api.ts';
import { between, quantity, shown } from './format.ts';
import { linkTo } from './route.ts';
import { WatchedTable } from './watched.tsx';
import { Badge, HostLink, Section, Table, type Tone, useFilter } from './widgets.tsx';

const ALERTS_SHOWN = 8;
const WATCHED_SHOWN = 8;
const TONES = { reporting: 'good', silent: 'bad', unscheduled: 'plain', retiring: 'plain' } as const;

export function HostState({ host }: { host: HostView }): VNode {
  return <Badge tone={TONES[host.state]}>{host.state}</Badge>;
}

export function remarksOn({ failing, rulesDiffer }: HostView): string {
  const failures = Object.entries(failing).map(([collector, why]) => `the ${collector} collector is failing: ${why}`);
  return shown([...failures, ...(rulesDiffer ? ['its rules differ'] : [])].join('; '));
}

function Tiles({ status: { alerts, hosts, outbox, silences, fleet } }: { status: Status }): VNode {
  const count = (wanted: (host: HostView) => boolean): number => hosts.filter(wanted).length;
  const tiles: [label: string, value: number | null, tone: Tone][] = [
    ['firing', alerts.filter(({ state }) => state === 'firing').length, 'bad'],
    ['hosts', hosts.length, 'plain'],
    ['silent', count(({ state }) => state === 'silent'), 'bad'],
    ['with failing collectors', count(({ failing }) => Object.keys(failing).length > 0), 'warn'],
    ['with other rules', count(({ rulesDiffer }) => rulesDiffer), 'warn'],
    ['in the outbox', outbox.reduce((sum, { notices }) => sum + notices, 0), 'plain'],
    ['silences', silences.length, 'plain'],
  ];
  if (fleet) tiles.push(['batches waiting', fleet.waiting, 'plain']);
  return (
    <ul class="tiles">
      {tiles.map(([label, value, tone]) => (
        <li key={label} class={value ? tone : 'plain'}>
          <b>{shown(value)}</b> {label}
        </li>
      ))}
    </ul>
  );
}

function Hosts({ status }: { status: Status }): VNode {
  const [hosts, filter] = useFilter(status.hosts, (host) => `${host.name} ${host.state} ${remarksOn(host)}`);
  return (
    <Section title="Hosts" tools={filter}>
      <Table
        label="Hosts"
        rows={hosts}
        empty={status.hosts.length > 0 ? 'No host matches.' : 'No host has reported.'}
        keyOf={({ name }) => name}
        columns={[
          { title: 'State', cell: (host) => <HostState host={host} /> },
          { title: 'Host', cell: ({ name }) => <HostLink name={name} /> },
          { title: 'Last seen', kind: 'figure', cell: ({ lastSeen }) => `${between(lastSeen, status.at)} ago` },
          { title: 'Load', kind: 'figure', cell: ({ loadavg }) => quantity('count', loadavg) },
          { title: 'CPUs', kind: 'figure', cell: ({ numcpus }) => quantity('count', numcpus) },
          { title: 'Alerts', kind: 'figure', cell: ({ alerts }) => alerts },
          { title: 'Remarks', kind: 'rest', cell: remarksOn },
        ]}
      />
    </Section>
  );
}

function Outbox({ status: { outbox, at } }: { status: Status }): VNode {
  return (
    <Section title="Outbox">
      <Table
        label="Outbox"
        rows={outbox}
        keyOf={({ to, since }) => `${to} ${since}`}
        columns={[
          {
            title: 'State',
            cell: ({ state }) => <Badge tone={state === 'unsent' ? 'warn' : 'plain'}>{state}</Badge>,
          },
          { title: 'To', kind: 'rest', cell: ({ to }) => shown(to) },
          { title: 'Notices', kind: 'figure', cell: ({ notices }) => notices },
          { title: 'Waiting for', kind: 'figure', cell: ({ since }) => between(since, at) },
        ]}
      />
    </Section>
  );
}

function Troubles({ status: { faults, at } }: { status: Status }): VNode {
  return (
    <Section title="The monitor's own faults, in the last day">
      <Table
        label="Faults"
        rows={faults}
        keyOf={(trouble) => JSON.stringify(trouble)}
        columns={[
          { title: 'Reported', cell: (trouble) => `${between(trouble.at, at)} ago` },
          { title: 'Host', cell: ({ host }) => shown(host) },
          { title: 'Fault', kind: 'rest', cell: ({ text }) => shown(text) },
        ]}
      />
    </Section>
  );
}

function SomeWatched({ status }: { status: Status }): VNode | null {
  const { watched = [] } = usePolled<Watched>('watched').data ?? {};
  if (watched.length === 0) return null;
  return (
    <Section
      title="Daemons, units and services"
      tools={watched.length > WATCHED_SHOWN && <a href={linkTo('services')}>All {watched.length}</a>}
    >
      <WatchedTable watched={watched.slice(0, WATCHED_SHOWN)} status={status} />
    </Section>
  );
}

export function OverviewPage({ status }: { status: Status }): VNode {
  const { alerts, outbox, faults, fleet, at } = status;
  return (
    <>
      {fleet?.notifier === null && (
        <p class="failure" role="alert">
          No notifier is active, so nothing is sent or repaired.
        </p>
      )}
      <Tiles status={status} />
      <Section
        title="Alerts, the worst first"
        tools={alerts.length > ALERTS_SHOWN && <a href={linkTo('alerts')}>All {alerts.length}</a>}
      >
        <AlertTable alerts={alerts.slice(0, ALERTS_SHOWN)} now={at} />
      </Section>
      <SomeWatched status={status} />
      {outbox.length > 0 && <Outbox status={status} />}
      {faults.length > 0 && <Troubles status={status} />}
      <Hosts status={status} />
    </>
  );
}
