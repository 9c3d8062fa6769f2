import type { Logic, Rule, Program as Rules, Step, Test } from '@sysranger/grammar';
import type { Run } from '../play.ts';
import type { Look } from '../transcript.ts';
import {
  compare,
  EITHER,
  isYoungerThan,
  longestGap,
  type Outcomes,
  PASSES,
  rangeIn,
  SLACK_MS,
  type Subject,
  testOutcomes,
} from './test-truth.ts';
import type { Truth } from './truth.ts';

/** A snapshot that took longer than this would be too old to act on. */
const LONGEST_LOOK_MS = 65_000;
const NOTICES = new Set(['mail', 'page', 'log', 'tell', 'mcons']);

/**
 * The question that is asked of a rule. `at best`: can it have reached a call, if its repairs may fail? `as chosen`:
 * does it end its ruleset, for which repairs are taken to work? `still holds`: is its fault there, however long that has
 * lasted and whenever it began? `in the end`: what must it do once the monitor has been left alone?
 */
export type Question = 'at best' | 'as chosen' | 'still holds' | 'in the end';

/** Calls are named as "test 2" or "action 0". */
export interface Paths extends Outcomes {
  canReach: Set<string>;
  mustReach: Set<string>;
}

function follow(body: Step, outcomesOf: (kind: 'test' | 'action', place: number) => Outcomes): Paths {
  const canReach = new Set<string>();
  const mustReach = new Set<string>();
  function visit(step: Step, isSure: boolean): Outcomes {
    if (!('steps' in step)) {
      canReach.add(`${step.kind} ${step.place}`);
      if (isSure) mustReach.add(`${step.kind} ${step.place}`);
      return outcomesOf(step.kind, step.place);
    }
    const [goesOn, stops] =
      step.kind === 'choice' ? (['canFail', 'canPass'] as const) : (['canPass', 'canFail'] as const);
    const outcomes = { ...EITHER, [stops]: false };
    for (const inner of step.steps) {
      if (!outcomes[goesOn]) break;
      const result = visit(inner, isSure && !outcomes[stops]);
      outcomes[stops] ||= result[stops];
      outcomes[goesOn] = result[goesOn];
    }
    return step.kind === 'optional' ? PASSES : outcomes;
  }
  return { ...visit(body, true), canReach, mustReach };
}

const isEvent = (test: Test): boolean =>
  test.kind === 'changed' || test.kind === 'match' || (test.kind === 'compare' && test.field === 'oomkills');

/** How far back a test looks, in seconds. */
function memoryOf(test: Test): number {
  if (test.kind === 'compare')
    return Math.max(...test.thresholds.map(({ growth, window = 1 }) => (growth ? window : 0)));
  return 'seconds' in test ? test.seconds : 0;
}

/** What one collector's rules truly call for on one host, at each of the given looks. It does not use the evaluator. */
export class RuleTruth {
  readonly period: number;
  readonly truth: Truth;
  private readonly known = new Map<Logic, Map<string, Paths>>();

  constructor(
    private readonly run: Run,
    readonly rules: Rules,
    host: string,
    readonly collector: string,
    readonly looks: Look[] = run.transcript.looksOf(host, collector),
  ) {
    const own = rules.rulesets.filter((ruleset) => ruleset.collector === collector);
    this.period = 1000 * Math.min(...own.map(({ every }) => every ?? rules.settings.every));
    this.truth = run.truths.get(host) as Truth;
  }

  subject(name: string, index: number): Subject {
    const { from, to } = this.looks[index] as Look;
    const look = { from: Math.max(from, to - LONGEST_LOOK_MS), to };
    const { truth, collector, period } = this;
    return {
      story: this.run.story,
      truth,
      collector,
      period,
      name,
      look,
      previous: this.looks[index - 1]?.from ?? from,
    };
  }

  namesAt(index: number): string[] {
    const { from, to } = this.subject('', index).look;
    return this.truth.namesBetween(this.collector, from, to);
  }

  existsThroughout(name: string, index: number): boolean {
    const { from, to } = this.looks[index] as Look;
    return this.truth.between(from, to).every(({ instances }) => instances[this.collector]?.has(name));
  }

  paths(rule: Logic, name: string, index: number, question: Question): Paths {
    const known = this.known.get(rule) ?? new Map<string, Paths>();
    this.known.set(rule, known);
    const key = `${name} ${index} ${question}`;
    const repairs = question === 'at best' || question === 'in the end' ? EITHER : PASSES;
    const paths =
      known.get(key) ??
      follow(rule.body, (kind, place) => {
        if (kind === 'test') return this.outcomes(rule, place, name, index, question);
        return NOTICES.has(rule.actions[place]?.action.kind ?? '') ? PASSES : repairs;
      });
    known.set(key, paths);
    return paths;
  }

  /** The rules that are tried before this one, and that end the ruleset if they succeed. */
  above(rule: Rule): Rule[] {
    const { rules = [] } = this.rules.rulesets.find(({ name }) => name === rule.ruleset) ?? {};
    return rules.slice(0, rules.indexOf(rule)).filter(({ continues }) => !continues);
  }

  /** Whether no rule above can have ended the ruleset for this instance. */
  isSurelyTried(rule: Rule, name: string, index: number): boolean {
    return this.above(rule).every((other) => !this.paths(other, name, index, 'still holds').canPass);
  }

  /** Whether `Protect` covers a process. The looks must be of the process collector, or of the moment of a repair. */
  protection(pid: string, index: number): Outcomes {
    const each = this.rules.protect.map((block) => this.paths(block, pid, index, 'as chosen'));
    return {
      canPass: pid === '1' || each.some(({ canPass }) => canPass),
      canFail: each.every(({ canFail }) => canFail),
    };
  }

  private outcomes(rule: Logic, place: number, name: string, index: number, question: Question): Outcomes {
    const { test, negated } = rule.tests[place] as Logic['tests'][number];
    const subject = this.subject(name, index);
    const isTimer = test.kind === 'for' || test.kind === 'count' || test.kind === 'strikes';
    if (question === 'still holds' && (isTimer || isEvent(test))) return negated ? EITHER : PASSES;
    if (question === 'in the end' && memoryOf(test) > (this.run.story.endsAt - this.run.story.calmAt) / 2)
      return EITHER;
    if (question === 'in the end' && (test.kind === 'for' || (test.kind === 'count' && test.count <= 3))) return PASSES;
    if (isTimer || test.kind === 'choose') {
      const isAsked = question === 'at best' && !negated;
      return { canPass: !isAsked || this.canHavePassed(rule as Rule, place, subject, index), canFail: true };
    }
    if (test.kind === 'average' && question === 'at best' && isYoungerThan(test.seconds, subject))
      return { canPass: false, canFail: true };
    const { canPass, canFail } = testOutcomes(test, subject);
    const outcomes = negated ? { canPass: canFail, canFail: canPass } : { canPass, canFail };
    // A rule that has an action holds nothing while it waits for earlier values. Only an exemption does.
    const mayWait = question === 'as chosen' && rule.actions.length > 0 && memoryOf(test) > 0;
    return mayWait ? { ...outcomes, canFail: true } : outcomes;
  }

  private canHavePassed(rule: Rule, place: number, subject: Subject, index: number): boolean {
    const test = rule.tests[place]?.test as Test;
    const { name, look } = subject;
    const reached = (earlier: number): boolean =>
      this.namesAt(earlier).includes(name) && this.paths(rule, name, earlier, 'at best').canReach.has(`test ${place}`);
    const earlier = this.looks.slice(0, index).map(({ to }, number) => ({ to, number }));
    switch (test.kind) {
      case 'for': {
        let since = look.to;
        for (const { to, number } of earlier.reverse()) {
          if (
            to < this.lastEdit(rule, place) ||
            since - to > longestGap(this) ||
            look.to - since >= test.seconds * 1000
          )
            break;
          if (reached(number)) since = to;
        }
        return look.to - since >= test.seconds * 1000 - SLACK_MS;
      }
      case 'count': {
        if (rule.tests.some((other) => other.test.kind === 'match')) return true;
        const recent = earlier.filter(({ to }) => look.to - to <= test.seconds * 1000 + SLACK_MS);
        return this.canCountTo(test, 1 + recent.filter(({ number }) => reached(number)).length);
      }
      case 'strikes':
        // `checkFleetStrikes` judges those.
        if (test.acrossFleet) return true;
        return this.canCountTo(test, this.episodes(rule, this.ownerOf(name, index), index));
      case 'choose':
        return !this.namesAt(index).some(
          (other) => other !== name && this.comesFirst(rule, place, other, subject, index),
        );
      default:
        return true;
    }
  }

  /** When the tests before a timer took the form that they have in these rules. */
  private lastEdit(rule: Rule, place: number): number {
    const index = this.rules.rulesets.find(({ name }) => name === rule.ruleset)?.rules.indexOf(rule) ?? 0;
    const testsOf = (one?: Rule): string => String(one?.tests.slice(0, place).map(({ source }) => source));
    const isSame = ({ rulesets }: Rules): boolean =>
      testsOf(rulesets.find(({ name }) => name === rule.ruleset)?.rules[index]) === testsOf(rule);
    const written = this.run.versions.find(({ rules }) => isSame(rules))?.from ?? 0;
    // In a fleet, snapshots that were waiting are evaluated by the new rules.
    return this.run.story.isFleet ? 0 : written - SLACK_MS;
  }

  private canCountTo({ operator, count }: Extract<Test, { count: number }>, most: number): boolean {
    return Array.from({ length: most }, (_, less) => most - less).some((seen) => compare(operator, seen, count));
  }

  private ownerOf(name: string, index: number): unknown {
    const { from, to } = this.subject(name, index).look;
    return this.truth.between(from, to).flatMap(({ instances }) => instances[this.collector]?.get(name)?.user ?? [])[0];
  }

  /** The most separate times that a user can have offended in a rule's ruleset, up to and including this look. */
  private episodes({ ruleset }: Rule, user: unknown, last: number): number {
    const { rules = [] } = this.rules.rulesets.find(({ name }) => name === ruleset) ?? {};
    const calls = rules.flatMap((rule) =>
      rule.tests.flatMap(({ test }, place) => (test.kind === 'strikes' ? { rule, call: `test ${place}` } : [])),
    );
    // An edit can turn an offence into none, and back.
    let episodes = this.run.story.events.filter(({ kind }) => kind === 'edit').length * 1000;
    let isOffending = false;
    for (let index = 0; index <= last; index++) {
      const names = this.namesAt(index).filter((name) => this.ownerOf(name, index) === user);
      const canOffend = (name: string): boolean =>
        index === last || calls.some(({ rule, call }) => this.paths(rule, name, index, 'at best').canReach.has(call));
      const mustOffend = (name: string): boolean => {
        const [{ rule, call }] = calls as [(typeof calls)[number]];
        const isTried = this.existsThroughout(name, index) && this.isSurelyTried(rule, name, index);
        return isTried && this.paths(rule, name, index, 'still holds').mustReach.has(call);
      };
      if (!isOffending && names.some(canOffend)) {
        episodes++;
        isOffending = true;
      } else if (!names.some(mustOffend)) isOffending = false;
    }
    return episodes;
  }

  /** Whether `largest` surely had to choose this other instance before the subject. */
  private comesFirst(rule: Rule, place: number, other: string, subject: Subject, index: number): boolean {
    const test = rule.tests[place]?.test;
    if (test?.kind !== 'choose' || test.order !== 'largest' || !this.existsThroughout(other, index)) return false;
    // The manual says that an instance whose measure is unknown takes no part.
    if (this.truth.host.has('the largest size', subject.look.from, subject.look.to)) return false;
    if (this.collector === 'process' && this.protection(other, index).canPass) return false;
    const isLarger = rangeIn(test, this.subject(other, index))[0] > rangeIn(test, subject)[1];
    const reaches = this.paths(rule, other, index, 'as chosen').mustReach.has(`test ${place}`);
    return isLarger && reaches && this.isSurelyTried(rule, other, index);
  }
}
