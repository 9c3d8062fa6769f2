import type { Rule, Program as Rules } from '@sysranger/grammar';
import type { MeantSilence, Run } from '../play.ts';
import type { Remark } from '../story/format.ts';
import { hostName } from '../story/story.ts';
import { RuleTruth } from './rule-truth.ts';

/** A broken promise. `check` names its kind, which shrinking a story must keep. Its time is in seconds. */
export interface Violation extends Remark {
  check: string;
}

export const violation = (check: string, at: number, text: string): Violation => ({ check, at: at / 1000, text });

/** What the checks need to know of a run that has ended. */
export class Judge {
  private readonly truths = new Map<Rules, Map<string, RuleTruth>>();

  constructor(readonly run: Run) {}

  truthOf(rules: Rules, host: string, collector: string): RuleTruth {
    const known = this.truths.get(rules) ?? new Map<string, RuleTruth>();
    const truth = known.get(`${host} ${collector}`) ?? new RuleTruth(this.run, rules, host, collector);
    this.truths.set(rules, known.set(`${host} ${collector}`, truth));
    return truth;
  }

  /** The time that lies so long before `at`, not counting the time in which a service was held up. */
  runningTimeBefore(at: number, duration: number): number {
    let from = at - duration;
    for (const outage of this.run.outages.toSorted((a, b) => b.until - a.until))
      if (outage.from < at && outage.until > from) from -= Math.min(at, outage.until) - outage.from;
    return from;
  }

  /** The versions of the rules that some service can have had at some moment of this time. */
  versionsBetween(from: number, to: number): Rules[] {
    const { versions } = this.run;
    const since = this.runningTimeBefore(from, 30_000);
    return versions.flatMap((one, index) =>
      one.from <= to && (versions[index + 1]?.from ?? to) >= since ? one.rules : [],
    );
  }

  /** Edits change rules, but never add or remove one. So its ruleset and number tell a rule in every version. */
  placeOf(id: string): [ruleset: string, index: number] | undefined {
    for (const { name, rules } of this.run.versions.flatMap((version) => version.rules.rulesets)) {
      const index = rules.findIndex((rule) => rule.id === id);
      if (index >= 0) return [name, index];
    }
    return undefined;
  }

  ruleAt(rules: Rules, [ruleset, index]: [string, number]): Rule | undefined {
    return rules.rulesets.find(({ name }) => name === ruleset)?.rules[index];
  }

  /** The silences that cover a rule, for an instance or the target of a repair that has one of these names. */
  silencesOf(rule: Rule, names: unknown[]): MeantSilence[] {
    const place = String(this.placeOf(rule.id));
    return this.run.silences.filter((one) => (one.rule ? String(one.rule) === place : names.includes(one.instance)));
  }

  wasCutOff(host: string, at: number): boolean {
    return this.run.story.events.some(
      (event) =>
        event.kind === 'bus is lost' &&
        hostName(event.host) === host &&
        at >= event.at * 1000 - 100 &&
        at <= (event.at + event.lasts) * 1000,
    );
  }

  has(...kinds: string[]): boolean {
    return this.run.story.events.some(({ kind }) => kinds.includes(kind));
  }
}

export const describeRule = ({ tests, actions }: Rule): string =>
  `{ ${[...tests, ...actions].map(({ source }) => source).join(' ')} }`;
