import {
  asUndecided,
  type Choice,
  type Firing,
  headingOf,
  listsProcesses,
  type Undecided,
  type Verdict,
} from '@sysranger/protocol';
import { addTo } from '@sysranger/runtime';
import type { InputBatch, TaskResult } from './task.ts';

/** Sorts by pid or by name, so that the order of actions does not depend on which bucket an instance hashes to. */
function sortFirings(firings: Firing[], byNumber: boolean): Firing[] {
  const byKey = (a: Firing, b: Firing): number => (a.key < b.key ? -1 : 1);
  const byPid = (a: Firing, b: Firing): number => Number(a.instance) - Number(b.instance) || byKey(a, b);
  return firings.sort(byNumber ? byPid : byKey);
}

function byRule(pairs: [rule: string, key: string][]): Undecided[] {
  const keys = new Map<string, string[]>();
  for (const [rule, key] of pairs) addTo(keys, rule, key);
  return Array.from(keys, ([rule, list]) => ({ rule, keys: list }));
}

/** Merges the results of a batch's tasks. `rules` is the hash of the program. */
export function verdictOf(batch: InputBatch, results: TaskResult[], rules: string, choices?: Choice[]): Verdict {
  const undecided = byRule(results.flatMap((result) => result.undecided));
  const unwatched = byRule(results.flatMap((result) => result.unwatched));
  return {
    ...headingOf(batch),
    first: batch.first,
    last: batch.last,
    origin: batch.origin,
    choices,
    version: choices ? undefined : batch.version,
    rules,
    firings: sortFirings(
      results.flatMap(({ firings }) => firings),
      listsProcesses(batch.collector),
    ),
    undecided: [...undecided, ...unwatched.flatMap(asUndecided)],
  };
}
