import type { CollectorName, Value } from '@sysranger/protocol';

// A checked `Test` block. Times are milliseconds after its start.

/** A field's values over a line's span: one for each snapshot, the last of which holds, or else a straight ramp. */
export type ValuesOverTime = { values: Value[] } | { from: number; to: number };

export interface Span {
  from: number;
  to: number;
}

/** One line of instances over time. Without fields it only makes snapshots. */
export interface InstanceLine extends Span {
  host: string;
  collector: CollectorName;
  step: number;
  fields: Record<string, ValuesOverTime>;
  facts: Record<string, ValuesOverTime>;
  options: Record<string, string>;
  tests: Record<string, boolean>;
}

/** Each part that is present must hold of an action. */
export interface Expectation {
  line: number;
  source: string;
  /** Without it, any action. */
  action?: string;
  /** How many actions must fit. */
  least: number;
  most: number;
  /** It is about the actions that no other `expect` accounts for. */
  rest?: boolean;
  at?: Span;
  /** Without it, only actions that were not held. */
  held?: string;
  to?: string;
  on?: string;
  host?: string;
  by?: string;
  saying?: string;
}

export interface Scenario {
  name: string;
  /** Only if it is in an included file. */
  file?: string;
  line: number;
  /** Milliseconds since the epoch. */
  start: number;
  /** The seconds by which the hosts' local time is ahead of UTC. */
  utcoffset: number;
  /** If there are any, only these are applied. */
  rulesets: string[];
  /** The kinds of repair that are taken to fail. */
  failing: string[];
  instanceLines: InstanceLine[];
  expectations: Expectation[];
}
