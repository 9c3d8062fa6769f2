import { lstat, readdir, readlink, realpath } from 'node:fs/promises';
import { GLOB_OPTIONS } from '@sysranger/grammar';
import type { Clock } from '@sysranger/runtime';
import { KeyedQueue } from '@sysranger/runtime';

const MAX_MATCHES = 50_000;
const SEARCH_TIMEOUT_MS = 15_000;

export interface Expansion {
  paths: string[];
  /** Set if a limit ended the search early, so that `paths` may be incomplete. It says which limit. */
  cut?: string;
  /** Part of the search was skipped, because it is on a mount that does not answer. */
  stale?: boolean;
  /** Part of the search was in a directory that this user may not read. */
  denied?: boolean;
}

/** The paths that a wildcard stands for. It makes one file call at a time, and none into a mount that is stale. */
export async function expandGlob(
  pattern: string,
  isStale: (path: string) => Promise<boolean>,
  clock: Clock,
): Promise<Expansion> {
  const { globIterate } = await import('glob');
  const expansion: Expansion = { paths: [] };
  const [queue, deadline] = [new KeyedQueue(), clock.elapsed() + SEARCH_TIMEOUT_MS];
  const guarded =
    <A extends unknown[], T>(call: (path: string, ...rest: A) => Promise<T>) =>
    (path: string, ...rest: A): Promise<T> =>
      queue.run('', async () => {
        if (clock.elapsed() > deadline)
          expansion.cut ??= `${pattern} takes more than ${SEARCH_TIMEOUT_MS / 1000}s to search`;
        const stale = !expansion.cut && (await isStale(path));
        expansion.stale ||= stale;
        if (stale || expansion.cut) throw Object.assign(new Error('not looked at'), { code: 'EACCES' });
        return call(path, ...rest).catch((error) => {
          expansion.denied ||= error.code === 'EACCES';
          throw error;
        });
      });
  const list = guarded((path) => readdir(path, { withFileTypes: true }));
  const fs: NonNullable<Parameters<typeof globIterate>[1]>['fs'] = {
    readdir: (path, _, done) => void list(path).then((entries) => done(null, entries), done),
    promises: {
      readdir: list,
      lstat: guarded((path) => lstat(path)),
      readlink: guarded((path) => readlink(path)),
      realpath: guarded((path) => realpath(path)),
    },
  };
  for await (const path of globIterate([pattern, `${pattern}/*`], { ...GLOB_OPTIONS, fs })) {
    if (expansion.paths.length < MAX_MATCHES) expansion.paths.push(path);
    else {
      expansion.cut ??= `${pattern} matches more than ${MAX_MATCHES} paths`;
      break;
    }
  }
  expansion.paths.sort();
  return expansion;
}
