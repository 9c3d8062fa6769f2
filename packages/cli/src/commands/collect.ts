import { formatValue } from '@sysranger/actions';
import { COLLECT_DEADLINE_MS, Observer } from '@sysranger/collectors';
import { collectorNamesIn, countsHosts, isUnit, needsOf, processFieldsOf, suggest } from '@sysranger/grammar';
import {
  type CollectorKind,
  descriptionOf,
  errorText,
  type Field,
  factsSchema,
  fieldsOf,
  formatSnapshot,
  isBuiltIn,
  kindOf,
  type Snapshot,
  schemaOf,
  UsageError,
} from '@sysranger/protocol';
import { systemClock, within } from '@sysranger/runtime';
import { thisHost } from '@sysranger/services';
import type { CommonOptions } from '../options.ts';
import { loadRules, NO_RULES } from '../rules-file.ts';
import { formatTable } from '../table.ts';
import { print, terminal } from '../terminal.ts';

/** Fields that only --json prints, and the table leaves out. */
const JSON_ONLY_FIELDS = new Set([
  'top',
  'start',
  'uid',
  'gid',
  'kernel',
  'boot',
  'options',
  'tests',
  'utcoffset',
  'sought',
  'cut',
  'failing',
  'throttles',
]);
/** Fields that get a column only if they were collected. Most of them are collected only when a rule uses them. */
const OPTIONAL_FIELDS = new Set([
  'exe',
  'cgroup',
  'fds',
  'digest',
  'lines',
  'status',
  'expires',
  'pids',
  'aliases',
  'groups',
  'error',
  'modified',
]);
/** Collected even if no rule needs them: they cost little, and the snapshot may be replayed against other rules. */
const ALWAYS_COLLECTED = [...factsSchema.fields.map(({ name }) => name), 'age', 'parent', 'cpu', 'size'];

function tableOf(collector: CollectorKind, { instances, facts }: Snapshot): string[] {
  const { printsFacts } = descriptionOf(collector);
  const own = fieldsOf(collector, Object.assign({}, ...instances)).toSorted(
    (a, b) => Number(a.name === 'cmd') - Number(b.name === 'cmd'),
  );
  const isShown = ({ name }: Field): boolean =>
    !isBuiltIn(collector) ||
    (!JSON_ONLY_FIELDS.has(name) && (!OPTIONAL_FIELDS.has(name) || instances.some((one) => one[name] != null)));
  const fields = [...own, ...(printsFacts ? factsSchema.fields : [])].filter(isShown);
  const rows = instances.map((instance) => {
    const values: Record<string, unknown> = { ...(printsFacts && facts), ...instance };
    return fields.map(({ name, kind }) => (values[name] == null ? '?' : formatValue(kind, values[name])));
  });
  return formatTable(
    fields.map(({ name, kind }) => ({ title: name, numeric: isUnit(kind) || kind === 'id' })),
    rows,
  );
}

export async function collect(name: string, options: CommonOptions & { rules?: string }): Promise<number> {
  const collector = name.toLowerCase();
  const program = options.rules ? await loadRules(options.rules) : NO_RULES;
  const isCount = (one: string): boolean => countsHosts({ kind: kindOf(one, program.collectors) });
  const known = collectorNamesIn(program.collectors).filter((one) => !isCount(one));
  if (isCount(collector))
    throw new UsageError(
      `the ${collector} collector counts the hosts on which other rules fire, so one host has nothing to collect for it`,
    );
  if (!known.includes(collector)) throw new UsageError(`there is no collector "${name}". ${suggest(name, known)}`);
  if (descriptionOf(collector).namedOnly && !options.rules) {
    throw new UsageError(`the ${collector} collector looks only at what rules name, so it needs --rules`);
  }
  const needs = needsOf(program, collector);
  const processFields = processFieldsOf(program);
  for (const field of ALWAYS_COLLECTED) for (const fields of [needs.fields, processFields]) fields.add(field);
  // A collector waits longer for the size of a group of processes if that is asked for.
  if (descriptionOf(collector).groupsProcessesBy) needs.fields.add('size');

  if (descriptionOf(collector).printsFacts)
    for (const { name: field } of schemaOf(collector).fields) needs.fields.add(field);
  const observe = new Observer(thisHost(options), terminal).beginCycle(program.settings, processFields);
  try {
    const { snapshot, troubles = [] } =
      (await within(systemClock, COLLECT_DEADLINE_MS, observe(collector, needs, options.every ?? null))) ?? {};
    if (!snapshot) throw new Error('it did not finish in time');
    print(options.json ? [formatSnapshot(snapshot)] : tableOf(kindOf(collector, program.collectors), snapshot));
    if (troubles[0]) throw new Error(troubles[0]);
    return 0;
  } catch (error) {
    throw new Error(`the ${collector} collector failed: ${errorText(error)}`);
  }
}
