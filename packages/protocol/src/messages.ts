import type { Command } from './commands.ts';
import type { Mode } from './mode.ts';
import type { Heading } from './snapshot.ts';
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

/** The result of a repair that was tried. */
export type Attempt = 'done' | 'failed' | 'interrupted';

export function isAttempt(result: Attempt | HoldReason): result is Attempt {
  return result === 'done' || result === 'failed' || result === 'interrupted';
}

/**
 * Why the repair was not tried. `repeat` means that it is in effect already. No host gives `inhibited` or `waiting`, so
 * the schema lacks them.
 */
export type HoldReason =
  'inhibited' | 'waiting' | 'repeat' | 'gone' | 'protected' | 'limit' | 'unknown' | 'expired' | 'silenced' | 'dryrun';

export interface RepairResult {
  result: Attempt | HoldReason;
  /** The host's own account. `repair-details.ts` writes and reads the parts of it that the notifier uses. */
  detail: string;
  /** For a repair that was tried: when the host began it, by its own clock. */
  madeAt?: number;
  /** With `expired`: the host has not answered, so the repair may still be under way. No host gives this. */
  isUnanswered?: boolean;
  /** With `silenced`: only repairs are silenced, so the rule goes on as after a failure. No host gives this. */
  countsAsFailure?: boolean;
}

/** How the command with this id ended. */
export interface Outcome extends RepairResult {
  kind?: undefined;
  id: string;
  host: string;
}

/** The host is still working on the command with this id, so the notifier should go on waiting for its outcome. */
export interface ProgressReport {
  kind: 'progress';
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
}

/** Brings a service's event to the notifier, which keeps the history. */
export interface EventReport {
  host: string;
  event: ServiceEvent;
}

/** The message that each topic of the bus carries. */
export interface Messages {
  observations: Batch;
  verdicts: Verdict;
  commands: Command;
  outcomes: Outcome | ProgressReport;
  troubles: Trouble | EventReport;
}

export type Topic = keyof Messages;
