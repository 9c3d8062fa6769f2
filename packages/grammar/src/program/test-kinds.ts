import type { Unit } from '@sysranger/protocol';

export type Operator = 'gt' | 'ge' | 'lt' | 'le' | 'eq' | 'ne';

/** Each part that is present must hold. `90+1/1h` has level 90, growth 1 and a window of 3600 seconds. */
export interface Threshold {
  level?: number;
  growth?: number;
  window?: number;
}

export interface Pattern {
  text: string;
  negated: boolean;
}

/** A `host`, `arch` or `option` call, in a rule or in a ruleset's heading. */
export interface HostTest {
  kind: 'host' | 'arch' | 'option';
  patterns: Pattern[];
}

export type PatternSyntax = 'regex' | 'search' | 'glob' | 'literal';

export type Operand = Pick<Measure, 'from' | 'field'>;

/** A number that a rule reads: a field of the instance, or a fact of its host. */
export interface Measure {
  from: 'instance' | 'facts';
  field: string;
  unit: Unit;
  /** For `ratio`: the number is the first of these divided by the second, and `field` is only its name. */
  ratio?: [Operand, Operand];
}

export interface Comparison extends Measure {
  kind: 'compare';
  operator: Operator;
  thresholds: Threshold[];
}

/** If there is an `idField`, a numeric pattern is compared with it instead of `field`: `user(0)` tests the uid. */
export interface Selection {
  kind: 'select';
  field: string;
  idField?: string;
  syntax: PatternSyntax;
  patterns: Pattern[];
}

/**
 * Days are numbered from Sunday, which is 0. `hours` are ranges in minutes after midnight, and a range that ends before
 * it begins crosses midnight.
 */
export interface During {
  kind: 'during';
  days: number[];
  hours: [from: number, to: number][];
}

/** A file's mode matches if `(mode & mask) === bits`. */
export interface ModeBits {
  mask: number;
  bits: number;
  negated: boolean;
}

/** Compares the mean of a measure over the last `seconds`. */
export interface Average extends Measure, Pick<Comparison, 'operator' | 'thresholds'> {
  kind: 'average';
  seconds: number;
}

/** `largest` or `smallest`. */
export interface Choose extends Measure {
  kind: 'choose';
  order: 'largest' | 'smallest';
}

/** The few kinds of test that all the test functions of the catalogue come down to. */
export type Test =
  | Comparison
  | Selection
  | HostTest
  | { kind: 'command'; command: string; negated: boolean }
  | { kind: 'flag'; field: string; wanted: boolean }
  | { kind: 'changed'; field?: string }
  | { kind: 'for'; seconds: number }
  | Average
  | Choose
  | { kind: 'member'; patterns: Pattern[] }
  | { kind: 'strikes' | 'count'; operator: Operator; count: number; seconds: number; acrossFleet?: true }
  | { kind: 'fullin'; operator: Operator; seconds: number; field?: 'inodes' }
  | During
  | { kind: 'mode'; modes: ModeBits[] }
  | { kind: 'match'; patterns: Pattern[] };
