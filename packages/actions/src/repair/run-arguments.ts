import {
  fillTemplate,
  lineMatcher,
  optionNameIn,
  optionOf,
  type Rule,
  ruleTitle,
  type Template,
} from '@sysranger/grammar';
import { descriptionOf, findValue, type Heading, type Instance, type RepairResult, shorten } from '@sysranger/protocol';

/** The log line that was found by the last of the rule's `match` tests to find one. */
export function matchedLine({ tests }: Rule, { lines }: Instance): string | undefined {
  const found = tests.map(({ test, negated }) =>
    test.kind === 'match' && !negated
      ? String(lines ?? '')
          .split('\n')
          .filter(Boolean)
          .find(lineMatcher(test.patterns))
      : undefined,
  );
  return found.findLast((line) => line !== undefined);
}

function describeUnknown(variable: string): string {
  const option = optionNameIn(variable);
  return option ? `no value is known for the option ${option}` : `$${variable} is unknown`;
}

/**
 * Fills in the arguments of `run`, or returns why it refuses to. Each template gives exactly one argument, even if a
 * value has spaces. Numbers have no unit: sizes are in bytes, and durations in seconds.
 */
export function fillArguments(
  templates: Template[],
  rule: Rule,
  heading: Heading,
  instance: Instance,
): string[] | RepairResult {
  let refusal: RepairResult | undefined;
  const lookUp = (name: string): unknown => {
    if (name === 'host') return heading.host;
    if (name === 'rule') return ruleTitle(rule);
    const option = Object.hasOwn(instance, name) ? undefined : optionNameIn(name);
    // An empty value is refused like a missing one, since it would turn /data/${option.team} into /data/.
    if (option) return optionOf(heading.facts, option) || undefined;
    const isLine = name === 'line' && descriptionOf(heading.collector).variables?.includes(name);
    return isLine ? matchedLine(rule, instance) : findValue(rule.kind, heading.facts, instance, name)?.value;
  };
  const valueFor = (name: string): string => {
    const value = lookUp(name);
    if (value == null || typeof value === 'object') refusal ??= { result: 'unknown', detail: describeUnknown(name) };
    return String(value);
  };
  const args = templates.map((template) => {
    const text = fillTemplate(template, valueFor);
    const [first] = template;
    if ((text.startsWith('-') && typeof first === 'object') || text.includes('\0'))
      refusal ??= {
        result: 'protected',
        detail: `the value "${shorten(text, 80)}" could pass for an option, or cannot be an argument`,
      };
    return text;
  });
  return refusal ?? args;
}
