import type { Unit } from '@sysranger/protocol';

export type Operator = 'gt' | 'ge' | 'lt' | 'le' | 'eq' | 'ne';

/** Each part that is present must hold. `window` is in seconds. */
export interface Threshold {
  level?: number;
  growth?: number;
  window?: number;
}

export interface Pattern {
  text: string;
  negated: boolean;
}

export type PatternSyntax = 'regex' | 'search' | 'glob' | 'literal';

export interface Comparison {
  kind: 'compare';
  from: 'instance' | 'facts';
  field: string;
  unit: Unit;
  operator: Operator;
  thresholds: Threshold[];
}

/** A pattern that is a number is held against `idField`, where there is one. */
export interface Selection {
  kind: 'select';
  field: string;
  idField?: string;
  syntax: PatternSyntax;
  patterns: Pattern[];
}

/** Days count from Sunday, 0, and hours are in minutes after midnight. Hours that end before they begin pass midnight. */
export interface During {
  kind: 'during';
  days: number[];
  hours: [from: number, to: number][];
}

/** The bits under the mask are these. */
export interface ModeBits {
  mask: number;
  bits: number;
  negated: boolean;
}

/** The few kinds of test that all the test functions of the catalogue come down to. */
export type Test =
  | Comparison
  | Selection
  | { kind: 'host' | 'arch' | 'option'; patterns: Pattern[] }
  | { kind: 'command'; command: string; negated: boolean }
  | { kind: 'flag'; field: string; wanted: boolean }
  | { kind: 'changed' }
  | { kind: 'for'; seconds: number }
  | { kind: 'strikes'; operator: Operator; count: number; seconds: number }
  | { kind: 'fullin'; operator: Operator; seconds: number }
  | During
  | { kind: 'mode'; modes: ModeBits[] }
  | { kind: 'match'; patterns: Pattern[] };
