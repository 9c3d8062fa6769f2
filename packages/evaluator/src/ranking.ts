import { BUCKETS, type BucketRange, type Choice, type Firing } from '@sysranger/protocol';

// `largest` and `smallest` need the whole snapshot. Each part of it gives its best few contenders, and they are ranked
// together once the last batch is in. The result is the same however the snapshot was split.

/** How many contenders can follow the first, each if a guard refuses the one before. */
const MAX_RUNNERS_UP = 16;

export interface Rank {
  /** Lower is better. For `largest` it is the measure with its sign reversed. */
  score: number;
  /** The pid or the name, which breaks a tie. */
  label: number | string;
  /** `Protect` covers it. It can be the first, but is of no use as a runner-up. */
  isProtected: boolean;
  /** It did not reach `largest`, but only for want of a value. So it cannot be chosen, and yet may be the largest. */
  isUncertain?: boolean;
}

/** An instance that reached a rule's `largest`, and what the rest of the rule would do if it were chosen. */
export interface Contender extends Rank {
  key: string;
  /** Absent if it would reach no action. */
  firing?: Firing;
  /** Its `strikeKey`, if it would reach `strikes`. */
  strike?: string;
}

/** This is a stored format. */
export interface ChoiceMemory {
  /** By rule: the key of the instance that the last whole snapshot chose. */
  chosen: Record<string, string>;
  /** The contenders so far, while a snapshot has more batches to come. `next` is the first bucket of the next one. */
  partial?: { at: number; next: number; contenders: Record<string, Contender[]> };
}

const compare = (a: Rank, b: Rank): number => a.score - b.score || (a.label < b.label ? -1 : 1);

/** The best few in order, and after them the best of those that are uncertain. */
export function bestOf<T extends Rank>(ranks: T[]): T[] {
  const sorted = ranks.toSorted(compare);
  const [first, ...others] = sorted.filter(({ isUncertain }) => !isUncertain);
  const certain = first ? [first, ...others.filter(({ isProtected }) => !isProtected).slice(0, MAX_RUNNERS_UP)] : [];
  return [...certain, ...sorted.filter(({ isUncertain }) => isUncertain).slice(0, 1)];
}

/** Whether it is worth adding to a list that `bestOf` has made. */
export function canJoin(best: Rank[], rank: Rank): boolean {
  const last = best[MAX_RUNNERS_UP];
  return !last || last.isUncertain === true || compare(rank, last) < 0;
}

/** Leaves out the uncertain contender. Those that it would have come before get no repair. */
function withoutUncertain(list: Contender[]): Contender[] {
  const uncertain = list.find(({ isUncertain }) => isUncertain);
  if (!uncertain) return list;
  const inDoubt = ({ firing, ...contender }: Contender): Contender => ({
    ...contender,
    firing: firing && { ...firing, plans: firing.plans.map((plan) => ({ ...plan, doubt: true })) },
  });
  return list.filter((one) => one !== uncertain).map((one) => (compare(uncertain, one) < 0 ? inDoubt(one) : one));
}

export interface Ranked {
  memory: ChoiceMemory;
  /** By rule, best first. Absent until the snapshot's last batch, and also if one of its batches was lost. */
  contenders?: Record<string, Contender[]>;
}

/** Adds the contenders of one batch to those of its snapshot. */
export function rankBatch(
  { chosen, partial }: ChoiceMemory = { chosen: {} },
  { at, first, last }: BucketRange & { at: number },
  parts: Record<string, Contender[]>[],
): Ranked {
  const earlier = first === 0 ? {} : partial?.at === at && partial.next === first ? partial.contenders : undefined;
  if (!earlier) return { memory: { chosen: {} } };
  const contenders = { ...earlier };
  for (const [rule, found] of parts.flatMap((part) => Object.entries(part)))
    contenders[rule] = bestOf([...(contenders[rule] ?? []), ...found]);
  if (last < BUCKETS - 1) return { memory: { chosen, partial: { at, next: last + 1, contenders } } };
  // One that is uncertain stays the chosen one, so that it still counts if its measure is unknown next time too.
  const winners = Object.entries(contenders).map(([rule, list]) => [rule, list.toSorted(compare)[0]?.key]);
  for (const [rule, list] of Object.entries(contenders)) contenders[rule] = withoutUncertain(list);
  return { memory: { chosen: Object.fromEntries(winners) }, contenders };
}

/** A contender that would reach no action ends the list: nobody after it gets a turn. */
export function choicesOf(contenders: Record<string, Contender[]>): Choice[] {
  return Object.entries(contenders)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([rule, list]) => {
      const end = list.findIndex(({ firing }) => !firing);
      const firings = list.slice(0, end < 0 ? undefined : end).flatMap(({ firing }) => firing ?? []);
      return firings.length > 0 ? { rule, firings } : [];
    });
}
