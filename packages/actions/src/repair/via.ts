import { fillTemplate, isNamedByVia, ruleTitle, type Template, variablesOf } from '@sysranger/grammar';
import { type RepairResult, shorten } from '@sysranger/protocol';
import type { Job } from './job.ts';

/** A host's name, a group's such as `rack=a`, or a rule's title. No program takes one for an option or a path. */
const PLAIN_NAME = /^\w[\w.=:-]{0,252}$/;

/**
 * The arguments of a `run` that this host makes for another, or why it refuses to. The other host's name is all that
 * comes from the bus.
 */
export function viaArguments(
  templates: Template[],
  { rule, command }: Job,
): { filled: string[]; line?: never } | RepairResult {
  if (!isNamedByVia(rule, command.host))
    return { result: 'protected', detail: `only ${rule.via} may run it, and this is ${command.host}` };
  const values: Record<string, string> = { host: command.name ?? '', rule: ruleTitle(rule) };
  const odd = templates.flatMap(variablesOf).find((name) => !PLAIN_NAME.test(values[name] ?? ''));
  if (odd)
    return { result: 'protected', detail: `$${odd} is "${shorten(values[odd] ?? '', 80)}", which is not a plain name` };
  return { filled: templates.map((template) => fillTemplate(template, (name) => values[name] ?? '')) };
}
