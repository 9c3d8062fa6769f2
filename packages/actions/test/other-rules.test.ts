import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { checkRulesText, rulesById } from '../../grammar/src/index.ts';
import { ManualClock } from '../../runtime/src/index.ts';
import { Ledger } from '../../state/src/index.ts';
import { ClockOffsets } from '../src/decide/clock-offsets.ts';
import { OtherRules } from '../src/decide/other-rules.ts';

const stored = (name) => readFileSync(new URL(`../../../test/stored/${name}`, import.meta.url), 'utf8');

test('a rule that a notifier kept in version 1 is the same as that rule read from its file', () => {
  const { text, rows } = JSON.parse(stored('rule-1.json'));
  const others = new OtherRules(new Ledger({ stored: rows }), new ManualClock());
  const rules = [...rulesById(checkRulesText(text).program).values()];
  expect(rules.map(({ id, fingerprint }) => others.find({ rule: id, fingerprint }))).toEqual(rules);
});

test('a clock that is wrong is told from a backlog, so that a silence which is over holds only what it should', async () => {
  const clock = new ManualClock(10 ** 12);
  const offsets = new ClockOffsets(clock);
  const began = clock.now();
  for (let i = 1; i <= 12; i++) {
    await clock.advance(10_000);
    offsets.note({ host: 'slow clock', at: clock.now() - 3600_000 });
    offsets.note({ host: 'fast clock', at: clock.now() + 3600_000 });
    offsets.note({ host: 'catching up', at: began - 3600_000 + i * 60_000 });
  }
  expect(['slow clock', 'fast clock', 'catching up'].map(offsets.offsetOf)).toEqual([3600_000, -3600_000, 0]);
});
