import type { EventView } from '@sysranger/protocol';
import { Fragment, type VNode } from 'preact';
import { useState } from 'preact/hooks';
import { usePolled } from './api.ts';
import { describeInstance, localTime, shown } from './format.ts';
import { Badge, Failure, Filter, HostLink, Section, Table } from './widgets.tsx';

const MAX_EVENTS = 500;

function Result({ event: { held, outcome, action } }: { event: EventView }): VNode | null {
  if (held) return <Badge tone="plain">held: {held}</Badge>;
  if (action === 'trouble') return <Badge tone="warn">fault</Badge>;
  return outcome ? <Badge tone={outcome === 'done' ? 'good' : 'bad'}>{outcome}</Badge> : null;
}

/** The rule, the tests that led to the action, and all that the rule saw of the instance. */
function Why({ event }: { event: EventView }): VNode {
  const { ruleset, line, label, call, because = [], values = {}, text, detail, madeAt, spared = [] } = event;
  if (!call) return <span>{shown([text, detail].filter(Boolean).join(': '))}</span>;
  const known = Object.entries(values).filter(([, value]) => value !== null);
  return (
    <details>
      <summary>{shown(because.join('; ') || detail || 'its selections matched')}</summary>
      <dl>
        <dt>rule</dt>
        <dd>
          {label && `${shown(label)}, in `}ruleset {shown(ruleset)}, line {line}
        </dd>
        <dt>action</dt>
        <dd>
          {shown(call)}
          {detail && `: ${shown(detail)}`}
        </dd>
        {madeAt && (
          <>
            <dt>made at</dt>
            <dd>{localTime(madeAt)}</dd>
          </>
        )}
        {spared.length > 0 && (
          <>
            <dt>spared</dt>
            <dd>{shown(spared.join('; '))}</dd>
          </>
        )}
        {known.map(([name, value]) => (
          <Fragment key={name}>
            <dt>{shown(name)}</dt>
            <dd>{shown(value)}</dd>
          </Fragment>
        ))}
      </dl>
      {text && <pre>{text.split('\n').map(shown).join('\n')}</pre>}
    </details>
  );
}

interface EventsProps {
  title: string;
  empty: string;
  /** The filters `host`, `action`, `alert` and `find`, which are passed on to /api/events. */
  given: Record<string, string>;
}

export function Events({ title, empty, given }: EventsProps): VNode {
  const [find, setFind] = useState(given.find ?? '');
  const { data, error } = usePolled<EventView[]>(
    `events?${new URLSearchParams({ ...given, find, limit: String(MAX_EVENTS) })}`,
  );
  return (
    <Section title={title} tools={<Filter value={find} onChange={setFind} />}>
      <Failure error={error} />
      <Table
        label={title}
        rows={data ?? []}
        empty={data ? (find ? 'Nothing matches.' : empty) : 'Loading…'}
        keyOf={({ at, host, ruleset, line, instance, action, call, to, text }) =>
          JSON.stringify([at, host, ruleset, line, instance, call ?? action, to, text])
        }
        columns={[
          { title: 'Time', cell: ({ at }) => localTime(at) },
          { title: 'Host', cell: ({ host }) => (host === '*' ? 'all' : <HostLink name={host} />) },
          { title: 'Rule', cell: ({ ruleset, line, label }) => shown(label ?? (ruleset ? `${ruleset}:${line}` : '')) },
          { title: 'Instance', cell: ({ instance = '', values }) => describeInstance(instance, values?.name) },
          {
            title: 'Action',
            cell: ({ action, call = action, to }) => shown(to?.length ? `${action} ${to.join(', ')}` : call),
          },
          { title: 'Result', cell: (event) => <Result event={event} /> },
          { title: 'Why', kind: 'rest', cell: (event) => <Why event={event} /> },
        ]}
      />
      {data?.length === MAX_EVENTS && (
        <p class="quiet">These are the newest {MAX_EVENTS}. Filter them, or use "sysranger history".</p>
      )}
    </Section>
  );
}
