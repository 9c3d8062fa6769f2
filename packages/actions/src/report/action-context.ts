import { isUnit, type RepairAction, type Rule, type Test, units } from '@sysranger/grammar';
import {
  type Field,
  type Firing,
  type Heading,
  listsProcesses,
  type Plan,
  printable,
  type Reading,
  type RepairResult,
  shorten,
} from '@sysranger/protocol';
import type { Alert } from '../model/alert.ts';
import type { Lines } from '../model/log-lines.ts';

const MAX_LINE_LENGTH = 500;

export interface FinishedRepair extends RepairResult {
  action: RepairAction;
  /** The call as it is written in the rule. */
  source: string;
  /** The rule went on as after a success. That includes a repair that was in effect already. */
  succeeded: boolean;
}

/** An instance that `largest` or `smallest` chose, and that a guard refused. This is a stored format. */
export interface Spared {
  key: string;
  /** Names it with its measure, and says why it was refused. It is not for ordinary users to read. */
  text: string;
}

/** A rule part-way through its plan, for one instance. */
export interface ActionContext {
  heading: Heading;
  alert: Alert;
  /** The alert has closed, and these are the actions after `recovered`. */
  isRecovery?: boolean;
  /** Another rule's `unless` names this one. */
  isCause?: boolean;
  firing: Firing;
  rule: Rule;
  plan: Plan;
  /** The indexes in `rule.tests` of the tests that have been run so far, in order. */
  tested: number[];
  repairs: FinishedRepair[];
  /** Those that came before this instance in the order of `largest` or `smallest`. */
  spared?: Spared[];
  /** Names something new that a repair has done, in place of `plan.change`. */
  change?: string;
}

export function formatValue(kind: Field['kind'], value: unknown): string {
  if (value === null || value === undefined) return 'unknown';
  if (typeof value === 'number' && (isUnit(kind) || kind === 'any'))
    return units[kind === 'any' ? 'count' : kind].format(value);
  if (typeof value !== 'object') return printable(String(value));
  return printable(
    Object.entries(value)
      .map(([key, one]) => (one === '' ? key : `${key}=${one}`))
      .join(' '),
  );
}

/** The reading of the last test of this kind that passed or, if none passed, of the last one that was run. */
export function lastReading({ rule, plan, tested }: ActionContext, kind: Test['kind']): Reading | undefined {
  const places = tested.filter((place) => rule.tests[place]?.test.kind === kind);
  return plan.readings[places.findLast((place) => plan.readings[place]?.result === 'passed') ?? places.at(-1) ?? -1];
}

/** The lines that the rule's `match` found, if it has one. */
export function matchedLines(context: ActionContext): Lines | undefined {
  const { text, value, result } = lastReading(context, 'match') ?? {};
  const lines = text?.split('\n');
  return lines && result === 'passed' ? { lines, count: value ?? lines.length } : undefined;
}

/** "process 4242 (httpd)", or "filesystem /var". */
export function describeInstance(collector: string, instance: string, name?: unknown): string {
  return printable(
    `${collector} ${instance}${listsProcesses(collector) && typeof name === 'string' ? ` (${name})` : ''}`,
  );
}

/** "larger", or "smaller" if the rule chooses by `smallest`. */
export function comparativeOf({ tests }: Rule): string {
  return tests.some(({ test }) => test.kind === 'choose' && test.order === 'smallest') ? 'smaller' : 'larger';
}

/** Each test that passed, with the value that it saw. Tests that only select a name or a host are left out. */
export function reasons({ rule, plan, tested, firing, spared }: ActionContext): string[] {
  return tested.flatMap((place) => {
    const { test, source } = rule.tests[place] ?? {};
    const { result, value = null, growth = null, text } = plan.readings[place] ?? {};
    if (
      !test ||
      !source ||
      result !== 'passed' ||
      test.kind === 'select' ||
      test.kind === 'host' ||
      test.kind === 'member'
    )
      return [];
    if (test.kind === 'flag' && firing.values.error) return [printable(`${source}: ${firing.values.error}`)];
    if (text) return [printable(`${source}: ${shorten(text.split('\n')[0] ?? '', MAX_LINE_LENGTH)}`)];
    if (value !== null && (test.kind === 'strikes' || test.kind === 'count' || test.kind === 'fullin'))
      return [`${printable(source)} at ${units[test.kind === 'fullin' ? 'duration' : 'count'].format(value)}`];
    if (value !== null && test.kind === 'choose' && spared)
      return [
        `${printable(source)} at ${units[test.unit].format(value)}, after a ${comparativeOf(rule)} one was spared`,
      ];
    if (value !== null && (test.kind === 'average' || test.kind === 'choose'))
      return [`${printable(source)} at ${units[test.unit].format(value)}`];
    if (test.kind !== 'compare' || value === null) return [printable(source)];
    const { format } = units[test.unit];
    const grew = growth !== null && growth > 0 && test.thresholds.some((threshold) => threshold.growth !== undefined);
    return [`${printable(source)} at ${format(value)}${grew ? `, up ${format(growth)}` : ''}`];
  });
}

/** Each repair so far with its result, in the words of the rule. */
export function repairResults({ repairs }: ActionContext): string[] {
  return repairs.map(({ source, succeeded, result, detail }) =>
    printable(`${source}: ${succeeded ? '' : `${result}, `}${detail || 'only a dryrun'}`),
  );
}
