import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { GLOB_OPTIONS, hasWildcard, literalPaths, type RulesFiles } from '@sysranger/grammar';
import { decodeText, describeFileError, requireTrusted } from '@sysranger/host';
import { terminal } from './terminal.ts';

export const MAX_RULES_BYTES = 2 * 2 ** 20;

/** The main file may be a pipe, which has no real path. */
function resolveMain(path: string): string {
  return statSync(path).isFile() ? realpathSync(path) : path;
}

export function rulesFiles(path: string, mustBeTrusted: boolean): RulesFiles {
  let bytesLeft = MAX_RULES_BYTES;
  const withPlainErrors =
    <A extends unknown[], T>(work: (...args: A) => T) =>
    (...args: A): T => {
      try {
        return work(...args);
      } catch (error) {
        throw new Error(describeFileError(error));
      }
    };
  return {
    path,
    identify: withPlainErrors((one: string) => (one === path ? resolveMain(one) : realpathSync(one))),
    find(pattern, from) {
      const place = (found: string): string => (isAbsolute(found) ? found : join(dirname(from), found));
      if (!hasWildcard(pattern)) return literalPaths(pattern).map(place);
      // Loaded late, since few rules files need it.
      const { globSync }: typeof import('glob') = require('glob');
      return globSync(pattern, { ...GLOB_OPTIONS, cwd: dirname(from), nodir: true })
        .sort()
        .map(place);
    },
    read: withPlainErrors((one: string) => {
      if (mustBeTrusted) requireTrusted(one);
      const stats = statSync(one);
      if (!stats.isFile()) throw new Error('it is not a regular file');
      bytesLeft -= stats.size;
      if (bytesLeft < 0) throw new Error(`the included files pass the limit of ${MAX_RULES_BYTES} bytes`);
      return decodeText(readFileSync(one), (guess) => terminal.warn(`${one} ${guess}`));
    }),
  };
}
