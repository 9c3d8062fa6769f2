import type { Test } from './test-kinds.ts';

export interface TestTraits {
  /** What it asks: how the instance is doing, which instance it is, which host it is on, or what time it is. */
  about: 'health' | 'instance' | 'host' | 'time';
  /** Its result depends on earlier snapshots, or on the other instances of this one. */
  needsMemory: boolean;
  /** Evaluation must reach it in earlier snapshots for it to pass. */
  isTimer: boolean;
  /** It passes for something that happened once, so a later snapshot will not make it pass again. */
  passesOnce: boolean;
  /**
   * The evaluator may try it ahead of its rule, and skip the rule if it fails. So it must read only the snapshot, and
   * its failure must leave nothing to remember. False is always safe.
   */
  isPlain: boolean;
}

const TRAITS: Record<Test['kind'], TestTraits> = {
  compare: { about: 'health', needsMemory: false, isTimer: false, passesOnce: false, isPlain: true },
  select: { about: 'instance', needsMemory: false, isTimer: false, passesOnce: false, isPlain: true },
  flag: { about: 'health', needsMemory: false, isTimer: false, passesOnce: false, isPlain: true },
  member: { about: 'instance', needsMemory: false, isTimer: false, passesOnce: false, isPlain: true },
  host: { about: 'host', needsMemory: false, isTimer: false, passesOnce: false, isPlain: true },
  arch: { about: 'host', needsMemory: false, isTimer: false, passesOnce: false, isPlain: true },
  option: { about: 'host', needsMemory: false, isTimer: false, passesOnce: false, isPlain: true },
  during: { about: 'time', needsMemory: false, isTimer: false, passesOnce: false, isPlain: true },
  command: { about: 'health', needsMemory: false, isTimer: false, passesOnce: false, isPlain: false },
  mode: { about: 'health', needsMemory: false, isTimer: false, passesOnce: false, isPlain: false },
  changed: { about: 'health', needsMemory: true, isTimer: false, passesOnce: true, isPlain: false },
  match: { about: 'health', needsMemory: true, isTimer: false, passesOnce: true, isPlain: false },
  average: { about: 'health', needsMemory: true, isTimer: false, passesOnce: false, isPlain: false },
  fullin: { about: 'health', needsMemory: true, isTimer: false, passesOnce: false, isPlain: false },
  choose: { about: 'health', needsMemory: true, isTimer: false, passesOnce: false, isPlain: false },
  for: { about: 'health', needsMemory: true, isTimer: true, passesOnce: false, isPlain: false },
  count: { about: 'health', needsMemory: true, isTimer: true, passesOnce: false, isPlain: false },
  strikes: { about: 'health', needsMemory: true, isTimer: true, passesOnce: false, isPlain: false },
};

/** A comparison with a threshold of growth, such as `size(gt, +1G)`. */
const GROWTH: TestTraits = { about: 'health', needsMemory: true, isTimer: false, passesOnce: true, isPlain: false };

export function measuresGrowth(test: Test): boolean {
  return test.kind === 'compare' && test.thresholds.some(({ growth }) => growth !== undefined);
}

export function traitsOf(test: Test): TestTraits {
  return measuresGrowth(test) ? GROWTH : TRAITS[test.kind];
}
