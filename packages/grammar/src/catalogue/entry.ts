import type { CollectorKind, CollectorName } from '@sysranger/protocol';
import type { Report } from '../diagnostics.ts';
import type { Action, Test } from '../program.ts';
import type { Call, MessageSyntax } from '../syntax.ts';

/** What a call can know of its scope. */
export interface Scope {
  collector: CollectorName;
  report: Report;
  /** By name in lower case. */
  messages: ReadonlyMap<string, MessageSyntax>;
  contacts: ReadonlySet<string>;
}

export type Meaning = { test: Test } | { action: Action } | 'continue' | 'dryrun';

export interface Signature {
  usage: string;
  /** The fewest and the most arguments. */
  takes: [number, number];
  /** One sentence, for the reference and for hints. */
  help: string;
}

/** One function of the language. This entry alone drives its checking, its hints and its row in the reference. */
export interface Entry extends Signature {
  group: 'selection' | 'comparison' | 'time' | 'notice' | 'repair' | 'control';
  collectors: readonly CollectorKind[];
  /** Throws a Mistake for arguments that make no sense. */
  read(call: Call, scope: Scope): Meaning;
}
