import { nearest, type Report } from '../../parse/diagnostics.ts';
import type { Program } from '../../program/program.ts';
import type { WrittenRule } from '../check-logic.ts';
import { questionTests } from './impossible.ts';
import { questionKills, questionOrderOfCalls } from './order.ts';
import { questionPatterns } from './patterns.ts';
import { questionBranches, questionOrderOfRules } from './unreachable.ts';

/** A rule with more calls than this is not written by hand, and comparing them all with each other would be slow. */
const MAX_CALLS = 100;

/** A recipient that is no contact is taken for a local user, so a misspelt contact's notices go nowhere. */
function questionRecipients({ rule, calls }: WrittenRule, { contacts }: Program, report: Report): void {
  for (const [place, { action }] of rule.actions.entries()) {
    for (const given of 'to' in action ? (calls.action[place]?.args.slice(-action.to.length) ?? []) : []) {
      const name = given.text.toLowerCase();
      const meant = /[@$]/.test(name) || contacts.has(name) ? undefined : nearest(name, [...contacts.keys()]);
      if (meant)
        report.warn(
          given,
          `there is no contact ${given.text}, so this goes to a local user of that name`,
          `Did you mean ${meant}? If you mean the user, write ${given.text}@localhost.`,
        );
    }
  }
}

/** Warns of rules that are valid, but can never fire, be reached or be delivered, or that do more than was meant. */
export function questionRules(rules: WrittenRule[], program: Program, report: Report): void {
  const above = new Map<string, WrittenRule[]>();
  for (const written of rules) {
    const { rule, calls, whole } = written;
    if (!whole || rule.tests.length + rule.actions.length > MAX_CALLS) continue;
    const earlier = above.get(rule.ruleset) ?? [];
    questionPatterns({ tests: rule.tests, calls: calls.test, kind: rule.kind }, report);
    questionTests(written, program, report);
    questionOrderOfCalls(written, report);
    questionKills(written, program, report);
    questionBranches(written, report);
    questionRecipients(written, program, report);
    questionOrderOfRules(written, earlier, report);
    earlier.push(written);
    above.set(rule.ruleset, earlier);
  }
}
