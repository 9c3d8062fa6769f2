import type { ChartName } from './collector-description.ts';
import type { Instance, Value } from './values.ts';

// The JSON of "sysranger status" and of the console's routes. Times are ISO 8601.

export interface RuleName {
  ruleset: string;
  line: number;
  label?: string;
}

/** The kinds of notice that an alert's rule may have reached, the worst first. */
export const SEVERITIES = ['page', 'mail', 'log'] as const;
export type Severity = (typeof SEVERITIES)[number];

export interface AlertView {
  id: string;
  host: string;
  ruleset: string;
  line: number;
  label: string | null;
  /** The rule's title. */
  rule: string;
  collector: string;
  instance: string;
  name: string | null;
  since: string;
  /** A `settling` alert has stopped firing, and closes if it does not fire again within the `settle` time. */
  state: 'firing' | 'settling' | 'silenced' | 'acked' | 'inhibited';
  /** Who has acknowledged it. */
  ack: { at: string; by: string; reason: string } | null;
}

export interface HostView {
  name: string;
  lastSeen: string;
  /** An `unscheduled` host did not say when its next snapshot is due, as after `sysranger once`. */
  state: 'reporting' | 'silent' | 'unscheduled' | 'retiring';
  rules: string;
  rulesDiffer: boolean;
  alerts: number;
  loadavg: number | null;
  numcpus: number | null;
  /** By collector: why it failed when it was last run. */
  failing: Record<string, string>;
}

export interface OutboxView {
  to: string;
  notices: number;
  since: string;
  /**
   * What the notices wait for. `gathering`: more notices to join their digest. `limited`: the rate limit. `unsent`: the
   * destination to accept them.
   */
  state: 'gathering' | 'limited' | 'unsent';
}

export interface SilenceView {
  id: string;
  host: string | null;
  rule: string | null;
  instance: string | null;
  from: string;
  until: string;
  reason: string;
  by: string;
}

/** A problem of the monitor itself, which was reported to the administrator. */
export interface TroubleView {
  at: string;
  host: string;
  text: string;
}

export interface ThrottleView {
  host: string;
  user: string;
  /** As a rule would write them: "cpu=200%, share=10%". */
  limits: string;
  rules: string[];
  since: string;
  /** When it will be lifted, unless one of its rules fires again. */
  until: string;
}

export interface Status {
  at: string;
  /** The digest of the reference rules. Each host's own digest is compared with it to give `rulesDiffer`. */
  rules: string | null;
  /** Null on one host. `waiting` counts the batches that wait for an evaluator, and is null if none has ever run. */
  fleet: { notifier: string | null; waiting: number | null } | null;
  alerts: AlertView[];
  hosts: HostView[];
  outbox: OutboxView[];
  silences: SilenceView[];
  faults: TroubleView[];
  throttles: ThrottleView[];
  /** The notifier's rules. Null if none has run since the upgrade that added this. */
  loadedRules: RuleName[] | null;
  /** The rules that `killlimit` has stopped, wholly or for one owner. */
  stopped: TroubleView[];
}

export interface HostDetail {
  name: string;
  /** Each is null if it is not collected. The processes are the busiest and the largest. */
  processes: { at: string; count: number; instances: Instance[] } | null;
  filesystems: { at: string; count: number; instances: Instance[] } | null;
  /** Pairs of epoch seconds and a value. A null value marks a gap. */
  charts: Record<ChartName, [at: number, value: number | null][]>;
}

/** What the console shows of a line of the history. */
export interface EventView {
  at: string;
  host: string;
  action: string;
  held: string | null;
  ruleset?: string;
  line?: number;
  label?: string;
  collector?: string;
  instance?: string;
  call?: string;
  to?: string[];
  text?: string;
  outcome?: string;
  detail?: string;
  because?: string[];
  values?: Record<string, Value>;
}

export interface EventQuery {
  host?: string;
  action?: string;
  /** Text to find anywhere in the event, in any case. */
  find?: string;
  limit: number;
}

export interface SilenceRequest {
  host?: string;
  rule?: string;
  instance?: string;
  /** Milliseconds since the epoch. */
  until: number;
  reason: string;
  by: string;
}

/** What the console can see and do, on one host or in a fleet. */
export interface Overview {
  status(): Promise<Status>;
  host(name: string): Promise<HostDetail>;
  /** Newest first. */
  events(query: EventQuery): Promise<EventView[]>;
  addSilence(request: SilenceRequest): Promise<SilenceView>;
  /** Returns false if there is no such silence. */
  endSilence(id: string): Promise<boolean>;
  /** Acknowledges the open alerts that have these ids or, with null for `ack`, takes that back. Returns those alerts. */
  acknowledge(ids: string[], ack: { by: string; reason: string } | null): Promise<AlertView[]>;
}
