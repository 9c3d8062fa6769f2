import { type Destination, describeDestination, type Notice } from '@sysranger/actions';
import { matchesRuleName, type Program, ruleTitle, type Scenario } from '@sysranger/grammar';
import { playScenario } from './play-scenario.ts';

/** A notice that a rule would send during one of the tests. */
export interface Preview extends Pick<Notice, 'rule' | 'subject' | 'text' | 'report'> {
  test: string;
  to: string;
  channel: string;
  urgent: boolean;
}

/** A preview shows what a `dryrun` rule will send once it is live, and each notice in full. */
function withNothingHeld(program: Program): Program {
  const rulesets = program.rulesets.map((ruleset) => ({
    ...ruleset,
    rules: ruleset.rules.map((rule) => ({ ...rule, dryrun: false })),
  }));
  return {
    ...program,
    rulesets,
    settings: { ...program.settings, groupwait: 0, ratelimit: { count: Number.MAX_SAFE_INTEGER, seconds: 1 } },
  };
}

/** The notices of a test. Those that differ only in their figures, as reminders do, are given once. */
export async function previewsOf(program: Program, scenario: Scenario, ruleName?: string): Promise<Preview[]> {
  const rules = program.rulesets.flatMap((ruleset) => ruleset.rules);
  const isWanted = ({ ruleset, rule: title }: Notice): boolean =>
    rules.some(
      (rule) => rule.ruleset === ruleset && ruleTitle(rule) === title && (!ruleName || matchesRuleName(ruleName, rule)),
    );
  const found = new Map<string, Preview>();
  const keep = ({ rule, subject, text, report }: Notice, destination: Destination): void => {
    const to = describeDestination(destination);
    const { channel, urgent } = destination;
    const key = JSON.stringify([rule, to, urgent, subject.replace(/[\d.]+/g, '')]);
    if (!found.has(key)) found.set(key, { test: scenario.name, rule, to, channel, urgent, subject, text, report });
  };
  await playScenario(withNothingHeld(program), scenario, () => {}, {
    onPretendedMessage({ notices }, destination) {
      for (const notice of notices.filter(isWanted)) keep(notice, destination);
    },
  });
  return [...found.values()];
}
