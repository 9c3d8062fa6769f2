import type { CollectorKind, CollectorName, Value } from '@sysranger/protocol';

// A checked `Test` block. Times are milliseconds after its start.

/**
 * A field's values over a line's time span. It is either a list with one value for each snapshot, whose last value is
 * repeated if the list runs out, or a linear ramp between two numbers.
 */
export type ValuesOverTime = { values: Value[] } | { from: number; to: number };

export interface Span {
  from: number;
  to: number;
}

/**
 * A line such as `0..5m process user=ann cpu=95`. A line without fields makes snapshots but adds no instance to them.
 */
export interface InstanceLine extends Span {
  host: string;
  collector: CollectorName;
  kind: CollectorKind;
  step: number;
  fields: Record<string, ValuesOverTime>;
  facts: Record<string, ValuesOverTime>;
  options: Record<string, string>;
  tests: Record<string, boolean>;
}

/** An `expect` or `forbid` line. An action matches it only if it meets every condition that is present. */
export interface Expectation {
  line: number;
  source: string;
  /** The kind of action. If it is missing, any kind matches. */
  action?: string;
  /** The fewest and the most actions that may match. */
  least: number;
  most: number;
  /** Set by `else`, as in `expect nothing else`: only actions that no other `expect` matched are counted. */
  rest?: boolean;
  at?: Span;
  /** Why the action was held back, such as `protected`. If it is missing, only actions that were not held match. */
  held?: string;
  to?: string;
  on?: string;
  host?: string;
  by?: string;
  saying?: string;
}

export interface Scenario {
  name: string;
  /** Set only if the test is in an included file. */
  file?: string;
  line: number;
  /** Milliseconds since the epoch. */
  start: number;
  /** The seconds by which the hosts' local time is ahead of UTC. */
  utcoffset: number;
  /** The rulesets to apply. If the list is empty, all are applied. */
  rulesets: string[];
  /** The kinds of repair that are taken to fail. */
  failing: string[];
  instanceLines: InstanceLine[];
  expectations: Expectation[];
}
