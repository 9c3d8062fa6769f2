import type { Heading } from './snapshot.ts';
import { deriveId } from './text.ts';
import type { Value } from './values.ts';

// The types of the messages in ../schemas, where each field is described.

export interface Bucket {
  index: number;
  instances: Uint8Array;
}

export interface BucketRange {
  first: number;
  last: number;
}

export type Mode = 'live' | 'dry' | 'replay';

/** A message's number in its stream, and when the server stored it, in milliseconds since the epoch. */
export type StreamPlace = [seq: number, at: number];

export interface Origin {
  sender: 'agent' | 'notifier';
  mode: Mode;
  run: string;
  seq: number;
  rules: string;
  /**
   * Set on a tick: an empty batch that the notifier sends through this partition, behind the hosts' own batches, so
   * that a backlog is not taken for hosts being silent.
   */
  tick?: number | null;
  /**
   * The agent found this batch in its spool when it started. If its state directory was restored from a copy, the batch
   * may have been sent long ago. This travels in a header, and is not in the schema.
   */
  leftOver?: boolean;
  /** Where the server has stored the batch. The reader of the stream adds this, and it is not in the schema either. */
  stored?: StreamPlace;
}

export interface Batch extends Heading, BucketRange {
  buckets: Bucket[];
  origin?: Origin | null;
  /** Only between `compressBatch` and `decode`: the buckets, compressed. */
  compressed?: Uint8Array | null;
  /** The version of the schemas that it and its instances are written in. By default, the latest. */
  version?: number;
}

/**
 * `absent` means that the value is known not to exist, such as the size of a missing file. The test fails, but unlike
 * `unknown` it does not put the later rules in doubt (see `Plan.doubt`).
 */
export type TestResult = 'passed' | 'failed' | 'unknown' | 'absent';

export interface Reading {
  result: TestResult;
  value: number | null;
  growth: number | null;
  text?: string | null;
  history?: number[] | null;
  span?: number | null;
}

export interface Plan {
  rule: string;
  fingerprint: string;
  lineage: string;
  /** An earlier rule of the ruleset met an unknown value, so it might have exempted this instance. */
  doubt: boolean;
  change: string | null;
  readings: Reading[];
}

export interface Firing {
  instance: string;
  key: string;
  values: Record<string, Value>;
  plans: Plan[];
  top?: string | null;
}

export interface Undecided {
  rule: string;
  keys: string[];
}

export interface Choice {
  rule: string;
  firings: Firing[];
}

export interface Verdict extends Heading, BucketRange {
  choices?: Choice[] | null;
  /** The version to write it in. By default, the latest. */
  version?: number;
  firings: Firing[];
  undecided: Undecided[];
  origin?: Origin | null;
  rules: string;
}

export interface Command {
  id: string;
  host: string;
  rule: string;
  lineage: string;
  place: number;
  at: number;
  instance: string;
  key: string;
  name: string | null;
  uid: number | null;
  mode: Mode;
  resets: string[];
  text?: string | null;
}

/**
 * A command with this `place` names no action. It passes on an operator's `reset` of its `rule` or, if it has no rule,
 * the `release` of the user in `instance` from the throttle that began `at`.
 */
export const OPERATOR_REQUEST = -1;

/**
 * A command with this `place` is a receipt: the notifier has handled the agent's heartbeat of the time `at`. Its `key`
 * holds the silences that cover the host, as JSON.
 */
export const RECEIPT = -2;

/** Ends the id of a run whose agent understands receipts. The agents of release 0.1.0 do not. */
export const TAKES_RECEIPTS = '-r';

/** The result of a repair that was tried. */
export type Attempt = 'done' | 'failed' | 'interrupted';

export function isAttempt(result: Attempt | HoldReason): result is Attempt {
  return result === 'done' || result === 'failed' || result === 'interrupted';
}

/** Why the repair was not tried. `repeat` means that it is in effect already. No host gives `inhibited`, so the schema lacks it. */
export type HoldReason =
  'inhibited' | 'repeat' | 'gone' | 'protected' | 'limit' | 'unknown' | 'expired' | 'silenced' | 'dryrun';

export interface RepairResult {
  result: Attempt | HoldReason;
  detail: string;
  /** For a repair that was tried: when the host began it, by its own clock. See `added-fields.ts`. */
  madeAt?: number;
}

export interface Outcome extends RepairResult {
  id: string;
  host: string;
}

export const SERVICE_EVENTS = ['start', 'stop', 'reload', 'lift'] as const;

/** Something that a service did by itself, for the history. `lift` is the end of a throttle, and `instance` its user. */
export interface ServiceEvent {
  at: number;
  action: (typeof SERVICE_EVENTS)[number];
  text: string;
  instance?: string;
}

/** With an empty text, it says that the trouble of this topic has ended. */
export interface Trouble {
  host: string;
  topic: string;
  text: string;
  /** If this is set, the message is no trouble, and its topic and text are empty. See `added-fields.ts`. */
  event?: ServiceEvent;
}

/** The message that each topic of the bus carries. */
export interface Messages {
  observations: Batch;
  verdicts: Verdict;
  commands: Command;
  outcomes: Outcome;
  troubles: Trouble;
}

export type Topic = keyof Messages;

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
}: Pick<Command, 'host' | 'rule' | 'place' | 'key' | 'at' | 'mode'>): string {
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
