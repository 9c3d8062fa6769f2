import type { Program, RepairAction, Rule, Settings } from '@sysranger/grammar';
import type { Heading, Instance, RepairCommand } from '@sysranger/protocol';

/** A command that has been matched to the repairer's own rules. */
export interface Job {
  command: RepairCommand;
  rule: Rule;
  /** The heading of the latest snapshot of the rule's collector. */
  heading: Heading;
  /** The command's instance in that snapshot, if it is still there. */
  instance?: Instance;
  /**
   * These three are steady times, which a step of the host's clock does not move; see `HostClocks`. `began` and `seenAt`
   * are when the host began to take the command's snapshot, and finished. After an outage of the bus, that is long ago.
   */
  now: number;
  began: number;
  seenAt: number;
  /** The repair follows `recovered`, so the instance is well again, or has gone. */
  isRecovery: boolean;
  /** The repairs before this one that the rule has made for the same instance and snapshot. */
  madeBefore: RepairAction[];
  settings: Settings;
  daemons: Program['daemons'];
  /** The fields of a process that `Protect` may look at. */
  fields: ReadonlySet<string>;
  /** Records in the journal that the repair has begun. Nothing on the host may be changed before this resolves. */
  begin(): Promise<void>;
}
