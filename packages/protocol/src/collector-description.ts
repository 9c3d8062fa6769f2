import type { ChartName, RecordSchema } from './fields.ts';
import type { Facts, Instance } from './values.ts';

/** An instance's state in the list of what is watched. */
export interface WatchedState {
  state: 'up' | 'down' | 'changing' | 'unknown';
  detail: string;
}

/** All that the other packages need to know about a collector. They read this instead of comparing collector names. */
export interface CollectorDescription {
  schema: RecordSchema;
  /**
   * A site may define a collector of this name, and its own then wins. That holds for every collector that was added
   * after the first release. Its instances travel and are recorded as a custom collector's are, so nothing on the bus
   * or in a recording depends on which of the two it is.
   */
  overridable?: boolean;
  /** The plural of its name, where that is not the name and an "s". */
  plural?: string;
  /** What the standard report calls an instance, where that is not the collector's name. */
  noun?: string;
  /** What it says of an instance whose `number` is 0. */
  zeroMeans?: string;
  /** It has the field `top`, with the busiest and largest of these processes. */
  topOf?: 'all processes' | 'its processes';
  /**
   * What tells its instances apart. With `pid`, each instance is a process. With `host`, there is one instance, which
   * has the host's name. The default is the `name` field.
   */
  identity?: 'pid' | 'host';
  /**
   * What kind of thing an instance's name is. A redacted recording hides accounts, hosts and free text, and the
   * personal parts of paths and addresses.
   */
  nameIs: 'program' | 'account' | 'host' | 'path' | 'address' | 'unit' | 'device' | 'text';
  /** How `name(…)` matches. The default is a regular expression. */
  nameSyntax?: 'glob' | 'literal';
  /** The names by which `name(…)` finds an instance, besides its own. */
  otherNames?(instance: Instance): string[];
  /** The collector looks only at what `name(…)` calls ask for, and each ruleset sees only the instances it names. */
  namedOnly?: boolean;
  /** A `name(…)` pattern that matches nothing gets an instance of its own, with the pattern as its name. */
  addsMissing?: boolean;
  /** Each instance is a group of processes: those whose value in this field equals the instance's name. */
  groupsProcessesBy?: 'name' | 'user';
  /** The field that names the user who owns an instance. */
  ownerField?: 'user' | 'name';
  /** Variables for messages that come from a rule's tests, and not from a field. */
  variables?: ('line' | 'lines' | 'fullin')[];
  /**
   * What a rule that tests `missing` can be told is not there: a mount point that it names literally, or a wildcard that
   * matches nothing. That gets an instance of its own, which other rules do not see.
   */
  reportsMissing?: 'literal names' | 'wildcards';
  /** Fields that only tests read. They are too large or too private for notices and the history. */
  unreportedFields?: string[];
  /**
   * An alert stays open while the tested value is absent, as a service's response time is while the service is down.
   */
  absentKeepsAlertOpen?: boolean;
  /** While this flag is true of an instance, it is neither well nor faulty, and so its alerts stay open. */
  undecidedWhile?: string;
  /** Its snapshots show that the host is alive, and say which other collectors are failing. */
  showsHostIsAlive?: boolean;
  /** No host collects it. The notifier makes its snapshots, by counting the hosts on which other rules fire. */
  countsHosts?: boolean;
  /** `sysranger collect` prints the host's facts beside its fields. */
  printsFacts?: boolean;
  /** `keep` runs it, whatever the rules ask for, and has it collect these fields besides its usual ones. */
  keptWith?: string[];
  /** The fields that `query` prints by default, where that is not all that were collected. */
  queryFields?: string[];
  /** The values that an instance in a `Test` block has without being given them. */
  testDefaults?(given: Instance): Instance;
  /** The table on a host's page in the console that lists its instances. */
  consoleTable?: 'processes' | 'filesystems';
  /** `status` and the console list the instances that the rules watch, each with this state. */
  watchedState?(instance: Instance): WatchedState;
  /** What each snapshot adds to the console's charts. */
  consoleCharts?(facts: Facts, instances: Instance[]): Partial<Record<ChartName, unknown>>;
}
