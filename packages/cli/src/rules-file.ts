import { type CheckResult, checkRulesText, defaultSettings, formatDiagnostic, type Program } from '@sysranger/grammar';
import { describeFileError, readTextFile, requireTrusted } from '@sysranger/host';
import { InputError, plural } from '@sysranger/protocol';
import { MAX_RULES_BYTES, rulesFiles } from './included-files.ts';
import { printError, terminal } from './terminal.ts';
import { checkOrRefuse, requireTrustedPrograms } from './trusted-rules.ts';

/** The most diagnostics that are shown. A file with more is probably not a rules file at all. */
const MAX_SHOWN = 200;

export const NO_RULES: Program = {
  settings: defaultSettings,
  rulesets: [],
  messages: new Map(),
  contacts: new Map(),
  collectors: new Map(),
  daemons: new Map(),
  services: new Map(),
  protect: [],
};

/**
 * Why rules are loaded. `look` runs nothing that they name, so it accepts any file. `run` may run their commands, so as
 * root it refuses files that another user could change.
 */
export type Use = 'look' | 'run';

export async function checkRulesFile(path: string, use: Use = 'look'): Promise<CheckResult> {
  const onGuess = (guess: string): void => terminal.warn(`${path} ${guess}`);
  let text: string;
  try {
    text = await readTextFile(path, { maxBytes: MAX_RULES_BYTES, onGuess });
  } catch (error) {
    throw new InputError(`cannot read the rules file ${path}: ${describeFileError(error)}`);
  }
  if (use === 'run') checkOrRefuse(`the rules file ${path}`, () => requireTrusted(path));
  return checkRulesText(text, rulesFiles(path, use === 'run'));
}

export function showDiagnostics(path: string, { diagnostics }: Pick<CheckResult, 'diagnostics'>): void {
  for (const diagnostic of diagnostics.slice(0, MAX_SHOWN))
    printError(formatDiagnostic(path, diagnostic), diagnostic.severity);
  if (diagnostics.length > MAX_SHOWN) printError(`… and ${diagnostics.length - MAX_SHOWN} more.`);
}

export function countDiagnostics({ diagnostics }: CheckResult, severity: 'error' | 'warning'): string {
  return plural(diagnostics.filter((one) => one.severity === severity).length, severity);
}

/** Shows any warnings, and throws if there are errors. */
export async function loadRules(path: string, use: Use = 'run'): Promise<Program> {
  const checked = await checkRulesFile(path, use);
  showDiagnostics(path, checked);
  if (!checked.program) throw new InputError(`${path} has ${countDiagnostics(checked, 'error')}`);
  if (use === 'run') requireTrustedPrograms(checked.program);
  return checked.program;
}
