import type { Story } from './story.ts';

const without = <T>(list: T[], index: number): T[] => list.filter((_, other) => other !== index);

/** Stories that each lack one thing. Later things are taken away first, so that the earlier ones keep their places. */
function* simplerThan(story: Story): Generator<(from: Story) => Story> {
  if (story.isFleet) yield (from) => ({ ...from, isFleet: false, hosts: 1 });
  if (story.hosts > 1) yield (from) => ({ ...from, hosts: 1 });
  for (let index = story.events.length - 1; index >= 0; index--)
    yield (from) => ({ ...from, events: without(from.events, index) });
  if (story.shipped) return;
  const lines = story.rules.split('\n');
  for (let index = lines.length - 1; index >= 0; index--) {
    const line = lines[index] ?? '';
    if (/^(\s+Rule|Protect)/.test(line))
      yield (from) => ({ ...from, rules: without(from.rules.split('\n'), index).join('\n') });
  }
  yield (from) => ({ ...from, rules: from.rules.replace(/^Ruleset.*\n\}\n?/gm, '') });
}

/** Takes things out of a story for as long as it still fails. */
export async function shrink(story: Story, stillFails: (story: Story) => Promise<boolean>): Promise<Story> {
  let smallest = story;
  for (let before: Story | undefined; before !== smallest; ) {
    before = smallest;
    for (const simplify of simplerThan(before)) {
      const simpler = simplify(smallest);
      if (JSON.stringify(simpler) !== JSON.stringify(smallest) && (await stillFails(simpler))) smallest = simpler;
    }
  }
  return smallest;
}
