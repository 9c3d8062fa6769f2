import type { WatchedState } from './collector-description.ts';
import type { ChartName } from './fields.ts';
import type { SilenceRequest, SilenceView } from './silence-view.ts';
import type { Instance, Value } from './values.ts';

// The JSON of "sysranger status" and of the console's routes. Times are ISO 8601.

export interface RuleName {
  ruleset: string;
  line: number;
  label?: string;
}

export interface RuleView extends RuleName {
  /** Null, like `actions`, if the notifier is of release 0.1.0. */
  collector: string | null;
  /** Its actions as they are written. A rule with none exempts instances from the later rules. */
  actions: string[] | null;
  dryrun: boolean;
  /** How many alerts it has opened since it was first loaded, and when it opened the last one. */
  fired: number | null;
  lastFired: string | null;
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
  /** This and the next three are null until the rule fires again, for an alert that release 0.1.0 opened. */
  severity: Severity | null;
  /** What the rule found, in words. It is renewed once a minute. */
  reason: string | null;
  /** The value that the rule measured and the limit that it crossed, with their units. Null if it measured nothing. */
  value: string | null;
  limit: string | null;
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
  /** Null if they are unknown. An option without a value has the empty text. */
  options: Record<string, string> | null;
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

/** The turns of one rule with `atmost`, in one group of hosts. */
export interface TurnsView {
  /** The rule's title, and its `atmost` call. */
  rule: string;
  atmost: string;
  /** As `rack=a`, or null without `per`. */
  group: string | null;
  /** `until` says in words what ends the turn. */
  holders: { host: string; since: string; until: string }[];
  /** The host that goes next is first. */
  waiting: { host: string; since: string }[];
}

export interface Status {
  at: string;
  /** The hash of the reference rules. Each host's own hash is compared with it to give `rulesDiffer`. */
  rules: string | null;
  /** Null on one host. `waiting` counts the batches that wait for an evaluator, and is null if none has ever run. */
  fleet: { notifier: string | null; waiting: number | null } | null;
  /** The worst first, with those of one rule together. */
  alerts: AlertView[];
  hosts: HostView[];
  outbox: OutboxView[];
  silences: SilenceView[];
  faults: TroubleView[];
  throttles: ThrottleView[];
  /** The notifier's rules. Null if none has run since the upgrade that added this. */
  loadedRules: RuleView[] | null;
  /** The rules that `killlimit` has stopped, wholly or for one owner, and with the host `fleet` those of `fleetlimit`. */
  stopped: TroubleView[];
  turns: TurnsView[];
  /** The hosts that `fleet add-host` has enrolled, and that have never reported. Null if the list cannot be read here. */
  neverReported: string[] | null;
}

export interface WatchedView extends WatchedState {
  host: string;
  collector: string;
  name: string;
  /** The time of the snapshot. */
  at: string;
}

export interface UserView {
  host: string;
  name: string;
  number: number | null;
  cpu: number | null;
  size: number | null;
}

export interface Watched {
  /** The daemons, units and services that the rules watch, those that are down first. */
  watched: WatchedView[];
  /** The users who use most, where users are collected. */
  users: UserView[];
  /** In a large fleet: how many hosts were left out. Ask for each of those by its name. */
  hostsLeftOut: number;
}

export interface ChartLimit {
  chart: ChartName;
  /** In the chart's own unit. */
  value: number;
  rule: string;
}

export interface HostDetail {
  name: string;
  /** Each is null if it is not collected. The processes are the busiest and the largest. */
  processes: { at: string; count: number; instances: Instance[] } | null;
  filesystems: { at: string; count: number; instances: Instance[] } | null;
  /** Pairs of epoch seconds and a value. A null value marks a gap. */
  charts: Record<ChartName, [at: number, value: number | null][]>;
  limits: ChartLimit[];
}

/** What the console shows of a line of the history. */
export interface EventView {
  at: string;
  host: string;
  action: string;
  held: string | null;
  alert?: string;
  alerts?: string[];
  ruleset?: string;
  line?: number;
  label?: string;
  collector?: string;
  instance?: string;
  call?: string;
  to?: string[];
  text?: string;
  outcome?: string;
  madeAt?: string;
  spared?: string[];
  by?: string;
  reason?: string;
  detail?: string;
  because?: string[];
  values?: Record<string, Value>;
}

export interface EventQuery {
  host?: string;
  action?: string;
  /** An alert's id, or the start of one. */
  alert?: string;
  /** Text to find anywhere in the event, in any case. */
  find?: string;
  limit: number;
}

/** Who has asked for something, and why. The reason may be empty. */
export interface Signature {
  by: string;
  reason: string;
}

/** What the console can see and do, on one host or in a fleet. */
export interface Overview {
  status(): Promise<Status>;
  host(name: string): Promise<HostDetail>;
  /** Of one host, or of all. */
  watched(host?: string): Promise<Watched>;
  /** Newest first. */
  events(query: EventQuery): Promise<EventView[]>;
  addSilence(request: SilenceRequest): Promise<SilenceView>;
  /** Returns false if there is no such silence. */
  endSilence(id: string): Promise<boolean>;
  /**
   * Acknowledges the open alerts that have these ids or, with null for `ack`, takes that back. `undo` then says who
   * does so and why. Returns those alerts.
   */
  acknowledge(ids: string[], ack: Signature | null, undo?: Signature): Promise<AlertView[]>;
}
