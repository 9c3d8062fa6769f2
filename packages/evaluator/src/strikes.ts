import type { Instance } from '@sysranger/protocol';
import { descriptionOf } from '@sysranger/protocol';

const MAX_EPISODES = 1000;

/**
 * The episodes of one host's users. An episode is an unbroken run of snapshots in which evaluation reached a `strikes`
 * call of one ruleset for some instance of that user. This is a stored format.
 */
export interface Strikes {
  /** The times of the current snapshot (`at`) and of the previous one (`before`). */
  at: number;
  before?: number;
  /** By `strikeKey`: when each episode was last seen. */
  episodes: Record<string, number[]>;
}

export function strikeKey(ruleset: string, collector: string, instance: Instance): string | undefined {
  const user = instance[descriptionOf(collector).ownerField ?? 'user'];
  return user == null ? undefined : `${ruleset.toLowerCase()}/${user}`;
}

/**
 * The episodes that were seen in neither the current snapshot nor the previous one. The result does not depend on which
 * batches of the current snapshot have been merged so far.
 */
function endedEpisodes({ at, before, episodes }: Strikes, key: string): number[] {
  return (episodes[key] ?? []).filter((last) => last !== at && last !== before);
}

/** Counts the episodes within `window` milliseconds, including the current one, whether it is new or continuing. */
export function countStrikes(strikes: Strikes, key: string, window: number): number {
  return 1 + endedEpisodes(strikes, key).filter((last) => Math.abs(strikes.at - last) <= window).length;
}

/** Advances to the snapshot taken at `at`, and drops the episodes that ended more than `window` milliseconds ago. */
export function strikesAt(stored: Strikes | undefined, at: number, window: number): Strikes {
  if (stored?.at === at) return stored;
  const kept = Object.entries(stored?.episodes ?? {})
    .map(
      ([key, lastSeenTimes]) =>
        [key, lastSeenTimes.filter((last) => last === stored?.at || Math.abs(at - last) <= window)] as const,
    )
    .filter(([, lastSeenTimes]) => lastSeenTimes.length > 0);
  return { at, before: stored?.at, episodes: Object.fromEntries(kept) };
}

/** Begins or continues an episode for each `strikeKey` in `struck`. Returns undefined if there is nothing to store. */
export function withStrikes(strikes: Strikes, struck: string[]): Strikes | undefined {
  const episodes = { ...strikes.episodes };
  for (const key of new Set(struck)) episodes[key] = [...endedEpisodes(strikes, key), strikes.at].slice(-MAX_EPISODES);
  return Object.keys(episodes).length > 0 ? { ...strikes, episodes } : undefined;
}
