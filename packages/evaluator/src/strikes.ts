import type { Instance } from '@sysranger/protocol';
import { descriptionOf } from '@sysranger/protocol';

const MAX_EPISODES = 1000;

/**
 * The episodes of one host's users. An episode is an unbroken run of snapshots in which evaluation reached a `strikes`
 * call of one ruleset for some instance of that user. This is a stored format.
 */
export interface Strikes {
  /** The snapshot in hand, and the one before it. */
  at: number;
  before?: number;
  /** By `strikeKey`: when each episode was last seen. */
  episodes: Record<string, number[]>;
}

export function strikeKey(ruleset: string, collector: string, instance: Instance): string | undefined {
  const user = instance[descriptionOf(collector).ownerField ?? 'user'];
  return user == null ? undefined : `${ruleset.toLowerCase()}/${user}`;
}

/** The episodes that have ended. The answer is the same whichever batches of the snapshot have been merged so far. */
function ended({ at, before, episodes }: Strikes, key: string): number[] {
  return (episodes[key] ?? []).filter((last) => last !== at && last !== before);
}

/** `window` is in milliseconds. The episode in hand counts, whether it goes on or begins now. */
export function countStrikes(strikes: Strikes, key: string, window: number): number {
  return 1 + ended(strikes, key).filter((last) => Math.abs(strikes.at - last) <= window).length;
}

/** Moves on to a snapshot, and forgets what the longest window no longer reaches. */
export function strikesAt(stored: Strikes | undefined, at: number, window: number): Strikes {
  if (stored?.at === at) return stored;
  const kept = Object.entries(stored?.episodes ?? {})
    .map(([key, lasts]) => [key, lasts.filter((last) => last === stored?.at || Math.abs(at - last) <= window)] as const)
    .filter(([, lasts]) => lasts.length > 0);
  return { at, before: stored?.at, episodes: Object.fromEntries(kept) };
}

/** Undefined if there is nothing to remember. */
export function withStrikes(strikes: Strikes, struck: string[]): Strikes | undefined {
  const episodes = { ...strikes.episodes };
  for (const key of new Set(struck)) episodes[key] = [...ended(strikes, key), strikes.at].slice(-MAX_EPISODES);
  return Object.keys(episodes).length > 0 ? { ...strikes, episodes } : undefined;
}
