import { type Report, suggest } from '../parse/diagnostics.ts';
import { countsHosts } from '../program/counts.ts';
import { matchesRuleName, ruleTitle } from '../program/program.ts';
import { reachesAction } from '../program/walk.ts';
import type { WrittenRule } from './check-logic.ts';

/** Finds the rules that each `unless` names, once all rules are known, and refuses a cycle among them. */
export function resolveUnless(all: WrittenRule[], report: Report): void {
  const rules = all.map(({ rule }) => rule);
  const written = all.filter(({ unless }) => unless.length > 0).map(({ rule, unless }) => [rule, unless] as const);
  const byId = new Map(rules.map((rule) => [rule.id, rule]));
  for (const [rule, calls] of written) {
    rule.unless = calls.map(({ name, host, call }) => {
      const named = rules.filter((other) => matchesRuleName(name, other));
      // A whole ruleset stands for those of its rules that do something, and not for its exemptions.
      const causes = named.filter(
        (other) =>
          other.ruleset.toLowerCase() !== name.toLowerCase() ||
          other.label?.toLowerCase() === name.toLowerCase() ||
          other.actions.length > 0,
      );
      const known = new Set(rules.flatMap(({ ruleset, label }) => [...(label ? [label] : []), ruleset]));
      if (causes.length === 0) report.error(call, `there is no rule "${name}"`, suggest(name, [...known]));
      if (host !== undefined && causes.some(countsHosts))
        report.error(call, `${name} is a count, so unless looks at the host's own group`, 'Remove the host pattern.');
      for (const cause of causes) cause.opensAlert ||= !reachesAction(cause.body) || undefined;
      return { rules: causes.map(({ id }) => id), host };
    });
  }

  for (const [rule, calls] of written) {
    for (const [index, { call }] of calls.entries()) {
      const reached = new Set(rule.unless?.[index]?.rules);
      for (const id of reached)
        for (const next of byId.get(id)?.unless?.flatMap((one) => one.rules) ?? []) reached.add(next);
      if (reached.has(rule.id))
        report.error(
          call,
          `through this unless, ${ruleTitle(rule)} would hold back itself`,
          'Let only the effect name its cause, and not the other way round too.',
        );
    }
  }
}
