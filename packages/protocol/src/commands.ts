import type { Mode } from './mode.ts';
import type { Silence } from './silence.ts';
import { deriveId } from './text.ts';

// What a notifier sends to a host. `command-record.ts` fits all five kinds into the one schema of the bus.

interface ToHost {
  host: string;
  /** An agent takes only the commands of its own mode. */
  mode: Mode;
}

/**
 * Asks for a repair that the host's own rules hold. `command.avsc` describes the fields. This is a stored format, which
 * is why it alone has no `kind`.
 *
 * For a `run` with `via`, `host` is the host that makes it, and `at` is when it was asked for, by that host's clock.
 * `name` is then the host for which the rule fired.
 */
export interface RepairCommand extends ToHost {
  kind?: undefined;
  id: string;
  rule: string;
  lineage: string;
  place: number;
  at: number;
  instance: string;
  key: string;
  name: string | null;
  uid: number | null;
  resets: string[];
  /** The notifier has applied `atmost` or `fleetlimit` to it. An agent whose rules have a budget insists on that. */
  isBudgeted?: boolean;
}

/** Asks for a text to be written to a user's terminals. Like a repair, it is answered with an outcome. */
export interface TellCommand extends ToHost {
  kind: 'tell';
  id: string;
  at: number;
  user: string;
  text: string;
}

/** Tells an agent that its host snapshot of the time `at` has been through the whole pipeline. */
export interface Receipt extends ToHost {
  kind: 'receipt';
  /** The run of the agent that took the snapshot. */
  run?: string;
  at: number;
  /** The silences that cover the host, by id. Their times count from now, since the two clocks may differ. */
  silences: ReadonlyMap<string, Silence>;
}

/** Passes on an operator's `reset` of a rule that `killlimit` has stopped. */
export interface ResetCommand extends ToHost {
  kind: 'reset';
  rule: string;
  /** The ids of all the fleet's resets of this rule. */
  resets: string[];
}

/** Passes on an operator's `release` of a user from the throttle that began at `since`. */
export interface ReleaseCommand extends ToHost {
  kind: 'release';
  user: string;
  since: number;
}

export type Command = RepairCommand | TellCommand | Receipt | ResetCommand | ReleaseCommand;

export function isRepairCommand(command: Command): command is RepairCommand {
  return command.kind === undefined;
}

/** Ends the id of a run whose agent understands receipts. The agents of release 0.1.0 do not. */
export const TAKES_RECEIPTS = '-r';
/** Ends the id of a run whose notifier puts the services' events in the history. */
export const TAKES_EVENTS = '-e';

/** A repair that has not begun this long after its snapshot, or has not answered in this long, is given up. */
export const REPAIR_LIFETIME_MS = 120_000;

/** The same repair for the same snapshot always has the same id, so a second copy of its command is recognised. */
export function commandId({
  host,
  rule,
  place,
  key,
  at,
  mode,
}: Pick<RepairCommand, 'host' | 'rule' | 'place' | 'key' | 'at' | 'mode'>): string {
  return deriveId(host, rule, place, key, at, mode);
}

/**
 * In a fleet, a command's id also names the run of the agent whose snapshot caused it. Another machine with the same
 * host name gets the command too, and must leave it alone.
 */
export function addressTo(id: string, run: string | undefined): string {
  return run ? `${id}@${run}` : id;
}

export function splitAddress(addressed: string): { id: string; run?: string } {
  const [id = '', run] = addressed.split('@');
  return { id, run };
}

/** The run of the one agent that may obey a command. Undefined if any agent of the host may. */
export function addressedRun(command: Command): string | undefined {
  if (command.kind === 'receipt') return command.run;
  return 'id' in command ? splitAddress(command.id).run : undefined;
}
