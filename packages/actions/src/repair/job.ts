import type { Rule, Settings } from '@sysranger/grammar';
import type { Command, Heading } from '@sysranger/protocol';

/** A command that has been matched to the repairer's own rules. */
export interface Job {
  command: Command;
  rule: Rule;
  /** The heading of the latest snapshot of the rule's collector. */
  heading: Heading;
  settings: Settings;
  /** The fields of a process that `Protect` may look at. */
  fields: ReadonlySet<string>;
  /** Records in the journal that the repair has begun. Nothing on the host may be changed before this resolves. */
  begin(): Promise<void>;
}
