import type { AlertView, Status } from '@sysranger/protocol';
import type { VNode } from 'preact';
import { AckButton } from './ack-button.tsx';
import { between, describeInstance, shown } from './format.ts';
import { linkTo } from './route.ts';
import { Badge, HostLink, Section, Table, useFilter } from './widgets.tsx';

const TONES = { firing: 'bad', settling: 'warn', silenced: 'plain', acked: 'warn', inhibited: 'plain' } as const;

const SEVERITY_TONES = { page: 'bad', mail: 'warn', log: 'plain' } as const;

function RuleHeading({ alerts }: { alerts: AlertView[] }): VNode {
  const [first] = alerts;
  const hosts = new Set(alerts.map(({ host }) => host)).size;
  return (
    <>
      <b>{shown(first?.rule)}</b>{' '}
      <span class="quiet">
        {alerts.length} {first?.state}
        {hosts > 1 && `, on ${hosts} hosts`}
      </span>
    </>
  );
}

function Severity({ alert: { severity } }: { alert: AlertView }): VNode | null {
  return severity && <Badge tone={SEVERITY_TONES[severity]}>{severity}</Badge>;
}

function Value({ alert: { value, limit } }: { alert: AlertView }): VNode | null {
  if (value === null) return null;
  return (
    <>
      <b>{shown(value)}</b>
      {limit !== null && <span class="quiet aside"> limit {shown(limit)}</span>}
    </>
  );
}

function Links({ alert }: { alert: AlertView }): VNode {
  const { id, host, ruleset, line, label, instance } = alert;
  const rule = label === null ? `${ruleset}:${line}` : `${ruleset}/${label}`;
  return (
    <span class="links">
      <a href={linkTo('history', { alert: id })}>History</a>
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
      groups={{
        keyOf: ({ state, ruleset, rule }) => JSON.stringify([state, ruleset, rule]),
        heading: (rows) => <RuleHeading alerts={rows} />,
      }}
      columns={[
        { title: 'Severity', cell: (alert) => <Severity alert={alert} /> },
        { title: 'State', cell: ({ state }) => <Badge tone={TONES[state]}>{state}</Badge> },
        { title: 'Host', cell: ({ host }) => <HostLink name={host} /> },
        {
          title: 'Instance',
          cell: ({ collector, instance, name }) => `${collector} ${describeInstance(instance, name)}`,
        },
        { title: 'Value', cell: (alert) => <Value alert={alert} /> },
        { title: 'Reason', kind: 'rest', cell: ({ reason }) => (reason === null ? null : shown(reason)) },
        { title: 'Open for', kind: 'figure', cell: ({ since }) => between(since, now) },
        { title: 'Go to', cell: (alert) => <Links alert={alert} /> },
        { title: 'Notices', cell: (alert) => <AckButton alert={alert} /> },
      ]}
    />
  );
}

export function AlertsPage({ status }: { status: Status }): VNode {
  const [alerts, filter] = useFilter(status.alerts, ({ host, rule, instance, name, state, severity, reason }) =>
    [host, rule, instance, name, state, severity, reason].join(' '),
  );
  return (
    <Section title="Open alerts" tools={filter}>
      <AlertTable alerts={alerts} now={status.at} />
    </Section>
  );
}
