import { hasProcesses, listsProcesses } from '@sysranger/protocol';
import { isRepair } from '../../catalogue/repairs.ts';
import type { Report } from '../../parse/diagnostics.ts';
import type { Program, Step } from '../../program/program.ts';
import { type Condition, conditionsIn, leavesOf } from '../../program/steps.ts';
import type { Test } from '../../program/test-kinds.ts';
import { traitsOf } from '../../program/test-traits.ts';
import { reachesAction } from '../../program/walk.ts';
import { isNarrow } from '../broad-kills.ts';
import type { WrittenRule } from '../check-logic.ts';
import { canAllPass } from './ranges.ts';
import { isAboutHealth, visitSteps } from './steps.ts';

const allConditions = ({ rule }: WrittenRule, steps: Step[]): Condition[] =>
  conditionsIn(rule, steps.flatMap(leavesOf));

/** Finds actions and timers that stand before the test that they were meant to follow. */
export function questionOrderOfCalls(written: WrittenRule, report: Report): void {
  const { rule, calls } = written;
  visitSteps(rule.body, (step, before, after) => {
    if ('steps' in step) return;
    const call = calls[step.kind][step.place];
    const [next] = allConditions(written, after).filter(({ test }) => !traitsOf(test).isTimer && isAboutHealth(test));
    const isUnconditional = !allConditions(written, before).some(({ test }) => isAboutHealth(test));
    if (!call) return;
    const source = report.source(call);
    if (step.kind === 'test') {
      const { test, negated } = rule.tests[step.place] ?? {};
      if (
        test &&
        traitsOf(test).isTimer &&
        !negated &&
        isUnconditional &&
        next &&
        !after.slice(0, 1).some(reachesAction)
      )
        report.warn(
          call,
          `nothing is tested before ${source}, so a single snapshot with ${next.source} is enough`,
          `Write ${next.source} ${source}.`,
        );
      return;
    }
    const [trailing] = after.some(reachesAction) ? [] : allConditions(written, after);
    const late =
      trailing ?? (isUnconditional && isRepair(rule.actions[step.place]?.action ?? { kind: '' }) ? next : undefined);
    if (late) report.warn(call, `${source} happens before ${late.source} is tested`, `Write ${late.source} ${source}.`);
  });
}

const namesProgram = (test: Test): boolean =>
  test.kind === 'select' &&
  ['name', 'exe', 'cmd', 'cgroup', 'parent'].includes(test.field) &&
  test.patterns.some(({ negated }) => !negated) &&
  isNarrow(test);

/** Finds kills that reach far more processes than was meant, or than `killlimit` allows. */
export function questionKills(written: WrittenRule, { settings }: Program, report: Report): void {
  const { rule, calls } = written;
  if (!hasProcesses(rule.kind)) return;
  visitSteps(rule.body, (step, before) => {
    const [action, call] = step.kind === 'action' ? [rule.actions[step.place]?.action, calls.action[step.place]] : [];
    if (!call || (action?.kind !== 'kill' && action?.kind !== 'signal') || action.target || action.largest) return;
    const tests = allConditions(written, before).filter(({ negated }) => !negated);
    const ofHost = tests.find(({ test }) => 'from' in test && test.from === 'facts' && isAboutHealth(test));
    const isOwn = ({ test }: Condition): boolean =>
      namesProgram(test) ||
      (isAboutHealth(test) && !traitsOf(test).isTimer && !('from' in test && test.from === 'facts'));
    if (ofHost && !tests.some(isOwn)) {
      const one = listsProcesses(rule.kind) ? 'largest(size) kill' : 'largest(size) kill(largest size)';
      report.warn(
        calls.test[ofHost.place] ?? call,
        `${ofHost.source} is about the whole host, so this reaches every ${rule.kind} that the rule selects`,
        `To test each one's own use, write size(gt,…) or cpu(gt,…). To end only one, write ${one}, after a floor such as size(gt,1G).`,
      );
    }
    const { count } = settings.killlimit;
    const tooMany = conditionsIn(rule, before).find(
      ({ test, negated }) =>
        !negated && test.kind === 'compare' && test.field === 'number' && !canAllPass([test], [0, count]),
    );
    if (tooMany)
      report.warn(
        call,
        `with ${tooMany.source}, this is always over killlimit's ${count} processes, and so signals none`,
        'Raise killlimit in config, or write kill(largest size), or throttle(tasks=…).',
      );
  });
}
