import { COLLECT_DEADLINE_MS, Observer } from '@sysranger/collectors';
import { needsOf, type Program, processFieldsOf } from '@sysranger/grammar';
import { descriptionOf, errorText, factsSchema, type Snapshot, schemaOf } from '@sysranger/protocol';
import { systemClock, within } from '@sysranger/runtime';
import { thisHost } from '@sysranger/services';
import type { CommonOptions } from './options.ts';
import { terminal } from './terminal.ts';

/** Collected even if no rule needs them: they cost little, and the snapshot may be replayed against other rules. */
const ALWAYS_COLLECTED = [...factsSchema.fields.map(({ name }) => name), 'age', 'parent', 'cpu', 'size'];

/** Takes one snapshot of this host, with what the rules need and `fields` too. It is partial if there is a `failure`. */
export async function observeNow(
  collector: string,
  program: Program,
  options: CommonOptions,
  fields: string[] = [],
): Promise<{ snapshot: Snapshot; failure?: Error }> {
  const needs = needsOf(program, collector);
  const processFields = processFieldsOf(program);
  for (const field of [...ALWAYS_COLLECTED, ...fields]) for (const set of [needs.fields, processFields]) set.add(field);
  if (descriptionOf(collector).printsFacts) for (const { name } of schemaOf(collector).fields) needs.fields.add(name);
  const failed = (reason: string): Error => new Error(`the ${collector} collector failed: ${reason}`);
  const observe = new Observer(thisHost(options), terminal).beginCycle(program.settings, processFields);
  const observing = within(systemClock, COLLECT_DEADLINE_MS, observe(collector, needs, options.every ?? null));
  const observation = await observing.catch((error) => Promise.reject(failed(errorText(error))));
  if (!observation) throw failed('it did not finish in time');
  const [trouble] = observation.troubles;
  return { snapshot: observation.snapshot, failure: trouble ? failed(trouble) : undefined };
}
