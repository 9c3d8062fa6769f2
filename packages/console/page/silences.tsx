import type { SilenceView, Status } from '@sysranger/protocol';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call, type Refusal } from './api.ts';
import { between, shown } from './format.ts';
import { TokenForm } from './token-form.tsx';
import { Failure, Section, Table } from './widgets.tsx';

interface SilencesProps {
  status: Status;
  /** The initial values of the form's fields. */
  given: Record<string, string>;
  onChange(): void;
}

function hostsOf({ host, options }: SilenceView): string {
  return [...(host ? [host] : []), ...options.map((option) => `option(${option})`)].join(' ') || '*';
}

function whenOf({ from, until, pending, block }: SilenceView, now: string): string {
  if (from === null || until === null) return block?.during ? `during ${block.during}` : 'always';
  const end = `ends in ${between(now, until)}`;
  return pending ? `not yet begun: begins in ${between(now, from)}, ${end}` : end;
}

/** The start is sent with its zone, since the console's may not be the browser's. */
function requestOf(fields: FormData): object {
  const from = String(fields.get('from'));
  return {
    ...Object.fromEntries(fields),
    options: String(fields.get('options'))
      .split(',')
      .filter((text) => text.trim()),
    all: fields.has('all'),
    repairsOnly: fields.has('repairsOnly'),
    from: from && new Date(from).toISOString(),
  };
}

export function SilencesPage({ status, given, onChange }: SilencesProps): VNode {
  const [failed, setFailed] = useState<{ error: Refusal; again(): void }>();
  const [done, setDone] = useState('');
  const attempt = (change: () => Promise<unknown>, report: string): void => {
    setDone('');
    change().then(
      () => {
        setFailed(undefined);
        setDone(report);
        onChange();
      },
      (error) => setFailed({ error, again: () => attempt(change, report) }),
    );
  };
  const add = (event: Event): void => {
    event.preventDefault();
    const fields = new FormData(event.currentTarget as HTMLFormElement);
    attempt(() => call('silences', 'POST', requestOf(fields)), 'The silence was added.');
  };
  const end = (id: string): void => attempt(() => call(`silences/${id}`, 'DELETE'), 'The silence was ended.');

  return (
    <>
      <Section title="Add a silence">
        <p class="quiet">
          It holds notices and repairs alike, unless you tick "only repairs". Host and instance take text or a pattern,
          and all that are given must match.
        </p>
        <form onSubmit={add}>
          <label>
            Host <input name="host" defaultValue={given.host} />
          </label>
          <label>
            Options <input name="options" placeholder="rack=a, batch" />
          </label>
          <label>
            Rule <input name="rule" defaultValue={given.rule} />
          </label>
          <label>
            Instance <input name="instance" defaultValue={given.instance} />
          </label>
          <label class="tick">
            <input name="all" type="checkbox" /> or all
          </label>
          <label class="tick">
            <input name="repairsOnly" type="checkbox" /> only repairs
          </label>
          <label>
            Start <input name="from" type="datetime-local" max="9999-12-31T00:00" />
          </label>
          <label>
            For <input name="for" defaultValue="1h" size={5} required />
          </label>
          <label>
            By <input name="by" size={8} />
          </label>
          <label>
            Reason <input name="reason" required />
          </label>
          <button type="submit">Add</button>
        </form>
        <Failure error={failed?.error} />
        {failed?.error.needsToken && <TokenForm onGiven={failed.again} />}
        <p role="status">{done}</p>
      </Section>
      <Section title="In force, or still to come">
        <Table
          label="Silences"
          rows={status.silences}
          empty="No silence is in force."
          keyOf={({ id }) => id}
          columns={[
            { title: 'Host', cell: (silence) => shown(hostsOf(silence)) },
            { title: 'Rule', cell: ({ rule }) => shown(rule ?? '*') },
            { title: 'Instance', cell: ({ instance }) => shown(instance ?? '*') },
            { title: 'Holds', cell: ({ repairsOnly }) => (repairsOnly ? 'repairs' : 'all') },
            { title: 'When', cell: (silence) => shown(whenOf(silence, status.at)) },
            { title: 'By', cell: ({ by }) => shown(by) },
            { title: 'Reason', kind: 'rest', cell: ({ reason }) => shown(reason) },
            {
              title: 'Change',
              cell: ({ id, block }) =>
                block ? (
                  'edit the rules'
                ) : (
                  <button type="button" onClick={() => end(id)}>
                    End
                  </button>
                ),
            },
          ]}
        />
      </Section>
    </>
  );
}
