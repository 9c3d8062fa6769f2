import type { RuleView, Status } from '@sysranger/protocol';
import type { VNode } from 'preact';
import { between, shown } from './format.ts';
import { Badge, Section, Table, useFilter } from './widgets.tsx';

function Actions({ rule: { actions, dryrun } }: { rule: RuleView }): VNode {
  if (actions?.length === 0) return <span class="quiet">no action</span>;
  return (
    <>
      {shown(actions?.join(' '))} {dryrun && <Badge tone="plain">dryrun</Badge>}
    </>
  );
}

export function RulesPage({ status: { loadedRules, alerts, at } }: { status: Status }): VNode {
  const [rules, filter] = useFilter(loadedRules ?? [], ({ ruleset, label, collector, actions }) =>
    [ruleset, label, collector, actions].join(' '),
  );
  const open = new Map<string, number>();
  const keyOf = ({ ruleset, label, line }: { ruleset: string; label?: string | null; line: number }): string =>
    JSON.stringify([ruleset, label ?? line]);
  for (const alert of alerts) open.set(keyOf(alert), (open.get(keyOf(alert)) ?? 0) + 1);
  return (
    <Section title="Loaded rules" tools={filter}>
      <Table<RuleView>
        label="Rules"
        rows={rules}
        empty={loadedRules ? 'No rule matches.' : 'No notifier has loaded any rules.'}
        keyOf={keyOf}
        groups={{
          keyOf: ({ ruleset }) => ruleset,
          heading: ([first]) => (
            <>
              <b>{shown(first?.ruleset)}</b> <span class="quiet">{first?.collector}</span>
            </>
          ),
        }}
        columns={[
          { title: 'Rule', cell: ({ label, line }) => shown(label ?? `line ${line}`) },
          { title: 'Actions', kind: 'rest', cell: (rule) => <Actions rule={rule} /> },
          { title: 'Fired', kind: 'figure', cell: ({ fired }) => shown(fired) },
          {
            title: 'Last fired',
            kind: 'figure',
            cell: ({ lastFired }) => (lastFired ? `${between(lastFired, at)} ago` : 'never'),
          },
          { title: 'Open', kind: 'figure', cell: (rule) => open.get(keyOf(rule)) ?? 0 },
        ]}
      />
      <p class="quiet">A rule fires once for each alert that it opens, however long that alert lasts.</p>
    </Section>
  );
}
