import { type Average, type Choose, type Comparison, holds, type Operator, type Test } from '@sysranger/grammar';
import {
  descriptionOf,
  type Field,
  factsSchema,
  findField,
  hasProcesses,
  printable,
  type Reading,
  schemaOf,
} from '@sysranger/protocol';
import { type ActionContext, formatValue } from './action-context.ts';
import { durationInWords, inWords, type Notation, periodInWords } from './quantities.ts';

/** What one test of a rule found, in words. */
export interface Finding {
  /** It is about the host, and not about the rule's instance. */
  ofHost?: boolean;
  /** What is said of it: "is 93% full". It begins with "is" or "has", which `conjugate` adapts. */
  phrase: string;
  /** Why that is so, as a service's error. */
  cause?: string;
  /** "The limit is 90%." */
  limit?: string;
  /** For an average: the time that it covers, as "10 minutes". */
  period?: string;
  /** For `largest` and `smallest`, which pick an instance but find no fault. */
  isChoice?: boolean;
  measured?: { value: number; level?: number; notation: Notation; reading: Reading };
  topBy?: Field['topBy'];
}

interface PassedTest {
  test: Test;
  negated?: boolean;
  reading: Reading;
}

const OPPOSITE: Record<Operator, Operator> = { gt: 'le', ge: 'lt', lt: 'ge', le: 'gt', eq: 'ne', ne: 'eq' };

/** The selections that say whom a rule is for. Any other, such as `state(Z)`, says what is wrong. */
const IDENTIFYING_FIELDS = new Set(['name', 'user', 'group', 'cmd', 'exe', 'cgroup', 'parent', 'type', 'device']);

function passedTests({ rule, plan, tested }: ActionContext): PassedTest[] {
  return tested.flatMap((place) => {
    const call = rule.tests[place];
    const reading = plan.readings[place];
    return call && reading?.result === 'passed' ? { ...call, reading } : [];
  });
}

/** The limit that the value has crossed. Of several thresholds, it is the first one that it meets. */
function limitOf(
  test: Comparison | Average,
  negated: boolean,
  { value, growth }: Reading,
  notation: Notation,
): { sentence?: string; level?: number; growth?: string } {
  const met = test.thresholds.find(
    (one) =>
      (one.level === undefined || holds[test.operator](value ?? Number.NaN, one.level)) &&
      (one.growth === undefined || (growth ?? 0) >= one.growth),
  );
  const { level, growth: most, window } = (negated ? undefined : met) ?? test.thresholds[0] ?? {};
  const operator = negated ? OPPOSITE[test.operator] : test.operator;
  const start = {
    gt: 'The limit is',
    ge: 'The limit is',
    lt: 'The minimum is',
    le: 'The minimum is',
    ne: 'It should be',
    eq: '',
  }[operator];
  const bound = level === undefined || !start ? undefined : `${start} ${inWords(notation, level)}`;
  if (most === undefined || negated) return { level, sentence: bound && `${bound}.` };
  const span = window ? `within ${durationInWords(window)}` : 'between two checks';
  const rise = `${inWords(notation, most)} ${span}`;
  return {
    level,
    sentence: bound ? `${bound}, if it also rises by ${rise}.` : `The limit is a rise of ${rise}.`,
    growth: growth ? `, up ${inWords(notation, growth)} ${window ? span : 'since the last check'}` : undefined,
  };
}

/** Says "just over 4" where rounding would give the value and its limit the same figure. */
function figureOf(notation: Notation, value: number, level: number = value): string {
  const figure = inWords(notation, value);
  return value !== level && figure === inWords(notation, level)
    ? `just ${value > level ? 'over' : 'under'} ${figure}`
    : figure;
}

function measureFinding(
  test: Comparison | Average | Choose,
  { negated = false, reading }: PassedTest,
  { rule, spared }: ActionContext,
): Finding | undefined {
  const { value } = reading;
  const field = findField(test.from === 'facts' ? factsSchema : schemaOf(rule.kind), test.field);
  if (value === null || field?.kind === 'id') return undefined;
  const template = field?.phrase ?? `has a value of {} for ${printable(test.field)}`;
  const notation = (/\{(\w+)\}/.exec(template)?.[1] ?? test.unit) as Notation;
  const { level, sentence, growth = '' } = test.kind === 'choose' ? {} : limitOf(test, negated, reading, notation);
  const found = {
    ofHost: test.from === 'facts',
    topBy: field?.topBy,
    measured: { value, level, notation, reading },
  };
  const phrase = template.replace(/\{\w*\}/, figureOf(notation, value, level));
  if (test.kind === 'choose') {
    const isStated = rule.tests.some((other) => other.test.kind === 'compare' && other.test.field === test.field);
    const most = isStated ? 'is using more than any other' : `${phrase}, more than any other`;
    // Elsewhere a choice such as `smallest(age)` only says which file is meant, and the report names that anyway.
    const isBlame = test.order === 'largest' && hasProcesses(rule.kind) && template.startsWith('is using');
    if (isBlame && spared) return isStated ? undefined : { ...found, isChoice: true, phrase };
    return isBlame ? { ...found, isChoice: true, phrase: `${most} that this rule covers` } : undefined;
  }
  const { zeroMeans } = descriptionOf(rule.kind);
  if (test.kind === 'compare' && test.field === 'number' && value === 0 && zeroMeans)
    return { ...found, phrase: zeroMeans };
  if (test.kind === 'average')
    return { ...found, phrase: `${phrase} on average`, period: periodInWords(test.seconds), limit: sentence };
  return { ...found, phrase: phrase + growth, limit: sentence };
}

function findingOf(passed: PassedTest, context: ActionContext): Finding | undefined {
  const { rule, firing } = context;
  const { test, negated = false, reading } = passed;
  const stated = (field: string): Finding => ({
    phrase: `has "${formatValue('text', firing.values[field])}" as its ${printable(field)}`,
  });
  switch (test.kind) {
    case 'compare':
    case 'average':
    case 'choose':
      return measureFinding(test, passed, context);
    case 'flag': {
      const name = printable(test.field);
      const [ifTrue = '', ifFalse = ''] = (
        findField(schemaOf(rule.kind), test.field)?.phrase ?? `has ${name} set|has ${name} unset`
      ).split('|');
      return { phrase: test.wanted === negated ? ifFalse : ifTrue };
    }
    case 'changed':
      if (negated) return { phrase: 'has not changed' };
      return { phrase: test.field ? `has a new ${printable(test.field)}` : 'has changed' };
    case 'match': {
      const count = reading.value ?? 0;
      return { phrase: count === 1 ? 'has a new line that matches' : `has ${count || 'no'} new lines that match` };
    }
    case 'fullin': {
      if (reading.value === null || negated) return undefined;
      const phrase = `is due to ${test.field ? 'run out of inodes' : 'be full'} in ${durationInWords(reading.value)} at the present rate`;
      const measured = test.field ? undefined : firing.values.free;
      return {
        phrase,
        limit: `The warning comes at ${durationInWords(test.seconds)}.`,
        ...(typeof measured === 'number' && {
          measured: { value: measured, notation: 'size', reading },
        }),
      };
    }
    case 'mode':
      return stated('mode');
    case 'select':
      return IDENTIFYING_FIELDS.has(test.field) ? undefined : stated(test.field);
    case 'command':
      return {
        ofHost: true,
        phrase: `has ${test.negated === negated ? 'passed' : 'failed'} the test "${printable(test.command)}"`,
      };
    default:
      return undefined;
  }
}

/** What the tests that passed have found: first of the host, and then of the instance. */
export function findingsOf(context: ActionContext): Finding[] {
  const findings = passedTests(context).flatMap((passed) => findingOf(passed, context) ?? []);
  const { error } = context.firing.values;
  const first = findings.find(({ ofHost }) => !ofHost);
  if (first && error) first.cause = printable(String(error));
  return findings.toSorted((a, b) => Number(b.ofHost ?? false) - Number(a.ofHost ?? false));
}

/** The finding for a subject line: the last that finds fault with the instance, or else the first. */
export function mainFinding(findings: Finding[]): Finding | undefined {
  return findings.findLast(({ ofHost, isChoice }) => !ofHost && !isChoice) ?? findings.at(0);
}

/** Sentences that say how long the fault has lasted, or how often it has happened. */
export function persistenceOf(context: ActionContext): string[] {
  const tests = passedTests(context);
  // Each later `for` of an escalation counts from when the one before it passed.
  const firstTimer = tests.find(({ test }) => test.kind === 'for')?.test;
  const all = tests.flatMap(({ test, negated, reading: { value } }) => {
    if (negated || value === null) return [];
    if (test === firstTimer) return `This has gone on for ${durationInWords(value)}.`;
    if (test.kind !== 'strikes' && test.kind !== 'count') return [];
    const where = test.acrossFleet ? ', on this host or others' : '';
    return `This has happened ${inWords('times', value)} in the last ${periodInWords(test.seconds)}${where}.`;
  });
  return [...new Set(all)];
}
