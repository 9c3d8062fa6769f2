import { importPatrol as translate } from '@sysranger/importers';
import { plural, printable } from '@sysranger/protocol';
import { readImportedFile } from '../imported-file.ts';
import { print, printError, terminal } from '../terminal.ts';

export async function importPatrol(
  file: string,
  { sizeUnit, timeUnit }: { sizeUnit?: string; timeUnit?: string },
): Promise<number> {
  const text = await readImportedFile(file);
  const { rules, untranslated } = translate(text, { size: sizeUnit, time: timeUnit });
  print([rules]);
  for (const { line, why } of untranslated) printError(printable(`${file}:${line}: not translated: ${why}`));
  if (untranslated.length > 0)
    terminal.error(
      `${plural(untranslated.length, 'line')} must be translated by hand; each is in the output as a comment`,
    );
  return untranslated.length > 0 ? 1 : 0;
}
