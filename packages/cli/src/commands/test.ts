import { InputError } from '@sysranger/protocol';
import { runScenario, type TestOutcome, testReports } from '@sysranger/workbench';
import { checkRulesFile, countDiagnostics, showDiagnostics } from '../rules-file.ts';
import { print } from '../terminal.ts';

/**
 * Runs a file's tests. An unreadable or invalid file counts as one failed test, so that CI reports it with the rest.
 */
async function testFile(file: string): Promise<TestOutcome[]> {
  const broken = (message: string, line = 1): TestOutcome[] => [
    { file, name: 'the file can be used', line, failures: [{ line, message, detail: [] }] },
  ];
  const checked = await checkRulesFile(file).catch((error) =>
    error instanceof InputError ? error : Promise.reject(error),
  );
  if (checked instanceof InputError) return broken(checked.message);
  const { program, scenarios, diagnostics } = checked;
  if (!program) {
    showDiagnostics(file, checked);
    const first = diagnostics.find(({ severity }) => severity === 'error');
    return broken(`${countDiagnostics(checked, 'error')}, first: ${first?.message}`, first?.line);
  }
  const outcomes: TestOutcome[] = [];
  for (const scenario of scenarios)
    outcomes.push({
      file: scenario.file ?? file,
      name: scenario.name,
      line: scenario.line,
      failures: await runScenario(program, scenario),
    });
  return outcomes;
}

export async function test(
  files: string[],
  { format, json }: { format: keyof typeof testReports; json?: boolean },
): Promise<number> {
  const outcomes: TestOutcome[] = [];
  for (const file of files) outcomes.push(...(await testFile(file)));
  if (outcomes.length === 0) throw new InputError(`there is no Test block in ${files.join(', ')}`);
  print(testReports[json ? 'json' : format](outcomes));
  return outcomes.some(({ failures }) => failures.length > 0) ? 1 : 0;
}
