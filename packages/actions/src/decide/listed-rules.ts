import { type Program, programHash, type Rule, rulesById, watchListOf } from '@sysranger/grammar';
import type { RuleName } from '@sysranger/protocol';
import type { Ledger } from '@sysranger/state';

/** A rule as `status` lists it. This is a stored format. */
export type ListedRule = RuleName & Partial<Pick<Rule, 'id' | 'collector' | 'dryrun'> & { actions: string[] }>;

/** Stores what `status` and the console show of the rules. */
export function storeRules(ledger: Ledger, program: Program): void {
  const about = ledger.table('about');
  const names = [...rulesById(program).values()].map(
    ({ id, ruleset, line, label, collector, dryrun, actions }): ListedRule => ({
      id,
      ruleset,
      line,
      label,
      collector,
      dryrun,
      actions: actions.map(({ source }) => source),
    }),
  );
  for (const [key, value] of Object.entries({ rules: programHash(program), names, watched: watchListOf(program) }))
    if (JSON.stringify(about.get(key)) !== JSON.stringify(value)) about.set(key, value);
}

/** The rules that the notifier has loaded last. Release 0.1.0 listed them without their ids. */
export function listedRules(ledger: Ledger): (ListedRule & Pick<Rule, 'id'>)[] | undefined {
  const listed = ledger.table<ListedRule[]>('about').get('names');
  return listed?.flatMap(({ id, ...rule }) => (id ? { id, ...rule } : []));
}
