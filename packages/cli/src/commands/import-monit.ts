import { existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { importMonit as translate } from '@sysranger/importers';
import { plural, printable } from '@sysranger/protocol';
import { readImportedFile } from '../imported-file.ts';
import { rulesFiles } from '../included-files.ts';
import { print, printError, terminal } from '../terminal.ts';

export async function importMonit(file: string, { root = '/' }: { root?: string }): Promise<number> {
  const files = rulesFiles(file, false);
  const find = (pattern: string, from: string): string[] => {
    const path = isAbsolute(pattern) ? join(root, pattern) : pattern;
    const folder = path.replace(/[^/]*[*?[{].*/, '');
    // Most likely the file comes from another host, and the checks in that folder would be lost unnoticed.
    if (isAbsolute(folder) && !existsSync(folder)) throw new Error(`there is no ${folder} here; see --root`);
    return files.find(path, from);
  };
  const { rules, untranslated, differences } = translate(await readImportedFile(file), { ...files, find });
  print([rules]);
  for (const [heading, remarks] of Object.entries({ differs: differences, 'not translated': untranslated }))
    for (const { file, line, text } of remarks) printError(printable(`${file}:${line}: ${heading}: ${text}`));
  if (untranslated.length === 0) return 0;
  terminal.error(
    `${plural(untranslated.length, 'statement')} must be translated by hand; each is in the output as a comment`,
  );
  return 1;
}
