import { expect, test } from 'vitest';
import { checkRulesText, isRepair, stockRules } from '../src/index.ts';

test('each stock ruleset has a test, and each rule only notifies, with a message of its own', () => {
  const { program } = checkRulesText('Include(stock:*)');
  const all = Object.values(stockRules).join('\n');
  for (const { name, rules } of program.rulesets) {
    expect(all).toContain(`Test(${name}) {`);
    for (const { action } of rules.flatMap(({ actions }) => actions))
      expect([isRepair(action), action.message]).toEqual([false, expect.stringMatching(/^stock_/i)]);
  }
});
