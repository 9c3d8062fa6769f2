import { deriveId, descriptionOf, kindOf } from '@sysranger/protocol';
import type { Scope } from '../catalogue/entry.ts';
import type { Report } from '../parse/diagnostics.ts';
import type { Call, RuleSyntax, RulesetSyntax } from '../parse/syntax.ts';
import { namesIn } from '../program/needs.ts';
import type { Logic, Rule, Ruleset } from '../program/program.ts';
import { collectorNamesIn, type Program } from '../program/program.ts';
import { reachesAction } from '../program/walk.ts';
import { readName } from './block-name.ts';
import { broadKills, exempts } from './broad-kills.ts';
import { checkDaemonRule } from './check-daemon-rule.ts';
import { checkGrouping, readHeading } from './check-heading.ts';
import type { WrittenRule } from './check-logic.ts';
import { checkLogic } from './check-logic.ts';
import { checkFloors } from './small-victims.ts';
import { unreachableTimers } from './unreachable-timers.ts';

interface RulesetContext extends Pick<Program, 'collectors' | 'daemons'> {
  /** Gets each rule with the calls that it was made from, for the checks that need the whole program. */
  written: WrittenRule[];
}

function checkChoices({ tests }: Logic, calls: Call[], report: Report): void {
  const choices = calls.filter((_, place) => tests[place]?.test.kind === 'choose');
  for (const call of choices.slice(1))
    report.error(call, 'a rule can choose only once', 'Keep one largest or smallest, or make two rules.');
  for (const call of choices.filter(({ negated }) => negated))
    report.error(call, `"not" cannot stand before ${call.word.text}`, 'Only the instance that it chooses goes on.');
}

function checkRules(
  syntax: RuleSyntax[],
  { name: ruleset, covers, per }: Pick<Ruleset, 'name' | 'covers' | 'per'>,
  scope: Scope,
  { daemons, written }: RulesetContext,
): { rules: Rule[]; whole: boolean } {
  const { report, collector, kind } = scope;
  const labels = new Map<string, Call>();
  const duplicateCounts = new Map<string, number>();
  const above: Rule[] = [];
  let allWhole = true;
  let exempted = false;
  // The heading decides where the rules apply, as an exemption above them would.
  let lineage = covers || per ? deriveId(covers, per).slice(0, 12) : '';

  const rules = syntax.map(({ head, body }): Rule => {
    const label = head.args.length ? readName(head, labels, report) : undefined;
    const { calls, marks, whole, unless, ...logic } = checkLogic(body, scope);
    allWhole &&= whole;
    for (const place of whole && !exempted && !logic.dryrun ? broadKills(logic) : []) {
      const hint = 'Put user(…) or name(…) before it, such as user(!root), or exempt some in an earlier rule.';
      report.warn(calls.action[place] ?? head, 'this selects no user or name, so it can reach any process', hint);
    }
    exempted ||= exempts(logic);
    checkDaemonRule(logic, calls, scope, daemons);
    checkChoices(logic, calls.test, report);
    for (const place of unreachableTimers(logic))
      report.warn(
        calls.test[place] ?? head,
        'this is reached only when a repair fails, so it never begins to count',
        'Time and strikes are counted as though repairs succeed. Give it a rule of its own.',
      );

    const meaning = [
      logic.tests.map(({ test, negated }) => [test, negated]),
      logic.actions.map(({ action }) => action),
    ];
    const additions: unknown[] =
      logic.recovery || unless.length > 0 ? [logic.recovery, unless.map(({ name, host }) => [name, host])] : [];
    if (logic.atmost || logic.via) additions.push({ atmost: logic.atmost, via: logic.via });
    const fingerprint = deriveId(collector, logic.body, logic.continues, logic.dryrun, meaning, ...additions).slice(
      0,
      12,
    );
    const duplicateNumber = (duplicateCounts.get(fingerprint) ?? 0) + (label ? 0 : 1);
    duplicateCounts.set(fingerprint, duplicateNumber);
    const id = `${ruleset}/${label ?? `#${fingerprint}.${duplicateNumber}`}`.toLowerCase();
    lineage = deriveId(lineage, fingerprint).slice(0, 12);
    const rule: Rule = {
      ...logic,
      opensAlert: (logic.recovery && !reachesAction(logic.body)) || undefined,
      id,
      fingerprint,
      lineage,
      label,
      ruleset,
      collector,
      kind,
      covers,
      per,
      file: report.fileOf(head),
      line: report.lineOf(head),
    };
    const writtenRule: WrittenRule = { rule, head, calls, marks, unless, whole };
    if (allWhole) checkFloors(writtenRule, above, report);
    written.push(writtenRule);
    above.push(rule);
    return rule;
  });
  return { rules, whole: allWhole };
}

/** Returns undefined if the ruleset has no valid collector, because its rules cannot be checked without one. */
export function checkRuleset(
  { heading, rules: syntax }: RulesetSyntax,
  taken: Map<string, Call>,
  scope: Omit<Scope, 'collector' | 'kind'>,
  context: RulesetContext,
): Ruleset | undefined {
  const { collectors } = context;
  if (!heading) return undefined;
  const { report } = scope;
  const name = readName(heading.head, taken, report) ?? '';
  const known = collectorNamesIn(collectors);
  const { collector, every, urgent, covers, per } = readHeading(heading.head, heading.attributes, known, report);
  if (!collector) return undefined;
  const kind = kindOf(collector, collectors);

  checkGrouping({ kind, per }, heading.attributes, report);
  const { rules, whole } = checkRules(syntax, { name, covers, per }, { ...scope, collector, kind }, context);
  if (descriptionOf(kind).namedOnly && whole && rules.length && !namesIn(rules).length) {
    report.warn(
      heading.head,
      `this ruleset names no ${descriptionOf(kind).noun ?? collector} to watch`,
      'Give a rule a name(…).',
    );
  }
  return { name, collector, kind, every, urgent, covers, per, rules };
}
