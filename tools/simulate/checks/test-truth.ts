import type {
  Average,
  Comparison,
  During,
  Measure,
  Operator,
  Pattern,
  Rule,
  Program as Rules,
  Test,
} from '@sysranger/grammar';
import { START } from '../kernel/kernel.ts';
import type { Story } from '../story/story.ts';
import type { Look } from '../transcript.ts';
import { FLAG_FILE, OPTIONS_FILE, type SimulatedHost, UPTIME } from '../world/host.ts';
import type { Fields, State, Truth } from './truth.ts';

// What the manual says of each test, worked out from the true states of a host. A snapshot takes time and a rate is
// measured over an interval, so the answer may be that a test could have gone either way. That is also the answer for
// whatever the world does not model, which keeps every check on the side of the monitor.

export interface Outcomes {
  canPass: boolean;
  canFail: boolean;
}

export const EITHER: Outcomes = { canPass: true, canFail: true };
export const PASSES: Outcomes = { canPass: true, canFail: false };
/** Timers fire a little late, and the first reading of a rate takes half a second. */
export const SLACK_MS = 1500;

export interface Subject {
  story: Story;
  truth: Truth;
  collector: string;
  name: string;
  /** The collector's period, in milliseconds. */
  period: number;
  look: Look;
  /** When the snapshot before this one was begun. */
  previous: number;
}

type Range = [least: number, most: number];

const outcomesOf = (results: boolean[]): Outcomes => ({
  canPass: results.includes(true),
  canFail: results.includes(false),
});
const rangeOf = (values: number[]): Range => [Math.min(...values), Math.max(...values)];
/** The longest time between two snapshots that the manual does not call a pause. */
export const longestGap = ({ period }: Pick<Subject, 'period'>): number => 3 * period + SLACK_MS;
const fieldsIn = (state: State, { collector, name }: Subject): Fields | undefined =>
  state.instances[collector]?.get(name);

export function compare(operator: Operator, value: number, level: number): boolean {
  const byOperator = { gt: value > level, ge: value >= level, lt: value < level, le: value <= level };
  return { ...byOperator, eq: value === level, ne: value !== level }[operator];
}

function compareRange(operator: Operator, [least, most]: Range, level: number): Outcomes {
  // The monitor rounds, so a value that is this near to the level may be taken for either side of it.
  const margin = least === most && Number.isInteger(least) ? 0 : Math.abs(level) / 100;
  const values = [least - margin, most + margin, ...(least <= level && level <= most ? [level] : [])];
  return outcomesOf(values.map((value) => compare(operator, value, level)));
}

function valueIn(state: State, { from, field, ratio }: Omit<Measure, 'unit'>, subject: Subject, at: number): number {
  if (ratio) return valueIn(state, ratio[0], subject, at) / valueIn(state, ratio[1], subject, at);
  if (field === 'uptime') return UPTIME + at / 1000;
  const process = subject.collector === 'process' ? state.processes.get(subject.name) : undefined;
  if (process && field === 'age') return (at - process.born) / 1000;
  if (process && field === 'time') return subject.truth.host.cpuTimeOf(process, at);
  return Number((from === 'facts' ? state.facts : fieldsIn(state, subject))?.[field] ?? Number.NaN);
}

/** All the values that a measure had in this time, while the instance existed. NaN stands for one that is not modelled. */
function valuesBetween(measure: Omit<Measure, 'unit'>, subject: Subject, from: number, to: number): number[] {
  const states = subject.truth.between(from, to);
  const values = states.flatMap((state, index) => {
    const ends = [Math.max(from, state.at), states[index + 1]?.at ?? to];
    return fieldsIn(state, subject) ? ends.map((at) => valueIn(state, measure, subject, at)) : [];
  });
  // A process that begins or ends between two snapshots has only a part of its CPU time counted.
  const memberships = new Set(
    states.map((state) => fieldsIn(state, subject)?.members ?? Boolean(fieldsIn(state, subject))),
  );
  if (measure.field === 'cpu' && memberships.size > 1) values.push(0);
  return values.length > 0 ? values : [Number.NaN];
}

/** What a snapshot may rightly show for a measure. */
export function rangeIn(measure: Omit<Measure, 'unit'>, subject: Subject): Range {
  const { look, previous } = subject;
  const from = measure.field === 'cpu' ? Math.max(previous, look.from - longestGap(subject)) : look.from;
  return rangeOf(valuesBetween(measure, subject, from, look.to));
}

function growthOutcomes(test: Comparison, subject: Subject, growth: number, window?: number): Outcomes {
  const { look, previous, period } = subject;
  const [least, most] = rangeIn(test, subject);
  if (window) {
    const start = look.from - window * 1000;
    const blur = window * 250 + longestGap(subject);
    const [, mostThen] = rangeOf(valuesBetween(test, subject, start - blur, start + blur));
    const [leastSince] = rangeOf(valuesBetween(test, subject, start - blur, look.to));
    return { canPass: most - leastSince >= growth, canFail: !(least - mostThen >= growth) };
  }
  // Growth is that of one period. After a pause, it is enough that one of the periods in the pause had so much.
  const step = period * 1.5 + SLACK_MS;
  const grewUpTo = (at: number): boolean => {
    const [before, after] = rangeOf(valuesBetween(test, subject, at - step, Math.min(at, look.to)));
    return after - before >= growth;
  };
  const changes = subject.truth.between(previous - longestGap(subject), look.to).map(({ at }) => at);
  const [, mostBefore] = rangeOf(valuesBetween(test, subject, previous, look.from - period + SLACK_MS));
  const isRegular = look.from - previous > period - SLACK_MS;
  return { canPass: changes.some(grewUpTo), canFail: !(isRegular && least - mostBefore >= growth) };
}

function comparisonOutcomes(test: Comparison, subject: Subject): Outcomes {
  const range = rangeIn(test, subject);
  if (range.some(Number.isNaN)) return EITHER;
  const each = test.thresholds.map(({ level, growth, window }): Outcomes => {
    const byLevel = level === undefined ? PASSES : compareRange(test.operator, range, level);
    const byGrowth = growth === undefined ? PASSES : growthOutcomes(test, subject, growth, window);
    return { canPass: byLevel.canPass && byGrowth.canPass, canFail: byLevel.canFail || byGrowth.canFail };
  });
  return { canPass: each.some(({ canPass }) => canPass), canFail: each.every(({ canFail }) => canFail) };
}

/** Whether the instance is too young to have a mean over this many seconds. */
export function isYoungerThan(seconds: number, subject: Subject): boolean {
  const start = subject.look.to - seconds * 1000;
  return !subject.truth
    .between(start - longestGap(subject), start + SLACK_MS)
    .some((state) => fieldsIn(state, subject));
}

function averageOutcomes(test: Average, subject: Subject): Outcomes {
  const { look, truth } = subject;
  const length = test.seconds * 1000;
  const start = look.to - length;
  const states = truth.between(start - longestGap(subject), look.to);
  const values = states.map((state) => (fieldsIn(state, subject) ? valueIn(state, test, subject, state.at) : 0));
  if (values.some(Number.isNaN) || isYoungerThan(test.seconds, subject)) return EITHER;
  let sum = 0;
  let swings = 0;
  for (const [index, state] of states.entries()) {
    const value = values[index] ?? 0;
    const before = states[index - 1];
    sum += value * Math.max(0, (states[index + 1]?.at ?? look.to) - (before ? Math.max(start, state.at) : start));
    if (!before) continue;
    const hasOtherMembers = fieldsIn(before, subject)?.members !== fieldsIn(state, subject)?.members;
    swings += Math.abs(value - (values[index - 1] ?? 0)) + (hasOtherMembers ? value : 0);
  }
  // The monitor cannot know when between two snapshots a value changed.
  const error = (swings * longestGap(subject)) / length + 0.01;
  const each = test.thresholds.map(({ level = 0 }) =>
    compareRange(test.operator, [sum / length - error, sum / length + error], level),
  );
  return { canPass: each.some(({ canPass }) => canPass), canFail: each.every(({ canFail }) => canFail) };
}

function matchesAny(patterns: Pattern[], values: string[], syntax: string): boolean {
  const sourceOf = (text: string): string => {
    const literal = text.replace(/[.*+?^$()[\]{}|\\]/g, '\\$&');
    return syntax === 'regex' ? text : syntax === 'glob' ? literal.replaceAll('\\*', '[^/]*') : literal;
  };
  const isMet = ({ text }: Pattern): boolean =>
    values.some((value) => new RegExp(`^(?:${sourceOf(text)})$`).test(value));
  const wanted = patterns.filter(({ negated }) => !negated);
  return (wanted.length === 0 || wanted.some(isMet)) && !patterns.filter(({ negated }) => negated).some(isMet);
}

/** Whether a rule's ruleset covers the host. Only `OPTIONS_FILE` gives a host any option. */
export function covers({ covers: tests = [] }: Rule, { settings }: Rules, host: SimulatedHost): boolean {
  const options = settings.optsfile === OPTIONS_FILE ? ['rack', `rack=${host.rack}`] : [];
  return tests.every(({ kind, patterns }) => matchesAny(patterns, kind === 'host' ? [host.name] : options, 'regex'));
}

function duringOutcomes({ days, hours }: During, { story, look }: Subject): Outcomes {
  if (story.events.some(({ kind }) => kind === 'clock steps')) return EITHER;
  const isWithin = (at: number): boolean => {
    const time = new Date(START + at);
    const minute = time.getUTCHours() * 60 + time.getUTCMinutes();
    const isInHours = ([from, to]: number[]): boolean => minute >= (from ?? 0) && minute < (to ?? 0);
    return (days.length === 0 || days.includes(time.getUTCDay())) && (hours.length === 0 || hours.some(isInHours));
  };
  return outcomesOf([look.from, look.to].map(isWithin));
}

/** Whether the field has ever had another value, or the file another content. */
function hasEverChanged(subject: Subject, field: string = 'content'): boolean {
  const values = subject.truth.between(0, subject.look.to).map((state) => fieldsIn(state, subject)?.[field]);
  return values.includes(undefined) || new Set(values).size > 1;
}

/** For any test but the timers and `largest`, which depend on the rest of their rule. `not` is left to the caller. */
export function testOutcomes(test: Test, subject: Subject): Outcomes {
  const { truth, look } = subject;
  const states = truth.between(look.from, look.to);
  const byField = (field: string, passes: (value: NonNullable<Fields[string]>) => boolean): Outcomes => {
    const values = states.filter((state) => fieldsIn(state, subject)).map((state) => fieldsIn(state, subject)?.[field]);
    const known = values.filter((value) => value !== undefined);
    return known.length === 0 || known.length < values.length ? EITHER : outcomesOf(known.map(passes));
  };
  switch (test.kind) {
    case 'compare':
      if (test.field === 'oomkills') return { canPass: hasEverChanged(subject, 'killed'), canFail: true };
      return comparisonOutcomes(test, subject);
    case 'average':
      return averageOutcomes(test, subject);
    case 'select':
      if (test.patterns.some(({ text }) => /^\d+$/.test(text))) return EITHER;
      return byField(test.field, (value) => matchesAny(test.patterns, [String(value)], test.syntax));
    case 'member':
      return byField('groups', (groups) => matchesAny(test.patterns, groups as string[], 'regex'));
    case 'host':
      return outcomesOf([matchesAny(test.patterns, [truth.host.name], 'regex')]);
    case 'flag':
      return byField(test.field, (value) => value === test.wanted);
    case 'command':
      if (!test.command.endsWith(FLAG_FILE)) return EITHER;
      return outcomesOf(states.map(({ hasFlagFile }) => hasFlagFile !== test.negated));
    case 'during':
      return duringOutcomes(test, subject);
    case 'changed':
      return { canPass: hasEverChanged(subject, test.field), canFail: true };
    case 'match':
      return { canPass: [...truth.host.errors.values()].some((at) => at <= look.to), canFail: true };
    case 'fullin':
      if (test.field || hasEverChanged(subject, 'free')) return EITHER;
      return outcomesOf([compare(test.operator, Number.POSITIVE_INFINITY, test.seconds)]);
    default:
      return EITHER;
  }
}
