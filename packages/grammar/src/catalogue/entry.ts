import type { CollectorKind, CollectorName } from '@sysranger/protocol';
import type { Report } from '../parse/diagnostics.ts';
import type { Call, MessageSyntax } from '../parse/syntax.ts';
import type { Test } from '../program/test-kinds.ts';

/** The context in which a call is checked. */
export interface Scope {
  /** The ruleset's collector by its name, for messages, and by its kind, for what it offers. */
  collector: CollectorName;
  kind: CollectorKind;
  report: Report;
  /** By name in lower case. */
  messages: ReadonlyMap<string, MessageSyntax>;
  contacts: ReadonlySet<string>;
}

export interface Signature {
  usage: string;
  /** The fewest and the most arguments. */
  takes: [number, number];
  /** One sentence, for the reference and for hints. */
  help: string;
}

/** One function of the language. This entry alone drives its checking, its hints and its row in the reference. */
export interface Entry<Meaning = { test: Test }> extends Signature {
  group: 'selection' | 'comparison' | 'time' | 'notice' | 'repair' | 'control';
  collectors: readonly CollectorKind[];
  /** Throws a Mistake for arguments that make no sense. */
  read(call: Call, scope: Scope): Meaning;
}

/** The entry of a notice or a repair. The action's type is inferred from what `read` returns, so it is written once. */
export interface ActionEntry<Action> extends Entry<{ action: Action }> {
  /** The program and arguments that it would run. Root refuses rules whose programs another user could change. */
  commandOf?(action: Action): readonly string[];
  /** For a notice: the watched host delivers it, and needs root to reach other users. */
  deliveredByHost?: boolean;
}

/** The union of the actions of some entries. */
export type ActionOf<Entries> = {
  [Name in keyof Entries]: Entries[Name] extends Entry<{ action: infer Action }> ? Action : never;
}[keyof Entries];

export function actionEntry<const Action extends { kind: string }>(
  entry: Omit<ActionEntry<Action>, 'read'> & { read(call: Call, scope: Scope): Action },
): ActionEntry<Action> {
  return { ...entry, read: (call, scope) => ({ action: entry.read(call, scope) }) };
}
