import { countsHosts, type Program } from '@sysranger/grammar';
import { kindOf, type Recorded, replayTimeOf } from '@sysranger/protocol';
import type { Rehearsal } from './rehearsal.ts';

/** The most instances that are held in memory meanwhile. */
const MAX_HELD = 500_000;

function needsHosts({ settings: { fleetlimit }, rulesets }: Program): boolean {
  const budgets = [fleetlimit, ...rulesets.flatMap(({ rules }) => rules.map(({ atmost }) => atmost))];
  return rulesets.some(countsHosts) || budgets.some((budget) => budget && 'percent' in budget);
}

/**
 * A running fleet knows its hosts, and a replay would begin with none. So this reads the first period of a recording
 * ahead, and introduces its hosts, before it passes on any snapshot.
 */
export async function* withHostsKnown(
  recording: AsyncIterable<Recorded> | Iterable<Recorded>,
  rehearsals: Rehearsal[],
): AsyncGenerator<Recorded> {
  const programs = rehearsals.map(({ program }) => program).filter(needsHosts);
  const period = Math.max(...programs.map(({ settings }) => settings.every));
  let held: Recorded[] | undefined = programs.length > 0 ? [] : undefined;
  let instances = 0;
  for await (const recorded of recording) {
    if (!held) {
      yield recorded;
      continue;
    }
    held.push(recorded);
    instances += recorded.snapshot.instances.length;
    const [first = recorded] = held;
    const isWithin = replayTimeOf(recorded) - replayTimeOf(first) <= (first.snapshot.every ?? period) * 1000;
    for (const rehearsal of isWithin ? rehearsals : [])
      if (!countsHosts({ kind: kindOf(recorded.snapshot.collector, rehearsal.program.collectors) }))
        rehearsal.introduce(recorded);
    if (isWithin && instances < MAX_HELD) continue;
    yield* held;
    held = undefined;
  }
  yield* held ?? [];
}
