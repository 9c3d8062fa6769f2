import type { CollectorKind } from '@sysranger/protocol';
import { type CollectorName, descriptionOf, factsSchema, fieldNames, isBuiltIn, schemaOf } from '@sysranger/protocol';
import { type Report, suggest } from '../parse/diagnostics.ts';
import type { Text } from '../parse/syntax.ts';

/** Literal text and variables, in order. */
export type Template = (string | { variable: string })[];

const REFERENCE = /\$(?:(\$)|([a-zA-Z_]\w*)|\{([^}\n]*)\}|\{)/g;

/** The variables that every rule has, besides the fields of its collector and the facts. */
export const COMMON_VARIABLES = ['host', 'rule', 'delta', 'strikes'];

/** These are about a notice itself. A custom collector's own field of such a name comes first. */
export const NOTICE_VARIABLES = ['reason', 'done', 'date', 'error'];

/** These come from the tests of a rule, and not from its snapshot. */
export const DERIVED_VARIABLES = ['delta', 'strikes', 'fullin'];

/** The NAME of `${option.NAME}`. Undefined for any other variable. */
export function optionNameIn(variable: string): string | undefined {
  return /^option\.(\w[\w.-]*)$/i.exec(variable)?.[1];
}

export function parseTemplate(text: string): Template {
  const template: Template = [];
  let from = 0;
  for (const { 0: whole, 1: dollar, 2: bare, 3: braced, index } of text.matchAll(REFERENCE)) {
    template.push(text.slice(from, index), dollar ?? { variable: (bare ?? braced ?? '').toLowerCase() });
    from = index + whole.length;
  }
  return [...template, text.slice(from)].filter((part) => part !== '');
}

export function variablesOf(template: Template): string[] {
  return template.flatMap((part) => (typeof part === 'string' ? [] : [part.variable]));
}

export function fillTemplate(template: Template, valueFor: (variable: string) => string): string {
  return template.map((part) => (typeof part === 'string' ? part : valueFor(part.variable))).join('');
}

/** Reports each variable that none of these collectors can fill. */
export function checkVariables(
  { text, start }: Text,
  collectors: readonly { collector: CollectorName; kind: CollectorKind }[],
  report: Report,
): void {
  const kinds = collectors.map(({ kind }) => kind);
  const fields = [...kinds.map(schemaOf), factsSchema].flatMap(fieldNames);
  const extras = kinds.flatMap((name) => descriptionOf(name).variables ?? []);
  const known = [...new Set([...COMMON_VARIABLES, ...NOTICE_VARIABLES, ...extras, ...fields])];
  const takesAny = !kinds.every(isBuiltIn);
  for (const { 0: whole, 1: dollar, 2: bare, 3: braced, index } of text.matchAll(REFERENCE)) {
    const name = bare ?? braced;
    if (dollar || (name && takesAny) || known.includes(name?.toLowerCase() ?? '')) continue;
    if (optionNameIn(name ?? '')) continue;
    const span = { start: start + index, end: start + index + whole.length };
    const where = collectors.length === 1 ? ` in a ${collectors[0]?.collector} ruleset` : '';
    const choice = known.map((variable) => `$${variable}`);
    let hint = name === undefined ? 'Close it with "}".' : suggest(`$${name}`, choice);
    if (/^option(?!\w)|^options\W/i.test(name ?? '')) hint = `For an option of the host, write \${option.NAME}.`;
    report.error(span, `there is no variable ${whole}${where}`, `${hint} For a dollar sign, write $$.`);
  }
}
