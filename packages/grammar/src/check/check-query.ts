import { type CollectorName, kindOf, printable } from '@sysranger/protocol';
import { type Diagnostic, Report } from '../parse/diagnostics.ts';
import { parseWithIncludes } from '../parse/includes.ts';
import type { Logic } from '../program/program.ts';
import { traitsOf } from '../program/test-traits.ts';
import { checkLogic } from './check-logic.ts';
import { questionPatterns } from './questions/patterns.ts';

const OPENING = 'Protect {\n';
const FORM = 'Write tests as in a rule, such as: name(python.*) size(gt,4G)';

/** Words a diagnostic for the text that the user typed, without the block around it. */
function asTyped(found: Diagnostic, lines: string[]): Diagnostic {
  const line = found.line - 1;
  const hint = found.hint.includes('Protect') ? FORM : found.hint;
  if (line >= 1 && line <= lines.length) return { ...found, line, hint };
  const last = printable(lines.at(-1) ?? '');
  const excerpt: Diagnostic['excerpt'] = [last, `${' '.repeat(last.length)}^`];
  return {
    ...found,
    line: lines.length,
    column: last.length + 1,
    message: 'the tests are not complete, or their braces do not match',
    excerpt,
    hint: FORM,
  };
}

/** Checks the tests of `query`. They are parsed as the body of a Protect, which takes only tests too. */
export function checkQuery(collector: CollectorName, text: string): { logic?: Logic; diagnostics: Diagnostic[] } {
  const report = new Report();
  const { protects, ...others } = parseWithIncludes(`${OPENING}${text}\n}`, report);
  const whole = { start: OPENING.length, end: OPENING.length + text.length };
  const [syntax, second] = protects;
  if (second || Object.values(others).some((blocks) => blocks.length > 0))
    report.error(whole, 'a query takes only tests', FORM);
  const kind = kindOf(collector);
  const logic =
    syntax && checkLogic(syntax.body, { report, collector, kind, messages: new Map(), contacts: new Set() });
  if (logic) {
    const { tests, calls, marks, dryrun, continues, unless } = logic;
    questionPatterns({ tests, calls: calls.test, kind }, report);
    for (const call of [...calls.action, ...Object.values(marks)])
      report.error(
        call,
        'a query only reads, so it takes only tests',
        'To try an action, use a rule and "sysranger replay".',
      );
    if (dryrun || continues || unless.length > 0) report.error(whole, 'a query takes only tests', FORM);
    for (const [place, { test }] of tests.entries()) {
      const call = calls.test[place] ?? whole;
      if (test.kind === 'command') report.error(call, 'a query runs no command', 'Remove this test.');
      else if (test.kind === 'choose') report.error(call, 'a query does not choose', 'Use --sort and --limit.');
      else if (traitsOf(test).needsMemory)
        report.error(
          call,
          'a query looks at each snapshot alone, and has no memory',
          'Put this test in a rule, and use "sysranger replay --since".',
        );
    }
  }
  const diagnostics = report.diagnostics.map((found) => asTyped(found, text.split('\n')));
  return { logic: diagnostics.some(({ severity }) => severity === 'error') ? undefined : logic, diagnostics };
}
