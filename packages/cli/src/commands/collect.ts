import { collectorNamesIn, countsHosts, suggest } from '@sysranger/grammar';
import {
  type CollectorKind,
  descriptionOf,
  factsSchema,
  formatSnapshot,
  kindOf,
  type Snapshot,
  UsageError,
} from '@sysranger/protocol';
import { cellsOf, columnOf, shownFields } from '../instance-table.ts';
import { observeNow } from '../observe-now.ts';
import type { CommonOptions } from '../options.ts';
import { loadRules, NO_RULES } from '../rules-file.ts';
import { formatTable } from '../table.ts';
import { print } from '../terminal.ts';

function tableOf(collector: CollectorKind, { instances, facts }: Snapshot): string[] {
  const { printsFacts } = descriptionOf(collector);
  const fields = shownFields(collector, instances, printsFacts ? factsSchema.fields : []);
  const rows = instances.map((instance) => cellsOf(fields, { ...(printsFacts && facts), ...instance }));
  return formatTable(fields.map(columnOf), rows);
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
  const { snapshot, failure } = await observeNow(collector, program, options);
  print(options.json ? [formatSnapshot(snapshot)] : tableOf(kindOf(collector, program.collectors), snapshot));
  if (failure) throw failure;
  return 0;
}
