import {
  formatAtmost,
  type Program,
  programHash,
  type Rule,
  rulesById,
  type SilenceBlock,
  watchListOf,
} from '@sysranger/grammar';
import type { RuleName } from '@sysranger/protocol';
import type { Ledger } from '@sysranger/state';

/** A rule as `status` lists it. This is a stored format. */
export type ListedRule = RuleName &
  Partial<Pick<Rule, 'id' | 'collector' | 'dryrun'> & { actions: string[]; atmost: string }>;

/** This is a stored format. A notifier of release 0.2.0 leaves it behind, so it names the rules that it belongs to. */
interface ListedBlocks {
  version: 1;
  rules: string;
  blocks: SilenceBlock[];
}

/** Stores what `status` and the console show of the rules. */
export function storeRules(ledger: Ledger, program: Program): void {
  const about = ledger.table('about');
  const names = [...rulesById(program).values()].map(
    ({ id, ruleset, line, label, collector, dryrun, actions, atmost }): ListedRule => ({
      id,
      ruleset,
      line,
      label,
      collector,
      dryrun,
      actions: actions.map(({ source }) => source),
      atmost: atmost && formatAtmost(atmost),
    }),
  );
  const rules = programHash(program);
  const silences: ListedBlocks = { version: 1, rules, blocks: program.silences ?? [] };
  for (const [key, value] of Object.entries({ rules, names, watched: watchListOf(program), silences }))
    if (JSON.stringify(about.get(key)) !== JSON.stringify(value)) about.set(key, value);
}

/** The notifier's `Silence` blocks. Undefined if it has not run, or is of a release that has none. */
export function listedBlocks(ledger: Ledger): SilenceBlock[] | undefined {
  const listed = ledger.table<ListedBlocks>('about').get('silences');
  const isCurrent = listed?.version === 1 && listed.rules === ledger.table<string>('about').get('rules');
  return isCurrent ? listed.blocks : undefined;
}

/** The rules that the notifier has loaded last. Release 0.1.0 listed them without their ids. */
export function listedRules(ledger: Ledger): (ListedRule & Pick<Rule, 'id'>)[] | undefined {
  const listed = ledger.table<ListedRule[]>('about').get('names');
  return listed?.flatMap(({ id, ...rule }) => (id ? { id, ...rule } : []));
}
