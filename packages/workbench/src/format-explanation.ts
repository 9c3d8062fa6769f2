import { describeInstance, formatRecord } from '@sysranger/actions';
import type { RuleTrace } from '@sysranger/evaluator';
import { isoTime, printable } from '@sysranger/protocol';
import type { Explanation } from './explain.ts';

const WIDEST_CALL = 40;

function describeResult({ result, ends, calls }: RuleTrace): string {
  if (result === 'not tried') return 'not tried, since an earlier rule ended the ruleset';
  if (result === 'not covered') return 'not tried, since the ruleset does not name this, or does not cover its host';
  if (result === 'failed') return 'failed';
  const exempts = calls.every((call) => call.result !== 'reached');
  return `succeeded${exempts ? ' with no action' : ''}, and ${ends ? 'ended the ruleset' : 'continued'}`;
}

function formatRule(rule: RuleTrace, width: number): string[] {
  const { ruleset, file, line, label, result, calls } = rule;
  const callLines = calls.map(({ call, result: how, value = '', stopped }) =>
    `    ${call.padEnd(width)}  ${how.padEnd(11)}  ${value}${stopped ? '  <- stopped here' : ''}`.trimEnd(),
  );
  return [
    `  ${ruleset}:${line}${label ? ` (${label})` : ''}${file ? `, in ${file}` : ''}: ${describeResult(rule)}`,
    ...(result === 'not covered' ? [] : callLines),
  ];
}

export function formatExplanation({ collector, instance, name, host, at, rules, actions }: Explanation): string[] {
  const calls = rules.flatMap((rule) => rule.calls);
  const width = Math.min(WIDEST_CALL, Math.max(0, ...calls.map(({ call }) => call.length)));
  const results = actions.map((action) => {
    const line = formatRecord(action, true);
    return `    ${line.slice(line.indexOf(' ') + printable(host).length + 2)}`;
  });
  const lines = [
    `${describeInstance(collector, instance, name)} on ${host}, at ${isoTime(at)}`,
    ...rules.flatMap((rule) => formatRule(rule, width)),
    ...(actions.length ? ['  So:', ...results] : ['  So no action is called for.']),
  ];
  return lines.map(printable);
}
