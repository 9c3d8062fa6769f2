import { writeFileSync } from 'node:fs';
import { htmlOf } from '@sysranger/actions';
import { matchesRuleName, ruleTitle, suggest } from '@sysranger/grammar';
import { describeFileError } from '@sysranger/host';
import { InputError, jsonLine, printable } from '@sysranger/protocol';
import { type Preview, previewsOf } from '@sysranger/workbench';
import { paint } from '../colour.ts';
import { checkRulesFile, showDiagnostics } from '../rules-file.ts';
import { print, terminal } from '../terminal.ts';

function format({ test, rule, to, urgent, subject, text }: Preview): string[] {
  return [
    paint(printable(`--- ${rule}, in the test "${test}"`), 'dim'),
    `To: ${printable(to)}${urgent ? ' (as a page)' : ''}`,
    `Subject: ${subject}`,
    '',
    ...text.split('\n').map(printable),
    '',
  ];
}

function writeHtml(path: string, previews: Preview[]): void {
  try {
    writeFileSync(
      path,
      htmlOf(previews.map((one) => ({ ...one, subject: `To ${printable(one.to)}: ${one.subject}` }))),
    );
  } catch (error) {
    throw new InputError(`cannot write ${path}: ${describeFileError(error)}`);
  }
  terminal.info(`wrote ${path}`);
}

export async function preview(
  file: string,
  { rule, html, json }: { rule?: string; html?: string; json?: boolean },
): Promise<number> {
  const checked = await checkRulesFile(file);
  const { program, scenarios } = checked;
  if (!program) {
    showDiagnostics(file, checked);
    throw new InputError(`${file} has errors`);
  }
  if (scenarios.length === 0)
    throw new InputError(`there is no Test block in ${file}; a preview shows the notices that a test leads to`);
  const rules = program.rulesets.flatMap((ruleset) => ruleset.rules);
  if (rule && !rules.some((one) => matchesRuleName(rule, one)))
    throw new InputError(`there is no rule or ruleset ${printable(rule)}. ${suggest(rule, rules.map(ruleTitle))}`);
  const previews: Preview[] = [];
  for (const scenario of scenarios) previews.push(...(await previewsOf(program, scenario, rule)));
  if (previews.length === 0) throw new InputError(`no test in ${file} leads to a notice${rule ? ` from ${rule}` : ''}`);
  print(json ? previews.map(({ report: _, ...rest }) => jsonLine(rest)) : previews.flatMap(format));
  if (html) writeHtml(html, previews);
  return 0;
}
