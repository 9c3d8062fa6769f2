import { BUCKETS, type BucketRange, descriptionOf, type Instance } from '@sysranger/protocol';

const MAX_EPISODES = 1000;
const MAX_OFFENDERS = 100;

/**
 * The episodes of one host's users. An episode begins when evaluation reaches a `strikes` call of one ruleset for some
 * instance of that user, and ends when a whole snapshot shows the user behaving. This is a stored format.
 */
export interface Strikes {
  /** The times of the current snapshot (`at`) and of the previous one (`before`). */
  at: number;
  before?: number;
  /** By `strikeKey`: when each episode was last seen. */
  episodes: Record<string, number[]>;
  /**
   * By `strikeKey`, for the users whose last episode has not ended: the keys of the instances that offended in it last.
   * Where this is missing, an episode is open if the last snapshot saw it.
   */
  open?: Record<string, string[]>;
  /** While a snapshot has more batches to come: the first bucket of the next, and the users not yet seen to behave. */
  partial?: { next: number; undecided: string[] };
}

/** What one batch shows of the users. */
export interface Conduct {
  /** A `strikeKey`, and the key of the instance for which a `strikes` call was reached. */
  struck: [user: string, instance: string][];
  /** The `strikeKey` of each user who may be offending. `ANYONE` stands for an instance whose owner is unknown. */
  undecided: string[];
}

export const ANYONE = '*';

export function strikeKey(ruleset: string, collector: string, instance: Instance): string | undefined {
  const user = instance[descriptionOf(collector).ownerField ?? 'user'];
  return user == null ? undefined : `${ruleset.toLowerCase()}/${user}`;
}

/** The result does not depend on which batches of the current snapshot have been merged so far. */
function endedEpisodes({ episodes, open }: Strikes, key: string): number[] {
  return (episodes[key] ?? []).slice(0, open?.[key] ? -1 : undefined);
}

/** Counts the episodes within `window` milliseconds, including the current one, whether it is new or continuing. */
export function countStrikes(strikes: Strikes, key: string, window: number): number {
  return 1 + endedEpisodes(strikes, key).filter((last) => Math.abs(strikes.at - last) <= window).length;
}

function openEpisodes({ at, episodes, open }: Strikes): Record<string, string[]> {
  return (
    open ??
    Object.fromEntries(Object.keys(episodes).flatMap((key) => (episodes[key]?.at(-1) === at ? [[key, []]] : [])))
  );
}

/** Advances to the snapshot taken at `at`, and drops the episodes that ended more than `window` milliseconds ago. */
export function strikesAt(stored: Strikes | undefined, at: number, window: number): Strikes {
  if (!stored) return { at, episodes: {}, open: {} };
  const open = openEpisodes(stored);
  if (stored.at === at) return { ...stored, open };
  const episodes: Strikes['episodes'] = {};
  for (const [key, times] of Object.entries(stored.episodes)) {
    const kept = times.filter(
      (last, index) => Math.abs(at - last) <= window || (open[key] && index === times.length - 1),
    );
    if (kept.length > 0) episodes[key] = kept;
  }
  return { at, before: stored.at, episodes, open };
}

/** Adds what a batch has shown. Returns undefined if there is nothing to store. */
export function withConduct(
  strikes: Strikes,
  { struck, undecided }: Conduct,
  { first, last, isCut }: BucketRange & { isCut: boolean },
): Strikes | undefined {
  const { at, before, partial } = strikes;
  const episodes = { ...strikes.episodes };
  const open = { ...strikes.open };
  for (const [key, instance] of struck) {
    const earlier = episodes[key]?.at(-1) === at ? (open[key] ?? []) : [];
    episodes[key] = [...endedEpisodes(strikes, key), at].slice(-MAX_EPISODES);
    open[key] = [...new Set([...earlier, instance])].slice(0, MAX_OFFENDERS);
  }
  if (Object.keys(episodes).length === 0) return undefined;

  // A user who is missing from a snapshot is behaving only if no part of the snapshot is missing.
  const isWhole = !isCut && (first === 0 || partial?.next === first);
  const unsure = new Set([...(first === 0 ? [] : (partial?.undecided ?? [])), ...undecided]);
  if (!isWhole) return { at, before, episodes, open };
  if (last < BUCKETS - 1) return { at, before, episodes, open, partial: { next: last + 1, undecided: [...unsure] } };
  for (const key of Object.keys(open))
    if (episodes[key]?.at(-1) !== at && !unsure.has(key) && !unsure.has(ANYONE)) delete open[key];
  return { at, before, episodes, open };
}
