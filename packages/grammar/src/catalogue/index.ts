import { collectorKinds } from '@sysranger/protocol';
import { Mistake } from '../parse/diagnostics.ts';
import type { Atmost } from '../program/budgets.ts';
import type { Action } from '../program/program.ts';
import type { Test } from '../program/test-kinds.ts';
import { argument, literal } from './arguments.ts';
import { readAtmost, readVia } from './budgets.ts';
import { choices } from './choices.ts';
import { comparisons } from './comparisons.ts';
import type { ActionEntry, Entry } from './entry.ts';
import { files } from './files.ts';
import { notices } from './notices.ts';
import { repairs } from './repairs.ts';
import { readPatterns, selections } from './selections.ts';
import { times } from './times.ts';
import { values } from './values.ts';

export type Meaning =
  | { test: Test }
  | { action: Action }
  | { unless: { name: string; host?: string } }
  | { atmost: Atmost }
  | { via: string }
  | 'continue'
  | 'dryrun'
  | 'recovered';

const control: Record<string, Entry<Meaning>> = {
  continue: {
    group: 'control',
    usage: 'continue',
    takes: [0, 0],
    help: 'Anywhere in a rule: the next rule is tried even if this one succeeds.',
    collectors: collectorKinds,
    read: () => 'continue',
  },
  dryrun: {
    group: 'control',
    usage: 'dryrun',
    takes: [0, 0],
    help: 'Anywhere in a rule: its actions are only reported, held as `dryrun`.',
    collectors: collectorKinds,
    read: () => 'dryrun',
  },
  unless: {
    group: 'control',
    usage: 'unless(rule[, host pattern])',
    takes: [1, 2],
    help: 'Anywhere in a rule: its actions are held as `inhibited` while that rule fires on this host, or on one that matches.',
    collectors: collectorKinds,
    read(call) {
      const [, given] = call.args;
      if (given && /^(option|host|arch)\s*\(|=/i.test(given.text))
        throw new Mistake(
          given,
          'unless takes a pattern of host names, and no host has such a name',
          'For a group of hosts, count the rule in a ruleset with collector(fleet) per(OPTION), and name that rule here.',
        );
      const [host] = readPatterns({ args: call.args.slice(1) }, 'regex');
      if (host?.negated)
        throw new Mistake(
          argument(call, 1),
          'unless cannot take "!"',
          'Name the hosts on which the other rule counts.',
        );
      return { unless: { name: literal(argument(call)), host: host?.text } };
    },
  },
  atmost: {
    group: 'control',
    usage: 'atmost(n[, per=OPTION])',
    takes: [1, 2],
    help: 'Anywhere in a rule: at most `n` hosts, or `n%` of them, are under repair by it at once. The others are held as `waiting`.',
    collectors: collectorKinds,
    read: (call) => ({ atmost: readAtmost(call) }),
  },
  via: {
    group: 'control',
    usage: 'via(host)',
    takes: [1, 1],
    help: "Anywhere in a rule: that host's agent makes its `run`, whose arguments may hold only `$host` and `$rule`.",
    collectors: collectorKinds,
    read: (call) => ({ via: readVia(call) }),
  },
  recovered: {
    group: 'control',
    usage: 'recovered',
    takes: [0, 0],
    help: "The actions after it run once, when the rule's alert closes.",
    collectors: collectorKinds,
    read: () => 'recovered',
  },
};

/** Every function that a rule may call. */
export const catalogue: ReadonlyMap<string, Entry<Meaning>> = new Map<string, Entry<Meaning>>(
  Object.entries({
    ...selections,
    ...files,
    ...choices,
    ...comparisons,
    ...values,
    ...times,
    ...notices,
    ...repairs,
    ...control,
  }),
);

const actionEntries: Record<Action['kind'], ActionEntry<Action>> = { ...notices, ...repairs };

/** The names of the notices and the repairs. */
export const actionNames: readonly string[] = Object.keys(actionEntries);

/** The program and arguments that an action would run, if it runs one. Variables are left empty. */
export function commandOf(action: Action): readonly string[] | undefined {
  return actionEntries[action.kind].commandOf?.(action);
}

export function isDeliveredByHost({ kind }: Action): boolean {
  return actionEntries[kind].deliveredByHost === true;
}
