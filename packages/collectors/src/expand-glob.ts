import { lstat, readdir, readlink, realpath } from 'node:fs/promises';
import { GLOB_OPTIONS } from '@sysranger/grammar';
import { type Clock, KeyedQueue, setDeadline } from '@sysranger/runtime';

const MAX_MATCHES = 50_000;
export const SEARCH_TIMEOUT_MS = 15_000;

/** These say something about a path. Any other error, such as EIO or EMFILE, may be hiding files that are there. */
const ORDINARY_CODES = new Set(['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM', 'ELOOP', 'EINVAL', 'ENAMETOOLONG', 'ESRCH']);

export interface Expansion {
  paths: string[];
  /** Set if a limit or an error ended the search early, so that `paths` may be incomplete. It says which. */
  cut?: string;
  /** Part of the search was skipped, because it is on a mount that does not answer. */
  stale?: boolean;
  /** Part of the search was in a directory that this user may not read. */
  denied?: boolean;
}

type IsStale = (path: string) => Promise<boolean>;

/** Makes one file call at a time, each after `beforeCall`, and none into a mount that is stale. It fills in `expansion`. */
async function search(
  pattern: string,
  expansion: Expansion,
  isStale: IsStale,
  beforeCall: () => Promise<void>,
): Promise<void> {
  const { globIterate } = await import('glob');
  const queue = new KeyedQueue();
  const guarded =
    <A extends unknown[], T>(call: (path: string, ...rest: A) => Promise<T>) =>
    (path: string, ...rest: A): Promise<T> =>
      queue.run('', async () => {
        if (!expansion.cut) await beforeCall();
        const stale = !expansion.cut && (await isStale(path));
        expansion.stale ||= stale;
        if (stale || expansion.cut) throw Object.assign(new Error('not looked at'), { code: 'EACCES' });
        return call(path, ...rest).catch((error) => {
          expansion.denied ||= error.code === 'EACCES';
          if (!ORDINARY_CODES.has(error.code)) expansion.cut ??= `${pattern} could not be searched (${error.code})`;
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
}

/** One search for a wildcard, which waits between two file calls whenever a snapshot's time has run out. */
class Search {
  readonly expansion: Expansion = { paths: [] };
  private finished?: Promise<void>;
  private turn?: { isStale: IsStale; hasExpired: boolean; onWait(): void };
  private wake?: () => void;

  constructor(private readonly pattern: string) {}

  /** Searches on for `limit` milliseconds at most. Returns whether the search has finished. */
  async proceed(isStale: IsStale, clock: Clock, limit: number): Promise<boolean> {
    const turn = { isStale, hasExpired: false, onWait: (): void => {} };
    const waits = new Promise<boolean>((resolve) => (turn.onWait = () => resolve(false)));
    const cancel = setDeadline(clock, limit, () => (turn.hasExpired = true));
    this.turn = turn;
    this.wake?.();
    const isStaleNow: IsStale = (path) => (this.turn ?? turn).isStale(path);
    this.finished ??= search(this.pattern, this.expansion, isStaleNow, () => this.waitForTime());
    return Promise.race([this.finished.then(() => true), waits]).finally(cancel);
  }

  private async waitForTime(): Promise<void> {
    if (!this.turn?.hasExpired) return;
    this.turn.onWait();
    await new Promise<void>((resolve) => (this.wake = resolve));
  }
}

/** The paths that a wildcard stands for. A search that one snapshot has no time to finish goes on in the next. */
export class Wildcard {
  private unfinished?: Search;
  private lastPaths: string[] = [];
  /** Its last search took more than one snapshot. */
  isSlow = false;

  constructor(
    private readonly pattern: string,
    private readonly clock: Clock,
  ) {}

  async expand(isStale: IsStale, limit: number): Promise<Expansion> {
    const isResumed = this.unfinished !== undefined;
    const search = this.unfinished ?? new Search(this.pattern);
    this.unfinished = undefined;
    const hasFinished = await search.proceed(isStale, this.clock, limit);
    if (hasFinished) this.lastPaths = search.expansion.paths;
    else this.unfinished = search;
    this.isSlow = isResumed || !hasFinished;
    const paths = [...new Set([...search.expansion.paths, ...this.lastPaths])].slice(0, MAX_MATCHES).sort();
    // Even when a slow search has finished, it cannot show that a file is missing now.
    const slow = this.isSlow ? `${this.pattern} takes more than ${Math.round(limit / 1000)}s to search` : undefined;
    return { ...search.expansion, paths, cut: search.expansion.cut ?? slow };
  }
}
