import type { Program, Rule } from '@sysranger/grammar';
import { deriveId } from '@sysranger/protocol';
import type { CompiledRule } from './compiled-rule.ts';
import type { InstanceMemory } from './memory.ts';

// A timer belongs to the tests before it. A labelled rule keeps its id when it is edited, and so its timers keep their
// keys. Each is therefore stored with a hash of those tests.

/** The blocks that say what the instances of a rule's collector are. */
function blocksOf({ collector, kind }: Rule, { daemons, services, collectors }: Program): unknown {
  if (kind === 'daemon')
    return Array.from(daemons.values(), ({ name, selections, pidfile }) => [name, selections, pidfile]);
  return kind === 'service' ? [...services] : collectors.get(collector);
}

export function timedBy(rules: CompiledRule[], program: Program): Map<string, string> {
  const timed = new Map<string, string>();
  for (const { rule, tests } of rules) {
    for (const [place, { timer }] of tests.entries()) {
      if (!timer) continue;
      const before = rule.tests.slice(0, place).map(({ test, negated }) => [test, negated]);
      const [structure] = JSON.stringify(rule.body).split(JSON.stringify({ kind: 'test', place }));
      timed.set(timer, deriveId(before, structure, blocksOf(rule, program)).slice(0, 6));
    }
  }
  return timed;
}

/** The memory without the timers whose tests have been edited. One that was stored without a hash is kept. */
export function withoutEditedTimers(memory: InstanceMemory, timed: ReadonlyMap<string, string>): InstanceMemory {
  const isEdited = (key: string): boolean => (memory.timed?.[key] ?? timed.get(key)) !== timed.get(key);
  if (!Object.keys(memory.timed ?? {}).some(isEdited)) return memory;
  const unedited = <T>(byKey: Record<string, T>): Record<string, T> =>
    Object.fromEntries(Object.entries(byKey).filter(([key]) => !isEdited(key)));
  const { timers, counts } = memory;
  return {
    ...memory,
    timers: timers && { ...timers, since: unedited(timers.since) },
    counts: counts && unedited(counts),
  };
}
