import { descriptionOf } from '@sysranger/protocol';
import { isRepair } from '../catalogue/repairs.ts';
import type { Logic, Program } from './program.ts';
import type { Pattern, Test } from './test-kinds.ts';

/** The names by which the rules keep users, or groups, from being repaired. */
export interface SparedNames {
  names: string[];
  /** Some are spared by a pattern that cannot be looked up, such as `db.*`. */
  byPattern: boolean;
}

export type SparedAccounts = Record<'users' | 'groups', SparedNames>;

const repairs = ({ actions }: Logic): boolean => actions.some(({ action }) => isRepair(action));

function databaseOf(test: Test, nameIsAccount: boolean): keyof SparedAccounts | undefined {
  if (test.kind === 'member' || (test.kind === 'select' && test.field === 'group')) return 'groups';
  const isUser = test.kind === 'select' && (test.field === 'user' || (test.field === 'name' && nameIsAccount));
  return isUser ? 'users' : undefined;
}

/**
 * A name service that is down says that accounts do not exist. If one of these cannot be found, an id that has no name
 * may be its id, and so must not be taken for somebody else.
 */
export function sparedAccountsOf({ rulesets, protect }: Program): SparedAccounts {
  const spared: SparedAccounts = { users: { names: [], byPattern: false }, groups: { names: [], byPattern: false } };
  const repairing = rulesets.filter(({ rules }) => rules.some(repairs));
  const add = (logic: Logic, nameIsAccount: boolean): void => {
    for (const { test, negated: reversed = false } of logic.tests) {
      const database = databaseOf(test, nameIsAccount);
      if (!database || !('patterns' in test)) continue;
      const spares = ({ negated }: Pattern): boolean => (negated !== reversed) === repairs(logic);
      for (const name of test.patterns.filter(spares).flatMap(({ text }) => text.split('|'))) {
        if (!/^[\w@ -]+$/.test(name.replace(/\\?\./g, ''))) spared[database].byPattern = true;
        else if (!/^\d+$/.test(name)) spared[database].names.push(name.replaceAll('\\', ''));
      }
    }
  };
  for (const logic of repairing.length > 0 ? protect : []) add(logic, false);
  for (const { rules, kind } of repairing)
    for (const rule of rules) add(rule, descriptionOf(kind).nameIs === 'account');
  return spared;
}
