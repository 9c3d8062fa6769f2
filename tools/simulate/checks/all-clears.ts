import type { Notice } from '@sysranger/actions';
import { parseDuration, type Rule } from '@sysranger/grammar';
import { describeRule, type Judge, type Violation, violation } from './judge.ts';
import type { RuleTruth } from './rule-truth.ts';
import { SLACK_MS } from './test-truth.ts';

/** Durations are given in at most two units, so a long one is rounded to whole minutes. */
const roundingOf = (duration: number): number => SLACK_MS + (duration >= 3600_000 ? 60_000 : 0);

function whyUntrue(
  truth: RuleTruth,
  rule: Rule,
  notice: Notice,
  look: number,
  isEdited: boolean,
): [string, string] | undefined {
  const { instance: name, text } = notice;
  if (truth.existsThroughout(name, look) && !truth.paths(rule, name, look, 'still holds').canFail)
    return ['an all-clear is untrue', 'nothing has ended'];

  const [, stated] = /lasted (\w+)\./.exec(text) ?? [];
  const lasted = (parseDuration(stated ?? '') ?? Number.NaN) * 1000;
  if (Number.isNaN(lasted) || isEdited || truth.namesAt(look).length === 0) return undefined;
  const timer = rule.body.kind === 'sequence' ? rule.tests.find(({ test }) => test.kind === 'for')?.test : undefined;
  if (timer?.kind === 'for' && lasted < timer.seconds * 1000 - SLACK_MS)
    return ["an all-clear's duration is untrue", `the fault had lasted ${timer.seconds}s before anyone was told`];
  const first = truth.looks.findIndex((_, index) => truth.paths(rule, name, index, 'still holds').canPass);
  const longest = (truth.looks[look]?.to ?? 0) - (truth.looks[first]?.from ?? 0);
  if (first >= 0 && longest >= 0 && lasted > longest + roundingOf(lasted))
    return ["an all-clear's duration is untrue", `it was first seen ${Math.round(longest / 1000)}s before`];
  return undefined;
}

/** "Resolved" must mean that the rule's own tests had stopped passing. An event, such as a change, has no all-clear. */
export function checkAllClears(judge: Judge): Violation[] {
  const { transcript } = judge.run;
  return transcript.notices.flatMap(({ at, notice }) => {
    const alert = transcript.alerts.get(notice.alert);
    const place = alert && judge.placeOf(alert.rule);
    if (!place || !notice.subject.startsWith('Resolved')) return [];
    const objections = judge.versionsBetween(judge.runningTimeBefore(at, 150_000), at).map((rules) => {
      const rule = judge.ruleAt(rules, place) as Rule;
      const truth = judge.truthOf(rules, notice.host, rule.collector);
      const look = truth.looks.findLastIndex(({ stamp, to }) => stamp === notice.at && to <= at);
      const [check, why] = (look >= 0 && whyUntrue(truth, rule, notice, look, judge.has('edit'))) || [];
      return check && violation(check, at, `it says "${notice.text}" of ${describeRule(rule)}, but ${why}`);
    });
    return objections.every(Boolean) ? objections[0] || [] : [];
  });
}
