import type { AlertView, Status } from '@sysranger/protocol';
import type { VNode } from 'preact';
import { AckButton } from './ack-button.tsx';
import { between, describeInstance, shown } from './format.ts';
import { linkTo } from './route.ts';
import { Badge, HostLink, Section, Table, useFilter } from './widgets.tsx';

const TONES = { firing: 'bad', settling: 'warn', silenced: 'plain', acked: 'warn', inhibited: 'plain' } as const;

function Links({ alert }: { alert: AlertView }): VNode {
  const { host, ruleset, line, label, instance } = alert;
  const rule = label === null ? `${ruleset}:${line}` : `${ruleset}/${label}`;
  return (
    <span class="links">
      <a href={linkTo('history', { host, find: instance })}>History</a>
      <a href={linkTo('silences', { host, rule, instance })}>Silence</a>
    </span>
  );
}

export function AlertTable({ alerts, now }: { alerts: AlertView[]; now: string }): VNode {
  return (
    <Table
      label="Alerts"
      rows={alerts}
      empty="No alert is open."
      keyOf={({ id }) => id}
      columns={[
        { title: 'State', cell: ({ state }) => <Badge tone={TONES[state]}>{state}</Badge> },
        { title: 'Host', cell: ({ host }) => <HostLink name={host} /> },
        { title: 'Rule', cell: ({ rule }) => shown(rule) },
        {
          title: 'Instance',
          kind: 'rest',
          cell: ({ collector, instance, name }) => `${collector} ${describeInstance(instance, name)}`,
        },
        { title: 'Open for', kind: 'figure', cell: ({ since }) => between(since, now) },
        { title: 'Go to', cell: (alert) => <Links alert={alert} /> },
        { title: 'Notices', cell: (alert) => <AckButton alert={alert} /> },
      ]}
    />
  );
}

export function AlertsPage({ status }: { status: Status }): VNode {
  const [alerts, filter] = useFilter(status.alerts, ({ host, rule, instance, name, state }) =>
    [host, rule, instance, name, state].join(' '),
  );
  return (
    <Section title="Open alerts" tools={filter}>
      <AlertTable alerts={alerts} now={status.at} />
    </Section>
  );
}
