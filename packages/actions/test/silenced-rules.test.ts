import { expect, test } from 'vitest';
import { checkRulesText } from '../../grammar/src/index.ts';
import { SilencedRules } from '../src/decide/silenced-rules.ts';

/** Each text is one line, and the first of them is line 2. */
const rulesOf = (...lines) =>
  checkRulesText(
    `Ruleset(r) collector(network) {\n${lines.map((line) => line && `Rule { ${line} log continue }`).join('\n')}\n}`,
  ).program.rulesets[0].rules;

function follower(first) {
  const silences = new Map();
  const following = new SilencedRules({ list: async () => silences }, first, () => {}, true);
  return {
    add: (line, from = 0) => silences.set('s', { rule: `r:${line}`, from, until: 1e9, reason: '', by: '' }),
    async heldLines(rules, elapsed = 0) {
      const ids =
        (await following.read(() => rules, { now: () => elapsed, elapsed: () => elapsed })).get('s')?.ruleIds ?? [];
      return rules.filter(({ id }) => ids.includes(id)).map(({ line }) => line);
    },
  };
}

test.each([
  [2, ['down', 'down'], ['up', 'down']],
  [3, ['down', 'down'], ['up', 'down']],
  [3, ['up', 'down'], ['down', 'down']],
  [2, ['up', 'down'], ['down', 'down']],
])('a silence of line %i stays with its rule when %j becomes %j', async (line, before, after) => {
  const first = rulesOf(...before);
  const site = follower(first);
  site.add(line);
  expect(await site.heldLines(first)).toEqual([line]);
  expect(await site.heldLines(rulesOf(...after))).toContain(line);
});

test.each([
  [1000, [3]],
  [120_000, []],
])('a silence that comes %i ms after a reload has emptied its line holds the lines %j', async (elapsed, lines) => {
  const site = follower(rulesOf('down'));
  const moved = rulesOf('', 'down');
  await site.heldLines(moved);
  site.add(2, elapsed);
  expect(await site.heldLines(moved, elapsed)).toEqual(lines);
});

test.each([
  ['before', 4999, [3, 4]],
  ['after', 5001, [3]],
])(
  'a silence that was made %s a reload, and is stored after it, holds what its line may have meant',
  async (_, from, lines) => {
    const site = follower(rulesOf('up', 'down'));
    const moved = rulesOf('', 'up', 'down');
    await site.heldLines(moved, 5000);
    site.add(3, from);
    expect(await site.heldLines(moved, 6000)).toEqual(lines);
  },
);
