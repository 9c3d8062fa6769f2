import type { CollectorKind } from '@sysranger/protocol';
import { type CollectorName, collectorNames, deriveId } from '@sysranger/protocol';
import type { NoticeAction } from '../catalogue/notices.ts';
import type { RepairAction } from '../catalogue/repairs.ts';
import type { Atmost, FleetLimit, Standalone } from './budgets.ts';
import type { Secret } from './secret.ts';
import type { Service } from './service.ts';
import type { SilenceBlock } from './silence-block.ts';
import type { Template } from './template.ts';
import type { Comparison, HostTest, Selection, Test } from './test-kinds.ts';
import { traitsOf } from './test-traits.ts';

// A checked rules file. It is plain data, so it can be handed to a worker thread.

export type Action = NoticeAction | RepairAction;

/** A node of a rule's body. `place` is an index into the rule's `tests` or `actions`. */
export type Step =
  { kind: 'test' | 'action'; place: number } | { kind: 'sequence' | 'choice' | 'optional'; steps: Step[] };

export interface Logic {
  body: Step;
  /** `source` is the call as it was written. */
  tests: { test: Test; negated?: boolean; source: string }[];
  actions: { action: Action; source: string }[];
}

export interface Rule extends Logic, Pick<Ruleset, 'covers' | 'per'> {
  /**
   * Made from the rule's label, or else from its content, so that it stays the same when the rule moves to another
   * line.
   */
  id: string;
  /** A hash that changes whenever the rule's meaning does. */
  fingerprint: string;
  /** A hash of this rule and of those before it in its ruleset, since an earlier rule can exempt instances from it. */
  lineage: string;
  label?: string;
  ruleset: string;
  collector: CollectorName;
  kind: CollectorKind;
  /** Set only if the rule is in an included file. */
  file?: string;
  line: number;
  /** The actions after `recovered`. They are in `actions` too. */
  recovery?: Step;
  /** What its `unless` calls name: the ids of rules, and the pattern for their hosts if that is not this one. */
  unless?: { rules: string[]; host?: string }[];
  /** Its success opens an alert although it reaches no action, because `recovered` or another rule's `unless` needs one. */
  opensAlert?: boolean;
  /** A `fleet` ruleset counts the hosts on which it fires, so its success is reported even if it has no action. */
  isCounted?: boolean;
  atmost?: Atmost;
  /** The host whose agent makes its `run`, in lower case. */
  via?: string;
  continues: boolean;
  dryrun: boolean;
}

export interface Ruleset {
  name: string;
  collector: CollectorName;
  kind: CollectorKind;
  /** Seconds. */
  every?: number;
  /** While this holds, the host takes the collector's snapshots every second. */
  urgent?: Comparison;
  /** It applies only to the hosts that pass all of these. */
  covers?: HostTest[];
  /** For a ruleset that counts hosts: the option whose values make the groups, in lower case. */
  per?: string;
  rules: Rule[];
}

export interface Message {
  subject?: Template;
  body: Template;
}

/** The services that a `Contact` can name, as in `slack(url)`. Each has a channel of that name. */
export const CONTACT_SERVICES = ['webhook', 'slack', 'pagerduty', 'alertmanager'] as const;
export type ContactService = (typeof CONTACT_SERVICES)[number];

export type Route =
  | { kind: 'address'; address: string }
  | { kind: Exclude<ContactService, 'pagerduty'>; url: Secret }
  | { kind: 'pagerduty'; key: Secret; url?: Secret };

export interface Contact {
  name: string;
  mail: Route[];
  page: Route[];
  resolved: boolean;
}

export type OutputFormat = 'json' | 'nagios' | 'prometheus' | 'status';

/** A collector of the site's own. `timeout` is in seconds. */
export type CustomCollector = { timeout: number } & ({ command: string[]; format: OutputFormat } | { module: string });

/** A `Daemon` block: which processes make up the daemon of this name, and how to start and stop it. */
export interface Daemon {
  name: string;
  /** A process must pass all of these. */
  selections: Selection[];
  /** The daemon is the process that this file names, with its descendants. */
  pidfile?: string;
  start?: string[];
  stop?: string[];
  /** The account, directory and extra variables with which `start` and `stop` run. */
  user?: string;
  dir?: string;
  env: Record<string, string>;
}

export interface Limit {
  count: number;
  seconds: number;
}

/** Durations are in seconds. */
export interface Settings {
  optsfile?: string;
  path?: string;
  logfile?: string;
  mailfrom?: string;
  mailreply?: string;
  maildomain?: string;
  smtp?: Secret;
  smtppassword?: Secret;
  smtpca?: string;
  admin?: string;
  every: number;
  repeat: number;
  settle: number;
  groupwait: number;
  ratelimit: Limit;
  killgrace: number;
  killlimit: Limit;
  restartlimit: Limit;
  restartgrace: number;
  standalone?: Standalone;
  fleetlimit?: FleetLimit;
  keep?: { seconds: number; bytes: number };
}

export interface Program {
  settings: Settings;
  rulesets: Ruleset[];
  /** By name in lower case, as are the contacts and collectors. */
  messages: Map<string, Message>;
  contacts: Map<string, Contact>;
  collectors: Map<string, CustomCollector>;
  daemons: Map<string, Daemon>;
  services: Map<string, Service>;
  protect: Logic[];
  silences?: SilenceBlock[];
}

/** The built-in collectors, and then the site's own. */
export function collectorNamesIn(siteCollectors: Program['collectors']): CollectorName[] {
  return [...new Set([...collectorNames, ...siteCollectors.keys()])];
}

/** The `Daemon` block that `restart(…)` with these words means, if there is one. */
export function daemonNamed(daemons: Program['daemons'], words: readonly string[]): Daemon | undefined {
  return daemons.get(words.join(' ').toLowerCase());
}

export function rulesById(program: Program): Map<string, Rule> {
  return new Map(program.rulesets.flatMap(({ rules }) => rules.map((rule) => [rule.id, rule])));
}

/**
 * A hash that is equal for programs that make the same decisions. It leaves out message texts, contacts and settings,
 * which may differ between the services of a fleet. Every release must give the same hash; see `definitionsHash`.
 */
export function programHash({ rulesets, protect, daemons }: Program): string {
  const rules = rulesets.flatMap((ruleset) => ruleset.rules.map(({ id, lineage }) => `${id} ${lineage}`));
  const protections = protect.map(({ body, tests }) => [body, tests.map(({ test, negated }) => [test, negated])]);
  const identities = Array.from(daemons.values(), ({ name, selections, pidfile }) => [name, selections, pidfile]);
  return deriveId(rules.sort(), protections, ...identities).slice(0, 12);
}

/** What people call a rule: its label, or else its ruleset and line. */
export function ruleTitle(rule: Pick<Rule, 'label' | 'ruleset' | 'line'>): string {
  return rule.label ?? `${rule.ruleset}:${rule.line}`;
}

/** Whether a name given on the command line means this rule: `ruleset`, `label`, `ruleset/label` or `ruleset:line`. */
export function matchesRuleName(
  name: string,
  { label, ruleset, line }: Pick<Rule, 'label' | 'ruleset' | 'line'>,
): boolean {
  const names = [ruleset, `${ruleset}:${line}`, ...(label ? [label, `${ruleset}/${label}`] : [])];
  return names.some((known) => known.toLowerCase() === name.toLowerCase());
}

/** Whether the rule has `largest` or `smallest`. */
export function chooses({ tests }: Logic): boolean {
  return tests.some(({ test }) => test.kind === 'choose');
}

/** Whether the rule fires for something that happened once, so that a later snapshot will not make it fire again. */
export function firesOnEvent({ tests }: Logic): boolean {
  return tests.some(({ test }) => traitsOf(test).passesOnce);
}
