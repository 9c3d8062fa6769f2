import { collectorKinds } from '@sysranger/protocol';
import type { Action } from '../program.ts';
import type { Test } from '../test-kinds.ts';
import { choices } from './choices.ts';
import { comparisons } from './comparisons.ts';
import type { ActionEntry, Entry } from './entry.ts';
import { files } from './files.ts';
import { notices } from './notices.ts';
import { repairs } from './repairs.ts';
import { selections } from './selections.ts';
import { times } from './times.ts';
import { values } from './values.ts';

export type Meaning = { test: Test } | { action: Action } | 'continue' | 'dryrun';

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
